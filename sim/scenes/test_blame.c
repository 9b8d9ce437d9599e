/* Slow is not dead, and neither is a server whose idle connection was lost. */
#include "scenes/openings.h"

enum {
    SERVERS = 8
};

static const struct {
    size_t buffer_size;
    int64_t bytes_per_second;
} links[] = {
    {4 * 1024 * 1024, 800000}, /* the kernel takes the whole value at once */
    {512 * 1024, 200000},      /* room for more comes less often than once a timeout */
    {16 * 1024, 200000},
};

START_TEST(a_slow_link_ejects_nothing)
{
    for (size_t link = 0; link < COUNT_OF(links); link++) {
        scene_begin(3);
        ringmc_client *client = new_client("012", ways[_i]);
        for (size_t i = 0; i < 3; i++) {
            path_to(i)->buffer_size = links[link].buffer_size;
            path_to(i)->bytes_per_second[SIM_UP] = links[link].bytes_per_second;
            path_to(i)->bytes_per_second[SIM_DOWN] = links[link].bytes_per_second;
        }
        const char *value = text("%900000d", 1);
        assert_ok(set(client, "big", value));
        assert_value(client, "big", value);
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
        scene_end();
    }
}
END_TEST

START_TEST(a_small_upload_on_a_very_slow_link_ejects_nothing)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    path_to(0)->bytes_per_second[SIM_UP] = 3000;
    assert_ok(set(client, key_on(client, 0), text("%3000d", 1)));
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

/* The missed deadline has the server probed, and the probe's refusal lies unread for a minute. */
START_TEST(an_old_refusal_ejects_nothing)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "deadline=100ms");
    sim_server_freeze(server(1));
    ck_assert_int_eq(nudge(client, 1), RINGMC_ETIMEOUT);
    sim_server_thaw(server(1));
    sim_server_refuse(server(1), true);
    path_to(1)->latency = 5 * SIM_MS;
    ck_assert_int_eq(nudge(client, 0), RINGMC_MISS);
    rest(client, SIM_SECOND);
    sim_server_refuse(server(1), false);
    rest(client, 60 * SIM_SECOND);
    keep_calling(client, SIM_SECOND);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

static void freeze(void *server)
{
    sim_server_freeze(server);
}

START_TEST(a_server_that_stops_during_a_slow_upload_is_ejected)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    path_to(0)->buffer_size = 64 * 1024;
    path_to(0)->bytes_per_second[SIM_UP] = 200000;
    const char *key = key_on(client, 0);
    sim_after(SIM_SECOND, freeze, server(0));
    assert_ok(set(client, key, text("%900000d", 1)));
    ck_assert(!is_up(client, 0));
    /* Its kernel's buffer fills in a third of a second, and that is seen within a timeout. */
    ck_assert_int_le(sim_now(), 2400 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(a_slow_but_steady_server_is_not_ejected)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", ways[_i]);
    sim_server_limits(server(0))->command_time = 200 * SIM_MS;
    write_keys(client, 30, "v");
    ck_assert_int_gt(sim_now(), 2 * SIM_SECOND);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(forgotten_connections_eject_nothing)
{
    scene_begin(SERVERS);
    ringmc_client *client = new_client(_i % 2 ? "abcdefgh" : "01234567", ways[_i / 2]);
    for (size_t i = 0; i < SERVERS; i++) {
        path_to(i)->idle_limit = 2 * SIM_SECOND;
    }
    write_keys(client, 100, "old");
    rest(client, 3 * SIM_SECOND);
    ck_assert_uint_eq(read_keys(client, 100, "old"), 100);
    rest(client, 3 * SIM_SECOND);
    write_keys(client, 100, "new");
    keep_calling(client, 10 * SIM_SECOND);
    read_keys(client, 100, "new");
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(a_server_that_froze_while_idle_still_costs_one_timeout)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    write_keys(client, 30, "v");
    rest(client, 60 * SIM_SECOND);
    sim_server_freeze(server(0));
    const int64_t began = waited();
    assert_status(nudge(client, 0), RINGMC_MISS);
    ck_assert(!is_up(client, 0));
    ck_assert_int_le(waited() - began, 505 * SIM_MS);
    scene_end();
}
END_TEST

static void note_status(void *data, ringmc_batch *batch, ringmc_status status)
{
    *(ringmc_status *)data = status;
    ringmc_batch_free(batch);
}

START_TEST(an_event_loop_that_turns_rarely_ejects_nothing)
{
    ringmc_client *client = begin_with_opening(text("%s loop deadline=60s", openings[_i]));
    ringmc_channel *channel = sim_loop_channel(loop_of(client));
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, "k", "v");
    ringmc_status status = RINGMC_EINVAL;
    assert_ok(ringmc_channel_submit(channel, batch, note_status, &status, NULL));
    while (ringmc_channel_pending(channel) > 0) {
        sim_sleep(SIM_SECOND);
        sim_loop_turn(loop_of(client), sim_now());
    }
    assert_ok(status);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_slow_link_ejects_nothing, ways);
    add_table_test(tests, a_small_upload_on_a_very_slow_link_ejects_nothing, ways);
    tcase_add_test(tests, an_old_refusal_ejects_nothing);
    add_table_test(tests, a_server_that_stops_during_a_slow_upload_is_ejected, ways);
    add_table_test(tests, a_slow_but_steady_server_is_not_ejected, ways);
    tcase_add_loop_test(tests, forgotten_connections_eject_nothing, 0, 2 * (int)COUNT_OF(ways));
    add_table_test(tests, a_server_that_froze_while_idle_still_costs_one_timeout, ways);
    add_table_test(tests, an_event_loop_that_turns_rarely_ejects_nothing, openings);
}
