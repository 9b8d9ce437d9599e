/* A server at its limit on connections is ejected only if others have them all. */
#include "scenes/crowd.h"

#include <string.h>

enum {
    LIMIT = 8
};

static const char *const drivers[] = {"", "loop", "protocol=binary", "replicas=2"};

static ringmc_client *begin(const char *options, size_t limit)
{
    scene_begin(2);
    sim_server_limits(server(0))->connections = limit;
    return new_client("01", options);
}

/* Another process takes `count` connections to server 0, and keeps them. */
static ringmc_client *occupy(size_t count)
{
    struct sim_process *home = sim_enter(sim_process_new());
    ringmc_client *other = new_client("0", "");
    crowd_reads((struct crowd){other, count, 1, "nothing", "(miss)"});
    ck_assert_uint_eq(connections_to(0), count);
    (void)sim_enter(home);
    return other;
}

static void ask_once(void *client)
{
    assert_status(nudge(client, 0), RINGMC_MISS);
}

static const size_t taken_by_others[] = {0, LIMIT / 2, LIMIT - 1};

START_TEST(more_threads_than_the_server_has_room_for_take_turns)
{
    for (size_t row = 0; row < COUNT_OF(taken_by_others); row++) {
        ringmc_client *client = begin(drivers[_i], LIMIT);
        if (taken_by_others[row] > 0) {
            (void)occupy(taken_by_others[row]);
        }
        const char *key = key_on(client, 0);
        crowd_writes((struct crowd){client, 4 * LIMIT, 5, key, "v"});
        rest(client, 2 * SIM_SECOND);
        crowd_reads((struct crowd){client, 5 * LIMIT, 5, key, "v"});
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);

        /* Once the peak is over, a connection is kept again. */
        keep_calling(client, 2 * SIM_SECOND);
        const uint64_t connects = metric(client, 0, RINGMC_METRIC_CONNECTS);
        crowd_reads((struct crowd){client, 1, 50, key, "v"});
        ck_assert_uint_le(metric(client, 0, RINGMC_METRIC_CONNECTS), connects + 1);
        scene_end();
    }
}
END_TEST

static void count_up(void *client)
{
    for (int i = 0; i < 5; i++) {
        assert_ok(call(client, RINGMC_OP_APPEND, "k", "x"));
    }
}

START_TEST(a_write_that_was_turned_away_runs_once)
{
    scene_begin(1);
    sim_server_limits(server(0))->connections = 2;
    ringmc_client *client = new_client("0", drivers[_i]);
    assert_ok(set(client, "k", "x"));
    struct sim_fiber *fibers[10];
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        fibers[i] = sim_spawn(sim_this_process(), count_up, client);
    }
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        sim_join(fibers[i]);
    }
    ck_assert_uint_eq(strlen(held_by(0, "k")), 1 + 5 * COUNT_OF(fibers));
    scene_end();
}
END_TEST

START_TEST(a_server_that_others_have_filled_is_ejected_at_once_and_comes_back)
{
    ringmc_client *client = begin(drivers[_i], LIMIT);
    ringmc_client *other = occupy(LIMIT);
    const int64_t began = sim_now();
    crowd_reads((struct crowd){client, 6, 1, key_on(client, 0), "(miss)"});
    ck_assert_int_le(sim_now() - began, 20 * SIM_MS);
    keep_calling(client, 10 * SIM_SECOND);
    ck_assert(!is_up(client, 0));
    free_client(other);
    await_return(client, 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
    scene_end();
}
END_TEST

START_TEST(idle_threads_make_room_for_an_event_loop)
{
    scene_begin(1);
    sim_server_limits(server(0))->connections = LIMIT;
    ringmc_client *client = new_client("0", "loop");
    struct sim_fiber *fibers[LIMIT];
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        fibers[i] = sim_spawn(sim_this_process(), ask_once, client);
    }
    for (size_t i = 0; i < COUNT_OF(fibers); i++) {
        sim_join(fibers[i]);
    }
    ck_assert_uint_eq(connections_to(0), LIMIT);
    assert_ok(set(client, "k", "v"));
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

/* Only the loop's own thread can close its connections. */
START_TEST(a_server_that_an_idle_event_loop_has_filled_is_back_after_its_next_turn)
{
    ringmc_client *client = begin("loop", 1);
    assert_status(nudge(client, 0), RINGMC_MISS);
    const int64_t began = sim_now();
    sim_join(sim_spawn(sim_this_process(), ask_once, client));
    ck_assert_int_le(sim_now() - began, 550 * SIM_MS);
    ck_assert(!is_up(client, 0));
    await_return(client, 0);
    assert_status(nudge(client, 0), RINGMC_MISS);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
    scene_end();
}
END_TEST

static void ask_later(void *client)
{
    sim_sleep(10 * SIM_MS);
    crowd_reads((struct crowd){client, 2, 1, key_on(client, 0), "(miss)"});
}

/* The other thread has the one connection when this one is turned away, and then gives it up. */
static void play_refusal(const char *options)
{
    ringmc_client *client = begin(options, 1);
    sim_server_limits(server(0))->command_time = 5 * SIM_MS;
    struct sim_fiber *rival = sim_spawn(sim_this_process(), ask_once, client);
    sim_sleep(SIM_MS);
    const char *key = key_on(client, 0);
    begin_pause(2 * SIM_SECOND, ask_later, client);
    assert_miss(client, key);
    end_pause();
    sim_join(rival);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}

START_TEST(a_pause_ejects_nothing_whether_it_holds_a_connection_or_wants_one)
{
    pause_at_each_step(play_refusal, "deadline=10s");
}
END_TEST

/* The upkeep stays at work for server 1, and has deleted a key on server 0. */
START_TEST(the_upkeep_makes_room_too)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", _i ? "loop" : "");
    take_out(client, 1);
    take_out(client, 2);
    assert_ok(set(client, key_on(client, 2), "guest"));
    bring_back(client, 2);
    keep_calling(client, SIM_SECOND);
    ck_assert_uint_eq(connections_to(0), 2);
    sim_server_limits(server(0))->connections = 1;
    sim_conn_reset(sim_conn_at(server(0), 0));
    assert_status(nudge(client, 0), RINGMC_MISS);
    ck_assert(is_up(client, 0));
    scene_end();
}
END_TEST

static void free_batch(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)data;
    (void)status;
    ringmc_batch_free(batch);
}

START_TEST(a_write_that_was_cancelled_before_its_refusal_came_is_not_sent_again)
{
    ringmc_client *client = begin("loop", 1);
    sim_join(sim_spawn(sim_this_process(), ask_once, client));
    const uint64_t sent = metric(client, 0, RINGMC_METRIC_BYTES_SENT);
    const char *key = key_on(client, 0);
    ringmc_channel *channel = sim_loop_channel(loop_of(client));
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, key, "cancelled");
    path_to(0)->latency = 5 * SIM_MS;
    assert_ok(ringmc_channel_submit(channel, batch, free_batch, NULL, NULL));
    while (metric(client, 0, RINGMC_METRIC_BYTES_SENT) == sent) {
        sim_loop_turn(loop_of(client), SIM_NEVER);
    }
    ringmc_channel_cancel(channel, batch);
    assert_miss(client, key);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

static void write_slowly(void *client)
{
    write_keys(client, 40, "v");
}

START_TEST(slow_calls_that_hold_all_connections_eject_nothing)
{
    ringmc_client *client = begin(text("%s deadline=10s", drivers[_i]), 1);
    sim_server_limits(server(0))->command_time = 100 * SIM_MS;
    struct sim_fiber *writer = sim_spawn(sim_this_process(), write_slowly, client);
    sim_sleep(SIM_MS);
    assert_status(nudge(client, 0), RINGMC_MISS);
    ck_assert_int_gt(sim_now(), SIM_SECOND);
    sim_join(writer);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, more_threads_than_the_server_has_room_for_take_turns, drivers);
    add_table_test(tests, a_write_that_was_turned_away_runs_once, drivers);
    add_table_test(tests, a_server_that_others_have_filled_is_ejected_at_once_and_comes_back,
                   drivers);
    tcase_add_test(tests, idle_threads_make_room_for_an_event_loop);
    tcase_add_test(tests, a_server_that_an_idle_event_loop_has_filled_is_back_after_its_next_turn);
    tcase_add_test(tests, a_pause_ejects_nothing_whether_it_holds_a_connection_or_wants_one);
    tcase_add_loop_test(tests, the_upkeep_makes_room_too, 0, 2);
    tcase_add_test(tests, a_write_that_was_cancelled_before_its_refusal_came_is_not_sent_again);
    add_table_test(tests, slow_calls_that_hold_all_connections_eject_nothing, drivers);
}
