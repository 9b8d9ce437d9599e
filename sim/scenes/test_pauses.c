/* A pause of the client, at any step, is not held against a server. */
#include "scenes/openings.h"

#define TIMEOUT (500 * SIM_MS)

static int64_t pause_length;

/* The shorter one leaves too little of the timeout for a reply, and is the harder to notice. */
static void try_each_pause(void (*play)(const char *options), const char *options)
{
    pause_length = TIMEOUT - 10 * SIM_MS;
    pause_at_each_step(play, options);
    pause_length = 2 * TIMEOUT;
    pause_at_each_step(play, options);
}

/* A probe that the pause has caused gets the time to fail. */
static void assert_no_blame(ringmc_client *client)
{
    for (int i = 0; i < 3; i++) {
        assert_miss(client, "absent");
        rest(client, TIMEOUT * 2 / 3);
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_DISCOVERY_FAILED), 0);
}

static void first_calls(const char *opening)
{
    ringmc_client *client = begin_with_opening(opening);
    begin_pause(pause_length, NULL, NULL);
    assert_ok(set(client, "k", "v"));
    assert_value(client, "k", "v");
    end_pause();
    assert_no_blame(client);
    scene_end();
}

START_TEST(a_pause_while_connecting_fails_nothing)
{
    try_each_pause(first_calls, openings[_i]);
}
END_TEST

static void call_past_its_deadline(const char *opening)
{
    ringmc_client *client = begin_with_opening(opening);
    begin_pause(30 * SIM_SECOND, NULL, NULL);
    const ringmc_status status = set(client, "k", "v");
    end_pause();
    ck_assert_msg(status == RINGMC_OK || status == RINGMC_ETIMEOUT, "the set gave '%s'",
                  ringmc_status_text(status));
    assert_ok(set(client, "k", "w"));
    assert_no_blame(client);
    assert_value_or_miss(client, "k", "w");
    scene_end();
}

START_TEST(a_pause_past_the_deadline_ejects_nothing)
{
    pause_at_each_step(call_past_its_deadline, openings[_i]);
}
END_TEST

static void fail_over(const char *opening)
{
    ringmc_client *client = begin_with_opening(opening);
    assert_status(call(client, RINGMC_OP_GET, "k", NULL), RINGMC_MISS);
    const size_t owner = owner_of(client, "k");
    sim_server_freeze(server(owner));
    begin_pause(pause_length, NULL, NULL);
    assert_ok(set(client, "k", "v"));
    end_pause();
    ck_assert_uint_eq(metric(client, 1 - owner, RINGMC_METRIC_EJECTIONS), 0);
    scene_end();
}

START_TEST(a_pause_during_a_failover_spares_the_stand_in)
{
    try_each_pause(fail_over, openings[_i]);
}
END_TEST

static void readmit(const char *opening)
{
    ringmc_client *client = begin_with_opening(opening);
    assert_ok(set(client, "k", "v"));
    const char *key = key_on(client, 1);
    take_out(client, 1);
    assert_ok(set(client, key, "v"));
    sim_server_refuse(server(1), false);
    sim_sleep(SIM_SECOND);
    begin_pause(pause_length, NULL, NULL);
    await_return(client, 1);
    end_pause();
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_PROBING), 1);
    scene_end();
}

START_TEST(a_pause_during_a_probe_does_not_fail_it)
{
    try_each_pause(readmit, openings[_i]);
}
END_TEST

static void large_value(const char *options)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", options);
    path_to(0)->buffer_size = 16 * 1024;
    path_to(0)->latency = 10 * SIM_MS;
    const char *key = key_on(client, 0);
    const char *value = text("%60000d", 1);
    begin_pause(pause_length, NULL, NULL);
    assert_ok(set(client, key, value));
    assert_value(client, key, value);
    end_pause();
    assert_no_blame(client);
    scene_end();
}

START_TEST(a_pause_within_a_large_value_fails_nothing)
{
    try_each_pause(large_value, ways[_i]);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_pause_while_connecting_fails_nothing, openings);
    add_table_test(tests, a_pause_past_the_deadline_ejects_nothing, openings);
    add_table_test(tests, a_pause_during_a_failover_spares_the_stand_in, openings);
    add_table_test(tests, a_pause_during_a_probe_does_not_fail_it, openings);
    add_table_test(tests, a_pause_within_a_large_value_fails_nothing, ways);
}
