/* A shared journal whose records are lost, full, refused or switched off. */
#include "scenes/sharing.h"

static size_t flushes;

static void count_flush(void *context, const struct mc_event *event)
{
    (void)context;
    flushes += event->verb == MC_FLUSH;
}

static void count_flushes(void)
{
    flushes = 0;
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_observe(server(i), count_flush, NULL);
    }
}

static const char *const evicted_parts[] = {":page:", NOTICE};

START_TEST(an_evicted_record_is_an_overflow)
{
    const bool flushes_then = _i % 2;
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin_sharing(flushes_then ? "flush-on-overflow=on" : "");
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        for (size_t i = 0; i < SERVERS; i++) {
            (void)(i != lost && evict_matching(i, evicted_parts[_i / 2]));
        }
        sim_server_refuse(server(lost), false);
        ringmc_client *reader = start("");
        assert_miss(reader, "none");
        ck_assert_uint_gt(events(reader, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
        if (flushes_then) {
            assert_none_stale(reader);
            assert_none_stale(start(""));
        }
        scene_end();
    }
}
END_TEST

static void make_one_call(void)
{
    ringmc_client *client = start("");
    assert_miss(client, "none");
    free_client(client);
}

/* No process lives to see both the record and its loss. */
START_TEST(keepers_that_lose_a_record_in_turn_are_an_overflow)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin_sharing("flush-on-overflow=on");
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        for (size_t i = 1; i < SERVERS; i++) {
            sim_server_restart(server((lost + i) % SERVERS));
            make_one_call();
            sim_sleep(3 * INTERVAL);
        }
        sim_server_refuse(server(lost), false);
        assert_none_stale(start(""));
        scene_end();
    }
}
END_TEST

START_TEST(a_record_that_was_cleaned_is_not_missed_later)
{
    for (size_t lost = 0; lost < SERVERS; lost++) {
        begin_sharing("flush-on-overflow=on");
        count_flushes();
        store_old();
        sim_server_refuse(server(lost), true);
        change_and_die(start(""));
        sim_server_restart(server((lost + 1) % SERVERS));
        make_one_call();
        sim_server_refuse(server(lost), false);
        for (size_t i = 0; i < 2 * SERVERS; i++) {
            sim_sleep(3 * INTERVAL);
            make_one_call();
            sim_server_restart(server(i % SERVERS));
        }
        ck_assert_uint_eq(flushes, 0);
        scene_end();
    }
}
END_TEST

START_TEST(keepers_that_are_back_get_the_record_before_their_next_probe)
{
    for (size_t pair = 0; pair < SERVERS * (SERVERS - 1); pair++) {
        const size_t owner = pair % SERVERS;
        const size_t back = (owner + 1 + pair / SERVERS) % SERVERS;
        begin_sharing("retry=60s");
        ringmc_client *writer = start("");
        const char *key = key_on(writer, owner);
        assert_ok(set(writer, key, "old"));
        take_out(writer, owner);
        take_out(writer, back);
        sim_server_refuse(server(back), false);
        sim_sleep(INTERVAL);
        assert_ok(set(writer, key, "new"));
        free_client(writer);
        sim_server_kill(
            server((back + 1) % SERVERS == owner ? (back + 2) % SERVERS : (back + 1) % SERVERS));
        sim_server_refuse(server(owner), false);
        assert_value_or_miss(start(""), key, "new");
        scene_end();
    }
}
END_TEST

/* Its caller takes it that nothing is cached. */
START_TEST(a_change_that_finds_nothing_on_the_stand_in_is_recorded)
{
    static const ringmc_op changes[] = {RINGMC_OP_INVALIDATE, RINGMC_OP_REPLACE, RINGMC_OP_INCR};
    begin_sharing("");
    ringmc_client *writer = start("");
    const char *key = key_on(writer, 1);
    assert_ok(set(writer, key, "1"));
    take_out(writer, 1);
    const ringmc_op op = changes[_i];
    ck_assert_int_gt(call(writer, op, key, op == RINGMC_OP_REPLACE ? "2" : NULL), RINGMC_OK);
    free_client(writer);
    sim_server_refuse(server(1), false);
    assert_miss(start(""), key);
    scene_end();
}
END_TEST

static bool is_over;

static void work_through_outage(void *unused)
{
    (void)unused;
    ringmc_client *client = new_client(pool, text("journal=shared %s", way));
    while (!is_over) {
        assert_ok(set(client, text("k%d", (int)sim_below(KEYS)), "new"));
        sim_sleep(sim_between(0, 100 * SIM_MS));
    }
    ck_assert(is_up(client, 1));
}

START_TEST(a_fleet_flushes_once)
{
    enum {
        CLIENTS = 50
    };
    begin_sharing(text("journal-max=3 flush-on-overflow=on %s", ways[_i]));
    store_old();
    count_flushes();
    sim_server_refuse(server(1), true);
    is_over = false;
    struct sim_fiber *fibers[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++) {
        fibers[i] = sim_spawn(sim_process_new(), work_through_outage, NULL);
    }
    sim_sleep(8 * SIM_SECOND);
    sim_server_refuse(server(1), false);
    sim_sleep(8 * SIM_SECOND);
    is_over = true;
    for (size_t i = 0; i < CLIENTS; i++) {
        sim_join(fibers[i]);
    }
    ck_assert_uint_eq(flushes, 1);
    assert_none_stale(start(""));
    scene_end();
}
END_TEST

/* The only other keeper is gone when the server returns, so nobody can tell it to flush. */
START_TEST(a_client_that_has_overflowed_is_as_safe_as_alone)
{
    begin_sharing("journal-max=3 flush-on-overflow=on");
    pool = "01";
    ringmc_client *client = start("");
    write_keys(client, KEYS, "old");
    take_out(client, 1);
    write_keys(client, KEYS, "new");
    sim_server_refuse(server(0), true);
    bring_back(client, 1);
    assert_none_stale(client);
    scene_end();
}
END_TEST

static void start_and_call(void *unused)
{
    (void)unused;
    sim_sleep(sim_between(0, SIM_MS));
    ringmc_client *client = new_client(pool, "journal=shared flush-on-overflow=on");
    keep_calling(client, 2 * INTERVAL);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
}

static void start_together(void)
{
    struct sim_fiber *fibers[10];
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        fibers[i] = sim_spawn(sim_process_new(), start_and_call, NULL);
    }
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        sim_join(fibers[i]);
    }
}

START_TEST(a_first_start_and_a_rolling_restart_lose_no_record)
{
    begin_sharing("");
    count_flushes();
    start_together();
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_restart(server(i));
        start_together();
    }
    ck_assert_uint_eq(flushes, 0);
    scene_end();
}
END_TEST

START_TEST(a_write_that_is_not_on_record_by_its_deadline_fails)
{
    begin_sharing(text("deadline=100ms %s", _i ? "loop" : ""));
    ringmc_client *client = start("");
    const char *key = key_on(client, 1);
    take_out(client, 1);
    struct trap traps[SERVERS];
    for (size_t i = 0; i < SERVERS; i++) {
        traps[i] = (struct trap){.part = "append " NOTICE, .delay = 300 * SIM_MS};
        set_trap(i, &traps[i]);
    }
    const int64_t began = waited();
    assert_status(set(client, key, "v"), RINGMC_ETIMEOUT);
    assert_status(call(client, RINGMC_OP_APPEND, key, "v"), RINGMC_EUNCERTAIN);
    ck_assert_int_le(waited() - began, 202 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(keepers_that_take_nothing_are_reported)
{
    begin_sharing("");
    ringmc_client *client = start("");
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 1);
    for (size_t i = 0; i < SERVERS; i++) {
        mc_server_settings(sim_server_memcached(server(i)))->is_full = true;
    }
    ck_assert_int_ge(delete_key(client, key), 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 1);
    for (size_t i = 0; i < SERVERS; i++) {
        mc_server_settings(sim_server_memcached(server(i)))->is_full = false;
    }
    keep_calling(client, 2 * INTERVAL);
    free_client(client);
    sim_server_refuse(server(1), false);
    assert_miss(start(""), key);
    scene_end();
}
END_TEST

START_TEST(journal_off_deletes_nothing)
{
    begin_sharing(text("journal=off flush-on-overflow=on journal-max=1 %s", ways[_i]));
    ringmc_client *client = start("");
    write_keys(client, KEYS, "old");
    struct trap traps[SERVERS];
    for (size_t i = 0; i < SERVERS; i++) {
        traps[i] = (struct trap){.part = "delete "};
        set_trap(i, &traps[i]);
    }
    count_flushes();
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 1);
    assert_ok(set(client, key, "new"));
    write_keys(client, KEYS, "new");
    bring_back(client, 1);
    assert_value(client, key, "old");
    set_servers(client, "012", NULL);
    write_keys(client, KEYS, "newer");
    keep_calling(client, SIM_SECOND);
    for (size_t i = 0; i < SERVERS; i++) {
        ck_assert_uint_eq(traps[i].caught, 0);
    }
    ck_assert_uint_eq(flushes + events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_evicted_record_is_an_overflow, 0, 4);
    tcase_add_test(tests, keepers_that_lose_a_record_in_turn_are_an_overflow);
    tcase_add_test(tests, a_record_that_was_cleaned_is_not_missed_later);
    tcase_add_test(tests, keepers_that_are_back_get_the_record_before_their_next_probe);
    tcase_add_loop_test(tests, a_change_that_finds_nothing_on_the_stand_in_is_recorded, 0, 3);
    add_table_test(tests, a_fleet_flushes_once, ways);
    tcase_add_test(tests, a_client_that_has_overflowed_is_as_safe_as_alone);
    tcase_add_test(tests, a_first_start_and_a_rolling_restart_lose_no_record);
    tcase_add_loop_test(tests, a_write_that_is_not_on_record_by_its_deadline_fails, 0, 2);
    tcase_add_test(tests, keepers_that_take_nothing_are_reported);
    tcase_add_loop_test(tests, journal_off_deletes_nothing, 0, 2);
}
