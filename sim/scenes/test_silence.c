/* What a silent server costs its callers, and what it leaves behind. */
#include "scenes/scene.h"

#include <string.h>

#define TIMEOUT (500 * SIM_MS)

/* For round trips to healthy servers, and for waits that are rounded up to a millisecond. */
#define ROUND_TRIPS (5 * SIM_MS)

enum {
    SILENT = 1,
    THREADS = 4
};

enum silence {
    FROZEN,
    CUT,          /* requests arrive in the end */
    CUT_AND_LOST, /* they never do */
    UNHEARD,      /* it does the work, and its replies are held */
    SILENCE_COUNT
};

static void fall_silent(enum silence silence)
{
    if (silence == FROZEN) {
        sim_server_freeze(server(SILENT));
    } else {
        path_to(SILENT)->is_cut[SIM_UP] = silence != UNHEARD;
        path_to(SILENT)->is_cut[SIM_DOWN] = true;
    }
}

static void speak_again(enum silence silence)
{
    if (silence == FROZEN) {
        sim_server_thaw(server(SILENT));
    } else if (silence == CUT_AND_LOST) {
        sim_server_reset_connections(server(SILENT));
    }
    path_to(SILENT)->is_cut[SIM_UP] = false;
    path_to(SILENT)->is_cut[SIM_DOWN] = false;
}

static void assert_took(int64_t start, int64_t duration)
{
    ck_assert_int_ge(sim_now() - start, duration);
    ck_assert_int_le(sim_now() - start, duration + ROUND_TRIPS);
}

static void write_through_the_outage(void *client)
{
    const char *key = key_on(client, SILENT);
    const int64_t start = sim_now();
    assert_ok(set(client, key, "v"));
    ck_assert_int_le(sim_now() - start, TIMEOUT + ROUND_TRIPS);
    while (sim_now() < start + 10 * SIM_SECOND) {
        const int64_t call_start = sim_now();
        assert_ok(set(client, key, "v"));
        assert_took(call_start, 0);
        sim_sleep(7 * SIM_MS);
    }
}

START_TEST(it_costs_each_thread_one_timeout_and_no_call_waits_for_a_probe)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", "");
    write_keys(client, 30, "v");
    fall_silent(_i);
    struct sim_fiber *threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        threads[i] = sim_spawn(sim_this_process(), write_through_the_outage, client);
        sim_sleep(100 * SIM_MS);
    }
    for (size_t i = 0; i < THREADS; i++) {
        sim_join(threads[i]);
    }
    ck_assert_uint_ge(events(client, RINGMC_EVENT_PROBING), 2);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_READMITTED), 0);
    scene_end();
}
END_TEST

START_TEST(only_probes_go_to_an_ejected_server)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    const char *key = key_on(client, SILENT);
    fall_silent(_i);
    assert_miss(client, key);
    const uint64_t sent = metric(client, SILENT, RINGMC_METRIC_BYTES_SENT);
    while (events(client, RINGMC_EVENT_PROBING) < 3) {
        assert_ok(set(client, key, "v"));
        sim_sleep(10 * SIM_MS);
    }
    ck_assert_uint_le(metric(client, SILENT, RINGMC_METRIC_BYTES_SENT) - sent,
                      3 * strlen("version\r\n"));
    scene_end();
}
END_TEST

START_TEST(a_batch_waits_once_however_many_keys_it_has)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", "");
    fall_silent(FROZEN);
    write_keys(client, 30000, "v");
    ck_assert_int_lt(waited(), TIMEOUT + TIMEOUT / 10);
    ck_assert_uint_eq(metric(client, SILENT, RINGMC_METRIC_TIMEOUTS), 1);
    ck_assert_uint_eq(
        sim_server_counts(server(0))->commands + sim_server_counts(server(2))->commands, 30000);
    scene_end();
}
END_TEST

START_TEST(a_miss_a_timeout_and_a_dead_server_are_told_apart)
{
    static const ringmc_status expected[] = {RINGMC_MISS, RINGMC_ETIMEOUT,   RINGMC_EDOWN,
                                             RINGMC_MISS, RINGMC_EUNCERTAIN, RINGMC_EDOWN};
    scene_begin(3);
    ringmc_client *client = new_client("012", "failover=off");
    fall_silent(FROZEN);
    sim_server_kill(server(2));
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        add_entry(batch, i < 3 ? RINGMC_OP_GET : RINGMC_OP_INCR, key_on(client, i % 3), NULL);
    }
    assert_status(run(client, batch), RINGMC_ETIMEOUT);
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        assert_status(ringmc_entry_status(entry), expected[i]);
        ck_assert_str_eq(ringmc_entry_server(entry), sim_server_address(server(i % 3)));
    }
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

START_TEST(with_failover_off_only_its_own_keys_fail)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "failover=off");
    const char *key = key_on(client, SILENT);
    fall_silent(FROZEN);
    assert_status(call(client, RINGMC_OP_GET, key, NULL), RINGMC_ETIMEOUT);

    const int64_t start = sim_now();
    ringmc_error error;
    assert_status(ringmc_delete(client, key, strlen(key), &error), RINGMC_EDOWN);
    assert_contains(error.message, sim_server_address(server(SILENT)));
    assert_contains(error.message, "timed out after 500 ms");
    assert_status(call(client, RINGMC_OP_GET, key, NULL), RINGMC_EDOWN);
    assert_status(set(client, key, "v"), RINGMC_EDOWN);
    assert_status(call(client, RINGMC_OP_INCR, key, NULL), RINGMC_EDOWN);
    assert_took(start, 0);
    ck_assert_uint_eq(metric(client, 0, RINGMC_METRIC_REQUESTS), 0);
    assert_ok(set(client, key_on(client, 0), "v"));

    speak_again(FROZEN);
    await_return(client, SILENT);
    assert_ok(set(client, key, "v"));
    scene_end();
}
END_TEST

/* A NULL `value` deletes. */
static void change_during(enum silence silence, const char *value)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", "");
    const char *changed[] = {key_on(client, SILENT), key_on(client, SILENT)};
    const char *untouched = key_on(client, SILENT);
    assert_ok(set(client, changed[0], "v1"));
    assert_ok(set(client, changed[1], "v1"));
    assert_ok(set(client, untouched, "v1"));

    fall_silent(silence);
    assert_ok(set(client, changed[0], "v1.5")); /* this one finds the server out */
    const char *expected = value ? value : "(miss)";
    for (size_t i = 0; i < COUNT_OF(changed); i++) {
        ck_assert_int_ge(value ? set(client, changed[i], value) : delete_key(client, changed[i]),
                         0);
        assert_value(client, changed[i], expected);
    }
    speak_again(silence);
    while (!is_up(client, SILENT)) {
        ck_assert_int_lt(sim_now(), 60 * SIM_SECOND);
        assert_value_or_miss(client, changed[0], expected);
        sim_sleep(SIM_MS);
    }

    /* Other clients can rely on it too: they were deleted before the readmission. */
    for (size_t i = 0; i < 3; i++) {
        ck_assert_str_eq(held_by(i, changed[0]), "(miss)");
        ck_assert_str_eq(held_by(i, changed[1]), "(miss)");
    }
    assert_value(client, untouched, "v1");
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
    scene_end();
}

START_TEST(a_set_or_delete_meanwhile_is_not_undone)
{
    change_during(_i, "v2");
    change_during(_i, NULL);
}
END_TEST

static const struct {
    ringmc_op op;
    const char *argument;
    const char *after;
} unrepeatable[] = {
    {RINGMC_OP_INCR, NULL, "6"},    {RINGMC_OP_DECR, NULL, "4"}, {RINGMC_OP_APPEND, "7", "57"},
    {RINGMC_OP_PREPEND, "7", "75"}, {RINGMC_OP_ADD, "7", "7"},   {RINGMC_OP_CAS, "7", "7"},
};

START_TEST(a_command_whose_reply_never_comes_runs_once)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    const char *key = key_on(client, SILENT);
    if (unrepeatable[_i].op != RINGMC_OP_ADD) {
        assert_ok(set(client, key, "5"));
    }
    struct trap trap = {
        .part = unrepeatable[_i].op == RINGMC_OP_CAS ? "cas " : key,
        .direction = SIM_DOWN,
        .verdict = SIM_SWALLOW,
    };
    set_trap(SILENT, &trap);
    assert_status(call(client, unrepeatable[_i].op, key, unrepeatable[_i].argument),
                  RINGMC_EUNCERTAIN);
    ck_assert_uint_eq(trap.caught, 1);
    ck_assert_str_eq(held_by(SILENT, key), unrepeatable[_i].after);
    ck_assert_uint_eq(sim_server_counts(server(0))->commands, 0);
    ck_assert(!is_up(client, SILENT));
    scene_end();
}
END_TEST

START_TEST(a_silent_address_gets_only_its_share_of_the_timeout)
{
    scene_begin(2);
    sim_name_set("both.sim", (struct sim_server *const[]){server(SILENT), server(0)}, 2);
    ringmc_client *client = new_client("both.sim:11211", "");
    fall_silent(CUT);
    const int64_t start = sim_now();
    assert_ok(set(client, "k", "v"));
    assert_took(start, TIMEOUT / 2);
    ck_assert_str_eq(held_by(0, "k"), "v");
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(a_look_up_that_ipv6_hangs_is_served_within_the_timeout)
{
    scene_begin(1);
    sim_name_service()->ignores_ipv6 = true;
    ringmc_client *client = new_client("a", ways[_i]);
    assert_ok(set(client, "k", "v"));
    ck_assert_int_lt(sim_now(), TIMEOUT);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

static const struct {
    const char *options;
    int64_t for_connect;
    int64_t for_reply;
} patiences[] = {
    {"failover=off timeout=2s connect-timeout=100ms", 100 * SIM_MS, 2 * SIM_SECOND},
    {"failover=off timeout=100ms connect-timeout=2s", 2 * SIM_SECOND, 100 * SIM_MS},
};

START_TEST(a_connect_and_a_reply_each_have_their_own_timeout)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", patiences[_i].options);
    cut(0, true);
    sim_server_freeze(server(1));
    for (size_t index = 0; index < 2; index++) {
        const int64_t expected = index == 0 ? patiences[_i].for_connect : patiences[_i].for_reply;
        const int64_t began = waited();
        assert_status(nudge(client, index), RINGMC_ETIMEOUT);
        ck_assert_int_ge(waited() - began, expected);
        ck_assert_int_le(waited() - began, expected + expected / 10);
    }
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, it_costs_each_thread_one_timeout_and_no_call_waits_for_a_probe, 0,
                        SILENCE_COUNT);
    tcase_add_loop_test(tests, only_probes_go_to_an_ejected_server, 0, SILENCE_COUNT);
    tcase_add_test(tests, a_batch_waits_once_however_many_keys_it_has);
    tcase_add_test(tests, a_miss_a_timeout_and_a_dead_server_are_told_apart);
    tcase_add_test(tests, with_failover_off_only_its_own_keys_fail);
    tcase_add_loop_test(tests, a_set_or_delete_meanwhile_is_not_undone, 0, SILENCE_COUNT);
    add_table_test(tests, a_command_whose_reply_never_comes_runs_once, unrepeatable);
    tcase_add_test(tests, a_silent_address_gets_only_its_share_of_the_timeout);
    add_table_test(tests, a_look_up_that_ipv6_hangs_is_served_within_the_timeout, ways);
    add_table_test(tests, a_connect_and_a_reply_each_have_their_own_timeout, patiences);
}
