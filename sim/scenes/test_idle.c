/* Connections that a peak has left behind, and those that a firewall has forgotten. */
#include "scenes/crowd.h"

enum {
    PEAK = 12,
    SERVERS = 8
};

static const char *const drivers[] = {"", "loop"};

static ringmc_client *begin_after_peak(const char *options)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", options);
    for (size_t i = 0; i < 2; i++) {
        crowd_writes((struct crowd){client, PEAK, 1, key_on(client, i), "v"});
        ck_assert_uint_eq(connections_to(i), PEAK);
    }
    return client;
}

static void call_each_second(ringmc_client *client, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        rest(client, SIM_SECOND);
        assert_status(nudge(client, 0), RINGMC_MISS);
    }
}

static const struct {
    const char *options;
    int seconds;
} timeouts[] = {{"", 60}, {"loop", 60}, {"idle-timeout=8", 8}, {"idle-timeout=8 loop", 8}};

START_TEST(later_calls_close_all_but_the_connection_in_use)
{
    ringmc_client *client = begin_after_peak(timeouts[_i].options);
    const size_t bytes = sim_process_usage(sim_this_process())->bytes;
    call_each_second(client, timeouts[_i].seconds - 1);
    ck_assert_uint_eq(connections_to(0) + connections_to(1), 2 * PEAK);
    call_each_second(client, timeouts[_i].seconds / 4 + 3);
    ck_assert_uint_eq(connections_to(0), 1);
    ck_assert_uint_eq(connections_to(1), 0);
    ck_assert_uint_eq(sim_server_counts(server(1))->open, 0);
    ck_assert_uint_eq(metric(client, 0, RINGMC_METRIC_CONNECTS), PEAK);
    ck_assert_uint_lt(sim_process_usage(sim_this_process())->bytes, bytes / 4);
    assert_ok(call(client, RINGMC_OP_ADD, key_on(client, 1), "v"));
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(the_upkeep_call_closes_them_but_for_an_event_loops)
{
    ringmc_client *client = begin_after_peak(drivers[_i]);
    sim_sleep(61 * SIM_SECOND);
    assert_ok(ringmc_client_upkeep(client, 0, NULL));
    ck_assert_uint_eq(connections_to(1), loop_of(client) ? 1 : 0);
    assert_status(nudge(client, 0), RINGMC_MISS);
    ck_assert_uint_eq(connections_to(1), 0);
    scene_end();
}
END_TEST

static const char *const never[] = {"idle-timeout=off", "idle-timeout=0", "idle-timeout=off loop"};

START_TEST(without_an_idle_timeout_they_stay)
{
    ringmc_client *client = begin_after_peak(never[_i]);
    rest(client, 86400 * SIM_SECOND);
    call_each_second(client, 3);
    assert_ok(ringmc_client_upkeep(client, 0, NULL));
    ck_assert_uint_eq(connections_to(0) + connections_to(1), 2 * PEAK);
    scene_end();
}
END_TEST

START_TEST(a_call_that_outlasts_the_idle_timeout_keeps_its_connection)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", text("%s idle-timeout=10ms", drivers[_i]));
    sim_server_limits(server(0))->command_time = 100 * SIM_MS;
    crowd_writes((struct crowd){client, 3, 2, "k", "v"});
    ck_assert_uint_eq(sim_server_counts(server(0))->commands, 6);
    ck_assert_uint_eq(sim_server_counts(server(0))->accepted, 3);
    scene_end();
}
END_TEST

static ringmc_client *begin_behind_firewall(int row, int64_t idle)
{
    scene_begin(SERVERS);
    ringmc_client *client = new_client(row % 2 ? "abcdefgh" : "01234567", ways[row / 2]);
    for (size_t i = 0; i < SERVERS; i++) {
        path_to(i)->idle_limit = 2 * SIM_SECOND;
        crowd_reads((struct crowd){client, 3, 1, key_on(client, i), "(miss)"});
    }
    write_keys(client, 100, "v");
    rest(client, idle);
    return client;
}

START_TEST(forgotten_connections_cost_reads_one_timeout_in_all)
{
    ringmc_client *client = begin_behind_firewall(_i, 3 * SIM_SECOND);
    const int64_t began = sim_now();
    ck_assert_uint_eq(read_keys(client, 100, "v"), 100);
    crowd_reads((struct crowd){client, 3, 1, "k0", "v"});
    ck_assert_int_le(sim_now() - began, 600 * SIM_MS);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(forgotten_connections_cost_writes_one_timeout_in_all)
{
    ringmc_client *client = begin_behind_firewall(_i, 3 * SIM_SECOND);
    const int64_t began = sim_now();
    for (size_t i = 0; i < 100; i++) {
        assert_ok(set(client, text("k%zu", i), "new"));
    }
    ck_assert_int_le(sim_now() - began, 600 * SIM_MS);
    ck_assert_uint_ge(read_keys(client, 100, "new"), 99);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

/* A connection that is past its time is not worth a timeout, even to the first call that comes. */
START_TEST(connections_past_the_idle_timeout_are_not_tried)
{
    ringmc_client *client = begin_behind_firewall(_i, 61 * SIM_SECOND);
    const int64_t began = sim_now();
    ck_assert_uint_eq(read_keys(client, 100, "v"), 100);
    ck_assert_int_le(sim_now() - began, 100 * SIM_MS);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    const int cases = 2 * (int)COUNT_OF(ways);
    add_table_test(tests, later_calls_close_all_but_the_connection_in_use, timeouts);
    add_table_test(tests, the_upkeep_call_closes_them_but_for_an_event_loops, drivers);
    add_table_test(tests, without_an_idle_timeout_they_stay, never);
    add_table_test(tests, a_call_that_outlasts_the_idle_timeout_keeps_its_connection, drivers);
    tcase_add_loop_test(tests, forgotten_connections_cost_reads_one_timeout_in_all, 0, cases);
    tcase_add_loop_test(tests, forgotten_connections_cost_writes_one_timeout_in_all, 0, cases);
    tcase_add_loop_test(tests, connections_past_the_idle_timeout_are_not_tried, 0, cases);
}
