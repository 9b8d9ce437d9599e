/* What a shared journal costs in requests and time, and the timeouts that it spares. */
#include "scenes/sharing.h"

#include <string.h>

static uint64_t commands(void)
{
    uint64_t count = 0;
    for (size_t i = 0; i < SERVERS; i++) {
        count += sim_server_counts(server(i))->commands;
    }
    return count;
}

START_TEST(a_healthy_pool_costs_three_requests_an_interval_and_no_wait)
{
    enum {
        INTERVALS = 200,
        LATENCY = 20 * SIM_MS
    };
    begin_sharing(_i ? "loop" : "");
    store_old();
    ringmc_client *client = start("");
    for (size_t i = 0; i < SERVERS; i++) {
        path_to(i)->latency = LATENCY;
    }
    write_keys(client, KEYS, "v");
    keep_calling(client, 2 * INTERVAL);
    const uint64_t before = commands();
    uint64_t calls = 0;
    for (const int64_t end = sim_now() + INTERVALS * INTERVAL; sim_now() < end; calls++) {
        const int64_t began = sim_now();
        assert_ok(
            call(client, calls % 2 ? RINGMC_OP_GET : RINGMC_OP_SET, "k1", calls % 2 ? NULL : "v"));
        ck_assert_int_lt(sim_now() - began, 2 * LATENCY + 2 * SIM_MS);
    }
    ck_assert_uint_le(commands() - before - calls, 3 * INTERVALS + 1);
    scene_end();
}
END_TEST

START_TEST(all_is_as_before_after_an_outage)
{
    begin_sharing(ways[_i]);
    ringmc_client *client = start("");
    take_out(client, 1);
    write_keys(client, KEYS, "v");
    bring_back(client, 1);
    keep_calling(client, 10 * INTERVAL);
    assert_ok(ringmc_client_upkeep(client, 100, NULL));
    for (size_t i = 0; i < SERVERS; i++) {
        ck_assert_ptr_null(strstr(held_by(i, NOTICE), "server"));
        ck_assert_uint_eq(evict_matching(i, ":page:"), 0);
    }
    scene_end();
}
END_TEST

START_TEST(short_lived_processes_clean_once)
{
    begin_sharing("");
    store_old();
    sim_server_freeze(server(1));
    change_and_die(start(""));
    sim_server_thaw(server(1));
    sim_sleep(INTERVAL);
    const uint64_t before = sim_server_counts(server(1))->commands;
    for (size_t i = 0; i < 40; i++) {
        ringmc_client *client = start("");
        assert_miss(client, "none");
        free_client(client);
    }
    ck_assert_uint_le(sim_server_counts(server(1))->commands - before, KEYS);
    assert_none_stale(start("journal=local"));
    scene_end();
}
END_TEST

START_TEST(a_long_record_is_cleaned_in_parts)
{
    enum {
        MANY = 12000
    };
    begin_sharing("");
    pool = "01";
    ringmc_client *client = start("");
    const char *changed = key_on(client, 1);
    const char *unchanged = key_on(client, 1);
    assert_ok(set(client, changed, "old"));
    assert_ok(set(client, unchanged, "old"));
    take_out(client, 1);
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < MANY; i++) {
        add_entry(batch, RINGMC_OP_DELETE, text("%0240zu", i), NULL);
    }
    for (size_t round = 0; round < 4; round++) {
        assert_ok(run(client, batch));
    }
    ringmc_batch_free(batch);
    assert_ok(set(client, changed, "new"));
    free_client(client);
    sim_server_refuse(server(1), false);

    ringmc_client *reader = start("deadline=10ms");
    assert_miss(reader, changed);
    keep_calling(reader, 5 * INTERVAL);
    ck_assert_str_eq(held_by(1, changed), "(miss)");
    assert_value(reader, unchanged, "old");
    ck_assert_uint_eq(events(reader, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    scene_end();
}
END_TEST

START_TEST(a_lack_of_descriptors_is_waited_out_calmly)
{
    begin_sharing("deadline=10s");
    ringmc_client *client = start("");
    sim_process_limit_descriptors(sim_this_process(), 0);
    ck_assert_int_lt(set(client, "k", "v"), RINGMC_OK);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(new_processes_are_spared_a_timeout_that_others_have_had)
{
    for (size_t frozen = 0; frozen < SERVERS; frozen++) {
        begin_sharing(ways[_i]);
        store_old();
        sim_server_freeze(server(frozen));
        ringmc_client *first = start("");
        const char *key = key_on(first, frozen);
        assert_miss(first, key);
        free_client(first);
        size_t trials = 0;
        for (size_t i = 0; i < 20; i++) {
            sim_sleep(INTERVAL);
            ringmc_client *client = start("");
            const int64_t began = sim_now();
            assert_miss(client, key);
            trials += sim_now() - began > 60 * SIM_MS;
            ck_assert_uint_le(trials, (i + 1) / 9);
            free_client(client);
        }
        scene_end();
    }
}
END_TEST

START_TEST(one_cut_off_client_ejects_nothing_for_others)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin_sharing("");
        store_old();
        ringmc_client *cut_off = start("");
        cut(lost, true);
        change_and_die(cut_off);
        ringmc_client *other = start("");
        assert_rest_hit(other);
        keep_calling(other, 3 * INTERVAL);
        ck_assert_uint_eq(events(other, RINGMC_EVENT_EJECTED), 0);
        scene_end();
    }
}
END_TEST

START_TEST(a_slow_server_does_not_stay_out_on_hearsay)
{
    for (size_t slow = 0; slow < SERVERS; slow++) {
        begin_sharing("");
        ringmc_client *client = start("");
        const char *key = key_on(client, slow);
        assert_ok(set(client, key, "v"));
        cut(slow, true);
        assert_miss(client, key);
        free_client(client);
        sim_server_limits(server(slow))->command_time = 100 * SIM_MS;
        for (size_t i = 0; i < 30; i++) {
            sim_sleep(INTERVAL / 2);
            client = start("");
            ck_assert(strcmp(get(client, key), "v") == 0 || i < 20);
            free_client(client);
        }
        scene_end();
    }
}
END_TEST

START_TEST(a_short_deadline_leaves_time_for_healthy_servers)
{
    for (size_t frozen = 0; frozen < SERVERS; frozen++) {
        begin_sharing("");
        ringmc_client *first = start("");
        const char *key = key_on(first, (frozen + 1) % SERVERS);
        assert_ok(set(first, key, "v"));
        sim_server_freeze(server(frozen));
        assert_miss(first, key_on(first, frozen));
        assert_value(start("deadline=40ms"), key, "v");
        scene_end();
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_healthy_pool_costs_three_requests_an_interval_and_no_wait, 0, 2);
    add_table_test(tests, all_is_as_before_after_an_outage, ways);
    tcase_add_test(tests, short_lived_processes_clean_once);
    tcase_add_test(tests, a_long_record_is_cleaned_in_parts);
    tcase_add_test(tests, a_slow_server_does_not_stay_out_on_hearsay);
    tcase_add_test(tests, a_short_deadline_leaves_time_for_healthy_servers);
    tcase_add_test(tests, a_lack_of_descriptors_is_waited_out_calmly);
    add_table_test(tests, new_processes_are_spared_a_timeout_that_others_have_had, ways);
    tcase_add_test(tests, one_cut_off_client_ejects_nothing_for_others);
}
