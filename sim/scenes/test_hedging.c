/* With replicas, a get does not wait for a slow server, and that costs few requests. */
#include "scenes/scene.h"

#include <string.h>

enum {
    SERVERS = 4,
    KEYS = 200,
    THREADS = 10
};

#define SLOW (200 * SIM_MS)

static const struct {
    const char *options;
    size_t batch;
    int64_t pause;
} readers[] = {
    {"", 1, 0},
    {"", 1, 30 * SIM_MS},
    {"", 1, 2 * SIM_SECOND},
    {"", 20, 0},
    {"", 20, 100 * SIM_MS},
    {"loop", 1, 0},
    {"loop", 1, 30 * SIM_MS},
    {"loop", 20, 0},
    {"protocol=binary", 1, 0},
    {"protocol=binary", 20, 0},
    {"hedge=5ms", 1, 0},
    {"load-factor=1.25", 1, 0},
    {"replicas=3", 1, 0},
    {"journal=shared", 1, 0},
    {"journal=shared", 20, 30 * SIM_MS},
};

/* It has not yet talked to the servers, which hold the keys. */
static ringmc_client *begin(const char *options)
{
    scene_begin(SERVERS);
    write_keys(new_client("0123", text("replicas=2 %s", options)), KEYS, "v");
    return new_client("0123", text("replicas=2 %s", options));
}

static void slow_down(size_t index)
{
    path_to(index)->latency = SLOW / 2;
}

/* Make as many calls as there are keys. Returns how many took over half as long as a slow reply. */
static size_t count_slow_calls(ringmc_client *client, size_t batch_size, int64_t pause)
{
    size_t slow_calls = 0;
    for (size_t i = 0; i < KEYS; i++) {
        ringmc_batch *batch = ringmc_batch_new(client);
        for (size_t j = 0; j < batch_size; j++) {
            add_entry(batch, RINGMC_OP_GET, text("k%zu", (i * batch_size + j) % KEYS), NULL);
        }
        const int64_t began = sim_now();
        assert_ok(run(client, batch));
        slow_calls += sim_now() - began > SLOW / 2;
        for (size_t j = 0; j < batch_size; j++) {
            assert_ok(ringmc_entry_status(ringmc_batch_entry(batch, j)));
        }
        ringmc_batch_free(batch);
        rest(client, pause);
    }
    return slow_calls;
}

START_TEST(one_slow_server_delays_few_calls)
{
    for (size_t slow = 0; slow < SERVERS; slow++) {
        ringmc_client *client = begin(readers[_i].options);
        if (slow % 2 == 1) {
            ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);
        }
        slow_down(slow);
        ck_assert_uint_le(count_slow_calls(client, readers[_i].batch, readers[_i].pause), 3);
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
        scene_end();
    }
}
END_TEST

START_TEST(without_hedging_it_delays_its_share)
{
    ringmc_client *client = begin("hedge=off");
    slow_down(0);
    ck_assert_uint_gt(count_slow_calls(client, 1, 0), KEYS / 8);
    scene_end();
}
END_TEST

/* The polls of a shared journal have a bound of their own. */
static void count_get(void *count, const struct mc_event *event)
{
    const char *key = text("%.*s", (int)event->key.length, event->key.data);
    *(size_t *)count += event->verb == MC_GET && !strstr(key, "journal");
}

/* A slow network also delays connecting. A slow server, or a proxy before it, does not. */
static const struct {
    int64_t round_trip;
    int64_t command_time;
    bool was_quick;
} paces[] = {
    {100, 0, false},    {30 * SIM_MS, 0, false}, {SLOW, 0, false},          {SLOW, 0, true},
    {100, SLOW, false}, {100, SLOW, true},       {100, 70 * SIM_MS, false},
};

START_TEST(an_even_pool_gets_few_more_requests)
{
    for (size_t pace = 0; pace < COUNT_OF(paces); pace++) {
        if (paces[pace].command_time > 0 && readers[_i].batch > 1) {
            continue;
        }
        ringmc_client *client = begin(readers[_i].options);
        if (paces[pace].was_quick) {
            ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);
        }
        size_t gets = 0;
        for (size_t i = 0; i < SERVERS; i++) {
            path_to(i)->latency = paces[pace].round_trip / 2;
            path_to(i)->jitter = paces[pace].round_trip / 10;
            sim_server_limits(server(i))->command_time = paces[pace].command_time;
            sim_server_observe(server(i), count_get, &gets);
        }
        (void)count_slow_calls(client, readers[_i].batch, readers[_i].pause);
        const size_t asked = KEYS * readers[_i].batch;
        /* A third copy is one more to check in a first hit, and in a sample. */
        const size_t for_third = strstr(readers[_i].options, "replicas=3") ? 2 : 0;
        ck_assert_msg(gets <= asked + asked / 20 + for_third, "%zu gets at pace %zu", gets, pace);
        scene_end();
    }
}
END_TEST

static void get_some(void *client)
{
    static size_t next;
    for (int i = 0; i < KEYS / THREADS; i++) {
        assert_value(client, text("k%zu", next++ % KEYS), "v");
    }
}

START_TEST(threads_share_what_they_have_checked)
{
    ringmc_client *client = begin("");
    size_t gets = 0;
    struct sim_fiber *threads[THREADS];
    for (size_t i = 0; i < SERVERS; i++) {
        sim_server_observe(server(i), count_get, &gets);
    }
    for (size_t i = 0; i < THREADS; i++) {
        threads[i] = sim_spawn(sim_this_process(), get_some, client);
    }
    for (size_t i = 0; i < THREADS; i++) {
        sim_join(threads[i]);
    }
    ck_assert_uint_le(gets, KEYS + KEYS / 20);
    scene_end();
}
END_TEST

static const char *const journals[] = {"journal=local", "journal=shared"};

START_TEST(a_slow_server_delays_few_first_calls_of_new_clients)
{
    for (size_t slow = 0; slow < SERVERS; slow++) {
        (void)begin(journals[_i]);
        slow_down(slow);
        size_t slow_calls = 0;
        for (size_t i = 0; i < KEYS; i++) {
            ringmc_client *client = new_client("0123", text("replicas=2 %s", journals[_i]));
            const int64_t began = sim_now();
            assert_value(client, text("k%zu", i), "v");
            slow_calls += sim_now() - began > SLOW / 2;
            free_client(client);
        }
        ck_assert_uint_le(slow_calls, 3);
        scene_end();
    }
}
END_TEST

START_TEST(the_cas_value_of_an_inspect_is_good_beside_a_slow_server)
{
    ringmc_client *client = begin("");
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "old"));
    slow_down(0);
    ringmc_item *item = NULL;
    assert_ok(ringmc_inspect(client, key, strlen(key), &item, NULL));
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < 2; i++) {
        ringmc_entry_set_cas(add_entry(batch, RINGMC_OP_CAS, key, "new"), ringmc_item_cas(item));
    }
    assert_ok(run(client, batch));
    assert_ok(ringmc_entry_status(ringmc_batch_entry(batch, 0)));
    assert_status(ringmc_entry_status(ringmc_batch_entry(batch, 1)), RINGMC_CHANGED);
    ringmc_batch_free(batch);
    ringmc_item_free(item);
    scene_end();
}
END_TEST

START_TEST(a_server_that_is_quick_again_gets_its_reads_back)
{
    ringmc_client *client = begin("");
    slow_down(0);
    (void)count_slow_calls(client, 1, 0);
    path_to(0)->latency = 50;
    (void)count_slow_calls(client, 1, 10 * SIM_MS);
    const uint64_t before = metric(client, 0, RINGMC_METRIC_HITS);
    (void)count_slow_calls(client, 1, 0);
    ck_assert_uint_gt(metric(client, 0, RINGMC_METRIC_HITS) - before, KEYS / 8);
    scene_end();
}
END_TEST

/* A counter lives on its first server only. */
START_TEST(a_miss_on_the_quick_server_does_not_win)
{
    ringmc_client *client = begin(ways[_i]);
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "50"));
    assert_ok(call(client, RINGMC_OP_INCR, key, NULL));
    slow_down(0);
    assert_value(client, key, "51");
    assert_value(client, key, "51");
    scene_end();
}
END_TEST

START_TEST(a_hedged_get_keeps_its_place_among_writes)
{
    ringmc_client *client = begin(ways[_i]);
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "0"));
    slow_down(0);
    ringmc_batch *batch = ringmc_batch_new(client);
    for (int i = 0; i < 4; i++) {
        add_entry(batch, RINGMC_OP_GET, key, NULL);
        add_entry(batch, RINGMC_OP_SET, key, text("%d", i + 1));
    }
    assert_ok(run(client, batch));
    for (size_t i = 0; i < 4; i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(batch, 2 * i));
        ck_assert_str_eq(ringmc_item_value(item), text("%zu", i));
    }
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

START_TEST(a_frozen_server_delays_no_get_and_is_still_ejected)
{
    ringmc_client *client = begin(readers[_i].options);
    ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);
    sim_server_freeze(server(0));
    const int64_t pause = readers[_i].pause + 20 * SIM_MS;
    ck_assert_uint_le(count_slow_calls(client, readers[_i].batch, pause), 3);
    ck_assert(!is_up(client, 0));
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, one_slow_server_delays_few_calls, readers);
    tcase_add_test(tests, without_hedging_it_delays_its_share);
    add_table_test(tests, an_even_pool_gets_few_more_requests, readers);
    tcase_add_test(tests, threads_share_what_they_have_checked);
    add_table_test(tests, a_slow_server_delays_few_first_calls_of_new_clients, journals);
    tcase_add_test(tests, the_cas_value_of_an_inspect_is_good_beside_a_slow_server);
    tcase_add_test(tests, a_server_that_is_quick_again_gets_its_reads_back);
    add_table_test(tests, a_miss_on_the_quick_server_does_not_win, ways);
    add_table_test(tests, a_hedged_get_keeps_its_place_among_writes, ways);
    add_table_test(tests, a_frozen_server_delays_no_get_and_is_still_ejected, readers);
}
