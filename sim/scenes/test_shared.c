/* journal=shared, one sentence of its promise at a time. test_fleet.c mixes them. */
#include "scenes/sharing.h"

#include <string.h>

/* Each server has its turn, as some are keepers. */
START_TEST(a_writer_dies_during_an_outage)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin_sharing(ways[_i]);
        store_old();
        ringmc_client *idle = start("");
        struct sim_process *idle_process = sim_this_process();
        assert_value(idle, "k0", "old");
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        sim_server_refuse(server(lost), false);
        sim_sleep(INTERVAL);

        ringmc_client *reader = start("");
        assert_none_stale(reader);
        assert_rest_hit(reader);
        ck_assert_uint_eq(events(reader, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
        (void)sim_enter(idle_process);
        assert_none_stale(idle);
        assert_rest_hit(idle);
        scene_end();
    }
}
END_TEST

START_TEST(without_sharing_it_leaves_stale_values)
{
    begin_sharing("journal=local");
    store_old();
    sim_server_refuse(server(0), true);
    change_and_die(start(""));
    sim_server_refuse(server(0), false);
    ringmc_client *reader = start("");
    size_t stale = 0;
    for (size_t i = 0; i < KEYS; i++) {
        stale += strcmp(get(reader, text("k%zu", i)), "old") == 0;
    }
    ck_assert_uint_gt(stale, KEYS / 10);
    scene_end();
}
END_TEST

enum {
    KILLED,
    RESTARTED,
    CUT_OFF_TOO,
    FROZEN,
    SECOND_FAULTS
};

START_TEST(any_other_server_is_lost_too)
{
    for (size_t pair = 0; pair < SERVERS * (SERVERS - 1); pair++) {
        const size_t first = pair % SERVERS;
        const size_t second = (first + 1 + pair / SERVERS) % SERVERS;
        begin_sharing("");
        store_old();
        ringmc_client *active = start("");
        struct sim_process *active_process = sim_this_process();
        ringmc_client *writer = start("");
        cut(first, true);
        cut(second, _i == CUT_OFF_TOO);
        write_keys(writer, KEYS, "new");
        free_client(writer);
        if (_i == KILLED) {
            sim_server_kill(server(second));
        } else if (_i == RESTARTED) {
            sim_server_restart(server(second));
        } else if (_i == FROZEN) {
            sim_server_freeze(server(second));
        }
        sim_sleep(INTERVAL);
        (void)sim_enter(active_process);
        assert_none_stale(active);
        assert_none_stale(start(""));
        scene_end();
    }
}
END_TEST

static bool is_over;

static void call_steadily(void *client)
{
    while (!is_over) {
        (void)get(client, "steady");
        sim_sleep(3 * SIM_MS);
    }
}

static struct sim_fiber *keep_active(ringmc_client *client)
{
    is_over = false;
    return sim_spawn(sim_this_process(), call_steadily, client);
}

static void let_go(struct sim_fiber *fiber)
{
    is_over = true;
    sim_join(fiber);
}

/* Whenever in the reader's cycle of polls the write comes, and whichever keepers it reaches. */
START_TEST(an_active_reader_learns_within_the_interval)
{
    for (size_t pair = 0; pair < SERVERS * SERVERS; pair++) {
        begin_sharing("timeout=20ms");
        ringmc_client *reader = start("");
        struct sim_process *reader_process = sim_this_process();
        const char *key = key_on(reader, pair % SERVERS);
        assert_ok(set(reader, key, "old"));
        struct sim_fiber *fiber = keep_active(reader);
        sim_sleep(2 * INTERVAL + _i * INTERVAL / 4);
        ringmc_client *writer = start("");
        cut(pair % SERVERS, true);
        cut(pair / SERVERS, true);
        ck_assert_int_ge(delete_key(writer, key), 0);
        sim_sleep(INTERVAL);
        (void)sim_enter(reader_process);
        assert_miss(reader, key);
        ck_assert_uint_eq(events(reader, RINGMC_EVENT_EJECTED), 0);
        let_go(fiber);
        scene_end();
    }
}
END_TEST

/* At each age of the outage. */
START_TEST(a_cut_off_client_sees_others_writes_at_the_stand_in)
{
    for (int64_t age = 0; age < 4 * INTERVAL; age += INTERVAL / 3) {
        begin_sharing(ways[_i]);
        ringmc_client *other = start("");
        struct sim_process *other_process = sim_this_process();
        const char *key = key_on(other, 1);
        struct sim_fiber *fiber = keep_active(other);
        ringmc_client *cut_off = start("");
        struct sim_process *cut_off_process = sim_this_process();
        cut(1, true);
        assert_miss(cut_off, key);
        keep_calling(cut_off, age);
        assert_ok(set(cut_off, key, "old"));
        (void)sim_enter(other_process);
        assert_ok(set(other, key, "new"));
        let_go(fiber);
        free_client(other);
        sim_sleep(INTERVAL);
        (void)sim_enter(cut_off_process);
        assert_value_or_miss(cut_off, key, "new");
        ck_assert_int_ne(call(cut_off, RINGMC_OP_APPEND, key, "er"), RINGMC_EDOWN);
        assert_value_or_miss(cut_off, key, "newer");
        scene_end();
    }
}
END_TEST

START_TEST(stand_ins_serve_all_processes)
{
    begin_sharing(ways[_i]);
    ringmc_client *first = start("");
    const char *key = key_on(first, 1);
    const char *counter = key_on(first, 1);
    take_out(first, 1);
    keep_calling(first, 3 * INTERVAL);
    assert_ok(set(first, key, "v"));
    assert_ok(call(first, RINGMC_OP_ADD, counter, "1"));
    free_client(first);
    sim_sleep(60 * SIM_SECOND);
    ringmc_client *second = start("");
    assert_value(second, key, "v");
    assert_status(call(second, RINGMC_OP_ADD, key, "other"), RINGMC_NOT_STORED);
    assert_ok(call(second, RINGMC_OP_INCR, counter, NULL));
    assert_ok(call(second, RINGMC_OP_CAS, key, "w"));
    assert_value(second, counter, "2");
    assert_value(second, key, "w");
    scene_end();
}
END_TEST

static const ringmc_op needs_item[] = {RINGMC_OP_GET,   RINGMC_OP_GETS,    RINGMC_OP_GAT,
                                       RINGMC_OP_TOUCH, RINGMC_OP_REPLACE, RINGMC_OP_APPEND,
                                       RINGMC_OP_INCR,  RINGMC_OP_INSPECT, RINGMC_OP_INVALIDATE};

/* Its writer died before the owner came back, so nobody recalled it. */
START_TEST(a_copy_from_the_last_outage_is_not_read)
{
    begin_sharing("");
    ringmc_client *client = start("");
    const char *key = key_on(client, 1);
    take_out(client, 1);
    keep_calling(client, 3 * INTERVAL);
    assert_ok(set(client, key, "1"));
    free_client(client);
    sim_server_refuse(server(1), false);
    client = start("");
    keep_calling(client, 10 * INTERVAL);
    assert_ok(set(client, key, "2"));
    take_out(client, 1);
    keep_calling(client, 3 * INTERVAL);

    ringmc_client *reader = start("");
    const ringmc_op op = needs_item[_i];
    const bool has_value = op == RINGMC_OP_REPLACE || op == RINGMC_OP_APPEND;
    ck_assert_int_gt(call(reader, op, key, has_value ? "3" : NULL), RINGMC_OK);
    assert_miss(reader, key);
    assert_ok(call(reader, RINGMC_OP_ADD, key, "4"));
    assert_value(reader, key, "4");
    scene_end();
}
END_TEST

enum {
    AT_ONCE,
    AFTER_THE_RECALL,
    WITH_EVICTED_PAGES,
    AFTERMATHS
};

/* A server comes back, and is then taken off the list, so that its stand-ins become the owners. */
START_TEST(a_copy_from_the_last_outage_does_not_become_the_item)
{
    begin_sharing("");
    ringmc_client *client = start("");
    take_out(client, 1);
    keep_calling(client, 3 * INTERVAL);
    write_keys(client, KEYS, "old");
    free_client(client);
    sim_server_refuse(server(1), false);
    client = start("");
    keep_calling(client, 2 * INTERVAL);
    for (size_t i = 0; _i == WITH_EVICTED_PAGES && i < SERVERS; i++) {
        (void)evict_matching(i, ":page:");
    }
    keep_calling(client, _i == AT_ONCE ? 0 : 10 * INTERVAL);
    change_and_die(client);
    pool = "0234";
    assert_none_stale(start(""));
    scene_end();
}
END_TEST

START_TEST(a_cut_off_client_keeps_its_items_beside_others_that_clean)
{
    begin_sharing(ways[_i]);
    struct sim_fiber *fiber = keep_active(start(""));
    ringmc_client *cut_off = start("");
    const char *key = key_on(cut_off, 1);
    cut(1, true);
    assert_miss(cut_off, key);
    keep_calling(cut_off, 3 * INTERVAL);
    assert_ok(set(cut_off, key, "v"));
    keep_calling(cut_off, 20 * INTERVAL);
    assert_value(cut_off, key, "v");
    let_go(fiber);
    scene_end();
}
END_TEST

/* The writer is new, so it learns only within its call that the first stand-in has failed. */
START_TEST(a_stand_in_that_was_passed_over_is_cleaned_too)
{
    for (size_t lost = 2; lost < SERVERS; lost++) {
        begin_sharing("");
        ringmc_client *client = start("");
        take_out(client, 1);
        keep_calling(client, 3 * INTERVAL);
        write_keys(client, KEYS, "old");
        free_client(client);
        client = start("");
        assert_miss(client, "none");
        sim_server_refuse(server(lost), true);
        change_and_die(client);
        sim_server_refuse(server(lost), false);
        sim_sleep(INTERVAL);
        assert_none_stale(start(""));
        scene_end();
    }
}
END_TEST

START_TEST(an_item_from_before_a_scale_out_is_not_read_at_a_stand_in)
{
    begin_sharing(ways[_i]);
    store_old();
    pool = "012345";
    change_and_die(start(""));
    sim_server_kill(server(5));
    ringmc_client *reader = start("");
    assert_none_stale(reader);
    keep_calling(reader, 3 * INTERVAL);
    assert_none_stale(reader);
    scene_end();
}
END_TEST

static const char *const later_pools[] = {"012345", "0123456", "0156", "0234", "0256"};

/* Some of these keep none of the keepers but the one whose record it is. */
START_TEST(a_record_outlasts_a_change_of_list)
{
    for (size_t lost = 0; lost < 3; lost++) {
        begin_sharing("");
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        pool = later_pools[_i];
        const char *previous = text("previous=%s", list_of("01234"));
        ringmc_client *meanwhile = start(previous);
        keep_calling(meanwhile, 100 * SIM_SECOND);
        free_client(meanwhile);
        sim_server_refuse(server(lost), false);
        ringmc_client *reader = start(previous);
        assert_none_stale(reader);
        assert_rest_hit(reader);
        scene_end();
    }
}
END_TEST

START_TEST(a_list_is_rolled_back)
{
    begin_sharing(ways[_i]);
    store_old();
    ringmc_client *writer = start("");
    set_servers(writer, "01256", NULL);
    change_and_die(writer);
    sim_sleep(INTERVAL);
    assert_none_stale(start(""));
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_writer_dies_during_an_outage, ways);
    tcase_add_test(tests, without_sharing_it_leaves_stale_values);
    tcase_add_loop_test(tests, any_other_server_is_lost_too, 0, SECOND_FAULTS);
    tcase_add_loop_test(tests, an_active_reader_learns_within_the_interval, 0, 7);
    add_table_test(tests, a_cut_off_client_sees_others_writes_at_the_stand_in, ways);
    add_table_test(tests, stand_ins_serve_all_processes, ways);
    add_table_test(tests, a_copy_from_the_last_outage_is_not_read, needs_item);
    tcase_add_loop_test(tests, a_copy_from_the_last_outage_does_not_become_the_item, 0, AFTERMATHS);
    add_table_test(tests, a_cut_off_client_keeps_its_items_beside_others_that_clean, ways);
    tcase_add_test(tests, a_stand_in_that_was_passed_over_is_cleaned_too);
    add_table_test(tests, an_item_from_before_a_scale_out_is_not_read_at_a_stand_in, ways);
    add_table_test(tests, a_record_outlasts_a_change_of_list, later_pools);
    add_table_test(tests, a_list_is_rolled_back, ways);
}
