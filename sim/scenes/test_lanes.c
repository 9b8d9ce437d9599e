/* Threads that share connections, and never wait for another's trouble. */
#include "scenes/scene.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_THREADS = 1000,
    LARGE_VALUE = 900 * 1000
};

#define PAUSE (250 * SIM_MS)

/* A thread that calls again and again, and checks each result. */
static struct caller {
    ringmc_client *client;
    const char *key;
    bool writes; /* with single calls and batches in turn; else it only makes single gets */
    size_t calls;
    int64_t longest;
    struct sim_fiber *fiber;
} callers[MOST_THREADS];

static size_t caller_count;
static bool should_stop;

static void get_alone(ringmc_client *client, const char *key, const char *value)
{
    ringmc_item *item = NULL;
    assert_ok(ringmc_get(client, key, strlen(key), &item, NULL));
    ck_assert_str_eq(ringmc_item_value(item), value);
    ringmc_item_free(item);
}

static void call_once(const struct caller *caller)
{
    const char *key = caller->key;
    if (!caller->writes || caller->calls % 3 == 2) {
        get_alone(caller->client, key, key);
    } else if (caller->calls % 3 == 0) {
        assert_ok(ringmc_set(caller->client, key, strlen(key), key, strlen(key), 0, 0, NULL));
    } else {
        assert_value(caller->client, key, key);
    }
}

static void keep_at_it(void *data)
{
    for (struct caller *caller = data; !should_stop; caller->calls++) {
        const int64_t began = sim_now();
        call_once(caller);
        caller->longest = sim_now() - began > caller->longest ? sim_now() - began : caller->longest;
    }
}

/* Their keys are on the first `servers` servers. */
static void start_callers(ringmc_client *client, size_t count, size_t servers, bool writes)
{
    should_stop = false;
    caller_count = count;
    for (size_t i = 0; i < count; i++) {
        callers[i] =
            (struct caller){.client = client, .key = key_on(client, i % servers), .writes = writes};
        assert_ok(set(client, callers[i].key, callers[i].key));
    }
    for (size_t i = 0; i < count; i++) {
        callers[i].fiber = sim_spawn(sim_this_process(), keep_at_it, &callers[i]);
    }
}

/* Returns the time of the longest call. */
static int64_t stop_callers(void)
{
    int64_t longest = 0;
    should_stop = true;
    for (size_t i = 0; i < caller_count; i++) {
        sim_join(callers[i].fiber);
        ck_assert_uint_gt(callers[i].calls, 0);
        longest = callers[i].longest > longest ? callers[i].longest : longest;
    }
    return longest;
}

static size_t peak_connections(size_t index)
{
    return sim_peak_descriptors_to(sim_this_process(), server(index));
}

static const struct {
    const char *options;
    size_t threads;
    size_t fewest;
    size_t most;
} crowds[] = {
    {"connections=1", 64, 1, 1},
    {"connections=2", 64, 2, 2},
    {"connections=8", 300, 8, 8},
    {"connections=100", 40, 40, 40},
    {"", 8, 8, 8},
    {"", MOST_THREADS, 32, 32},
    {"connections=1 protocol=binary replicas=2", 64, 1, 2}, /* with its sideline */
};

START_TEST(threads_keep_to_the_limit)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", crowds[_i].options);
    start_callers(client, crowds[_i].threads, 1, true);
    sim_sleep(20 * SIM_MS);
    (void)stop_callers();
    ck_assert_uint_ge(peak_connections(0), crowds[_i].fewest);
    ck_assert_uint_le(peak_connections(0), crowds[_i].most);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(their_gets_go_out_together)
{
    scene_begin(1);
    start_callers(new_client("0", _i == 0 ? "connections=1" : ""), 64, 1, false);
    sim_sleep(20 * SIM_MS);
    (void)stop_callers();
    ck_assert_uint_lt(sim_server_counts(server(0))->commands - 64, callers[0].calls * 64 / 4);
    scene_end();
}
END_TEST

/* A round trip of 2 ms, so that long scenes have few calls. */
static ringmc_client *begin_calm_scene(size_t servers, const char *list, const char *options)
{
    scene_begin(servers);
    for (size_t i = 0; i < servers; i++) {
        path_to(i)->latency = SIM_MS;
    }
    return new_client(list, options);
}

START_TEST(a_frozen_server_holds_up_only_its_own_callers)
{
    ringmc_client *client = begin_calm_scene(2, "01", "connections=1");
    const char *key = key_on(client, 1);
    start_callers(client, 8, 1, true);
    sim_server_freeze(server(1));
    assert_ok(set(client, key, "v"));
    ck_assert(!is_up(client, 1));
    assert_value(client, key, "v");
    ck_assert_int_le(stop_callers(), 5 * SIM_MS);
    scene_end();
}
END_TEST

static void lengthen_list(void *client)
{
    sim_sleep(50 * SIM_MS);
    set_servers(client, "012", NULL);
}

static void lengthen_list_at_once(void *client)
{
    sim_sleep(100);
    set_servers(client, "012", NULL);
}

START_TEST(nor_does_it_when_keys_move_meanwhile)
{
    ringmc_client *client = begin_calm_scene(3, "01", "connections=1");
    const char *frozen = key_on(client, 1);
    ringmc_client *later = new_client("012", "");
    const char *key = key_on(later, 0);
    assert_ok(set(client, key, key));
    should_stop = false;
    caller_count = 1;
    callers[0] = (struct caller){.client = client, .key = key, .writes = true};
    callers[0].fiber = sim_spawn(sim_this_process(), keep_at_it, &callers[0]);
    sim_server_freeze(server(1));
    struct sim_fiber *changer = sim_spawn(sim_this_process(), lengthen_list, client);
    assert_miss(client, frozen);
    sim_join(changer);
    ck_assert_int_le(stop_callers(), 5 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(a_write_that_waits_for_a_replica_holds_up_no_get_of_its_key)
{
    ringmc_client *client = begin_calm_scene(2, "01", "connections=1 replicas=2");
    start_callers(client, 2, 1, false);
    sim_server_freeze(server(1));
    assert_ok(set(client, callers[0].key, callers[0].key));
    ck_assert_int_le(stop_callers(), 100 * SIM_MS);
    scene_end();
}
END_TEST

static const char *const large_batch_options[] = {"connections=1", "connections=1 replicas=2"};

START_TEST(a_large_batch_that_is_stuck_holds_up_no_later_call)
{
    ringmc_client *client = begin_calm_scene(3, "01", large_batch_options[_i]);
    const char *frozen = key_on(client, 1);
    const char *key = key_on(new_client("012", ""), 0);
    assert_ok(set(client, key, key));
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < 100000; i++) {
        add_entry(batch, RINGMC_OP_GET, i % 100 == 0 ? key : frozen, NULL);
    }
    should_stop = false;
    caller_count = 1;
    callers[0] = (struct caller){.client = client, .key = key};
    callers[0].fiber = sim_spawn(sim_this_process(), keep_at_it, &callers[0]);
    sim_server_freeze(server(1));
    struct sim_fiber *changer = sim_spawn(sim_this_process(), lengthen_list_at_once, client);
    assert_ok(run(client, batch));
    sim_join(changer);
    ck_assert_int_le(stop_callers(), 100 * SIM_MS);
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

START_TEST(a_large_value_holds_up_no_other_server)
{
    ringmc_client *client = begin_calm_scene(2, "01", "connections=1");
    const char *key = key_on(client, 1);
    char *value = memset(calloc(LARGE_VALUE + 1, 1), 'v', LARGE_VALUE);
    path_to(1)->bytes_per_second[SIM_UP] = LARGE_VALUE;
    path_to(1)->bytes_per_second[SIM_DOWN] = LARGE_VALUE;
    start_callers(client, 4, 1, true);
    assert_ok(set(client, key, value));
    get_alone(client, key, value);
    ck_assert_int_ge(sim_now(), 2 * SIM_SECOND);
    ck_assert_int_le(stop_callers(), 5 * SIM_MS);
    free(value);
    scene_end();
}
END_TEST

static ringmc_status set_within(ringmc_client *client, const char *key, const char *value,
                                uint32_t deadline_ms)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, key, value);
    ringmc_batch_set_deadline_ms(batch, deadline_ms);
    const ringmc_status status = ringmc_batch_run(batch, NULL);
    ringmc_batch_free(batch);
    return status;
}

static void count_up(void *client)
{
    uint64_t count = 0;
    assert_ok(ringmc_incr(client, "n", 1, 1, &count, NULL));
    ck_assert_uint_eq(count, 1);
}

START_TEST(a_deadline_ends_its_own_call_and_no_other)
{
    ringmc_client *client = begin_calm_scene(1, "0", "connections=1");
    assert_ok(set(client, "n", "0"));
    sim_server_freeze(server(0));
    struct sim_fiber *patient = sim_spawn(sim_this_process(), count_up, client);
    sim_sleep(_i * SIM_MS); /* so each of them drives once */
    const int64_t began = sim_now();
    assert_status(set_within(client, "k", "v", 50), RINGMC_ETIMEOUT);
    ck_assert_int_ge(sim_now() - began, 50 * SIM_MS);
    ck_assert_int_le(sim_now() - began, 51 * SIM_MS);
    sim_server_thaw(server(0));
    sim_join(patient);
    scene_end();
}
END_TEST

static void get_briefly(void *client)
{
    assert_miss(client, "other");
}

START_TEST(a_write_that_was_given_up_cannot_replace_a_later_one)
{
    ringmc_client *client = begin_calm_scene(1, "0", "connections=2");
    assert_ok(set(client, "n", "0"));
    /* The first call has the channel of its own, and the next two share the other. */
    struct sim_fiber *first = sim_spawn(sim_this_process(), get_briefly, client);
    set_trap(0, &(struct trap){.part = "incr", .delay = 200 * SIM_MS, .most = 1});
    struct sim_fiber *patient = sim_spawn(sim_this_process(), count_up, client);
    sim_sleep(SIM_MS);
    assert_status(set_within(client, "k", "old", 20), RINGMC_ETIMEOUT);
    sim_join(first);
    assert_ok(set(client, "k", "new"));
    ck_assert(!sim_has_ended(patient));
    sim_join(patient);
    sim_sleep(10 * SIM_MS);
    ck_assert_str_eq(held_by(0, "k"), "old");
    assert_value_or_miss(client, "k", "new");
    keep_calling(client, 5 * SIM_SECOND);
    assert_ok(set(client, "k", "newest"));
    assert_value(client, "k", "newest");
    ck_assert_uint_eq(metric(client, 0, RINGMC_METRIC_JOURNAL), 0);
    set_trap(0, NULL);
    scene_end();
}
END_TEST

static const struct pause {
    enum sim_pause_scope scope;
    bool others_write;
    int64_t longest;
    size_t connections;
    const char *options;
} pauses[] = {
    {SIM_PAUSE_IN_HANDLER, true, 25 * SIM_MS, 1, "connections=1"},
    {SIM_PAUSE_FIBER, false, 70 * SIM_MS, 2, "connections=1"},
    /* The calls that were left reach their deadline, which has the server probed. */
    {SIM_PAUSE_FIBER, false, 40 * SIM_MS, 3, "connections=1 deadline=40ms"},
};

/* Returns the others' longest call, or 0 if there is no such step. */
static int64_t pause_among_others(uint64_t step, const struct pause *pause)
{
    ringmc_client *client = begin_calm_scene(2, "01", pause->options);
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "v"));
    start_callers(client, 3, 1, pause->others_write);
    /* A slow reply, so that this thread drives for the others too. */
    sim_server_limits(server(1))->command_time = 5 * SIM_MS;
    const int64_t began = sim_now();
    sim_pause_at(sim_this_fiber(), step, PAUSE, pause->scope);
    ringmc_item *item = NULL;
    const ringmc_status status = ringmc_get(client, key, strlen(key), &item, NULL);
    ck_assert(status == RINGMC_OK || status == RINGMC_ETIMEOUT);
    ringmc_item_free(item);
    sim_pause_at(sim_this_fiber(), 0, 0, pause->scope);
    const bool has_paused = sim_now() - began >= PAUSE;
    sim_sleep(5 * SIM_MS);
    const int64_t longest = stop_callers();
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    ck_assert_uint_le(peak_connections(0), pause->connections);
    scene_end();
    return has_paused ? longest : 0;
}

START_TEST(a_paused_thread_costs_the_others_a_moment)
{
    int64_t worst = 0;
    for (uint64_t step = 1;; step++) {
        const int64_t longest = pause_among_others(step, &pauses[_i]);
        if (longest == 0) {
            break;
        }
        worst = longest > worst ? longest : worst;
    }
    /* It was the driver at some of those steps. */
    ck_assert_int_ge(worst, 10 * SIM_MS);
    ck_assert_int_le(worst, pauses[_i].longest);
}
END_TEST

static void dawdle(void *told, ringmc_event event, const char *address, const char *cause)
{
    if (event == RINGMC_EVENT_EJECTED) {
        ck_assert_str_eq(address, sim_server_address(server(1)));
        assert_contains(cause, "refused");
        sim_sleep(PAUSE);
        ++*(size_t *)told;
    }
}

static void set_often(void *data)
{
    struct caller *caller = data;
    for (const int64_t end = sim_now() + 2 * PAUSE; sim_now() < end;) {
        const int64_t began = sim_now();
        assert_ok(ringmc_set(caller->client, caller->key, strlen(caller->key), "v", 1, 0, 0, NULL));
        caller->longest = sim_now() - began > caller->longest ? sim_now() - began : caller->longest;
    }
}

START_TEST(a_slow_event_callback_holds_up_only_the_thread_that_runs_it)
{
    ringmc_client *guide = begin_calm_scene(2, "01", "");
    ringmc_client *client = NULL;
    size_t told = 0;
    ringmc_options *options = ringmc_options_new(NULL);
    ringmc_options_set_event_callback(options, dawdle, &told);
    assert_ok(ringmc_options_set(options, "connections", "1", NULL));
    assert_ok(ringmc_client_new(list_of("01"), options, &client, NULL));
    sim_server_kill(server(1));
    for (size_t i = 0; i < 4; i++) {
        callers[i] = (struct caller){.client = client, .key = key_on(guide, i % 2)};
        callers[i].fiber = sim_spawn(sim_this_process(), set_often, &callers[i]);
    }
    size_t held_up = 0;
    for (size_t i = 0; i < 4; i++) {
        sim_join(callers[i].fiber);
        held_up += callers[i].longest > 30 * SIM_MS;
    }
    ck_assert_uint_eq(told, 1);
    ck_assert_uint_eq(held_up, 1);
    ringmc_client_free(client);
    ringmc_options_free(options);
    scene_end();
}
END_TEST

START_TEST(without_a_spare_descriptor_they_still_share)
{
    ringmc_client *client = begin_calm_scene(1, "0", "connections=1");
    sim_process_limit_descriptors(sim_this_process(), 1);
    start_callers(client, 8, 1, true);
    sim_sleep(50 * SIM_MS);
    ck_assert_int_le(stop_callers(), 5 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(shared_connections_close_when_idle_or_told_to)
{
    ringmc_client *client = begin_calm_scene(2, "01", "connections=1 idle-timeout=1");
    start_callers(client, 4, 2, true);
    sim_sleep(10 * SIM_MS);
    (void)stop_callers();
    ck_assert_uint_eq(sim_descriptors_to(sim_this_process(), server(1)), 1);
    if (_i == 0) {
        keep_calling(client, 2 * SIM_SECOND);
    } else {
        ringmc_client_disconnect(client);
    }
    ck_assert_uint_eq(sim_descriptors_to(sim_this_process(), server(1)), 0);
    get_alone(client, callers[1].key, callers[1].key);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, threads_keep_to_the_limit, crowds);
    tcase_add_loop_test(tests, their_gets_go_out_together, 0, 2);
    tcase_add_test(tests, a_frozen_server_holds_up_only_its_own_callers);
    tcase_add_test(tests, nor_does_it_when_keys_move_meanwhile);
    add_table_test(tests, a_large_batch_that_is_stuck_holds_up_no_later_call, large_batch_options);
    tcase_add_test(tests, a_write_that_waits_for_a_replica_holds_up_no_get_of_its_key);
    tcase_add_test(tests, a_large_value_holds_up_no_other_server);
    tcase_add_loop_test(tests, a_deadline_ends_its_own_call_and_no_other, 0, 2);
    tcase_add_test(tests, a_write_that_was_given_up_cannot_replace_a_later_one);
    add_table_test(tests, a_paused_thread_costs_the_others_a_moment, pauses);
    tcase_add_test(tests, a_slow_event_callback_holds_up_only_the_thread_that_runs_it);
    tcase_add_test(tests, without_a_spare_descriptor_they_still_share);
    tcase_add_loop_test(tests, shared_connections_close_when_idle_or_told_to, 0, 2);
}
