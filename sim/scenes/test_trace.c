/* What the trace callback hears. */
#include "scenes/scene.h"

#include <string.h>

enum {
    MOST_HEARD = 32
};

static ringmc_client *client;
static struct sim_loop *loop;
static ringmc_trace heard[MOST_HEARD];
static size_t heard_count;

static void hear(void *data, const ringmc_trace *trace)
{
    ck_assert_ptr_eq(data, sim_this_fiber());
    ck_assert_uint_lt(heard_count, MOST_HEARD);
    ringmc_trace *copy = &heard[heard_count++];
    *copy = *trace;
    copy->server = text("%s", trace->server);
    copy->key = text("%.*s", (int)trace->key_len, trace->key);
    copy->cause = text("%s", trace->cause);

    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    ringmc_metrics_free(metrics);
}

static void begin(const char *list, const char *name, const char *value, bool has_loop)
{
    scene_begin(strlen(list));
    ringmc_options *options = ringmc_options_new(NULL);
    assert_ok(ringmc_options_set(options, "namespace", text("%060d", 0), NULL));
    assert_ok(ringmc_options_set(options, name, value, NULL));
    ringmc_options_set_trace_callback(options, hear, sim_this_fiber());
    assert_ok(ringmc_client_new(list_of(list), options, &client, NULL));
    ringmc_options_free(options);
    loop = has_loop ? sim_loop_new(client) : NULL;
    heard_count = 0;
}

static void end(void)
{
    if (loop) {
        sim_loop_free(loop);
    }
    ringmc_client_free(client);
    scene_end();
}

static void note_count(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)batch, (void)status;
    *(size_t *)data = heard_count;
}

/* All must have been heard by the batch's end. */
static void run_traced(ringmc_batch *batch)
{
    size_t count_at_end = 0;
    heard_count = 0;
    if (!loop) {
        (void)ringmc_batch_run(batch, NULL);
        return;
    }
    assert_ok(
        ringmc_channel_submit(sim_loop_channel(loop), batch, note_count, &count_at_end, NULL));
    sim_loop_drain(loop);
    ck_assert_uint_eq(count_at_end, heard_count);
}

static void run_one(ringmc_op op, const char *key, const char *value)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    (void)add_entry(batch, op, key, value);
    run_traced(batch);
    ringmc_batch_free(batch);
}

static const char *address(size_t index)
{
    return sim_server_address(server(index));
}

static void assert_heard(size_t index, ringmc_op op, const char *on, ringmc_status status)
{
    ck_assert_uint_lt(index, heard_count);
    ck_assert_int_eq(heard[index].op, op);
    ck_assert_str_eq(heard[index].server, on);
    ck_assert_int_eq(heard[index].status, status);
    ck_assert((status < 0) == (heard[index].cause[0] != '\0'));
}

START_TEST(each_entry_is_heard_with_its_own_servers_time)
{
    begin("01", "namespace", "n:", _i);
    const char *slow = key_on(client, 0);
    const char *fast = key_on(client, 1);
    ringmc_batch *batch = ringmc_batch_new(client);
    (void)add_entry(batch, RINGMC_OP_GET, slow, NULL);
    (void)add_entry(batch, RINGMC_OP_SET, fast, "four");
    (void)add_entry(batch, RINGMC_OP_GET, fast, NULL);
    (void)add_entry(batch, RINGMC_OP_GET, "bad key", NULL);
    sim_server_limits(server(0))->command_time = 100 * SIM_MS;
    for (size_t round = 0; round < 2; round++) {
        run_traced(batch);
        ck_assert_uint_eq(heard_count, 4);
        assert_heard(0, RINGMC_OP_SET, address(1), RINGMC_OK);
        assert_heard(1, RINGMC_OP_GET, address(1), RINGMC_OK);
        assert_heard(2, RINGMC_OP_GET, address(0), RINGMC_MISS);
        assert_heard(3, RINGMC_OP_GET, "", RINGMC_EKEY);
        ck_assert_str_eq(heard[1].key, fast);
        ck_assert_str_eq(heard[3].key, "bad key");
        ck_assert(heard[0].value_len == 4 && heard[1].value_len == 4 && heard[2].value_len == 0);
        ck_assert(heard[0].batch == batch && !heard[0].is_auxiliary);
        ck_assert_uint_lt(heard[1].duration_us, 30 * SIM_MS);
        ck_assert_uint_ge(heard[2].duration_us, 100 * SIM_MS);
    }
    ringmc_batch_free(batch);
    end();
}
END_TEST

START_TEST(each_attempt_of_a_failover_is_heard_and_no_probe)
{
    begin("01", "timeout", "500ms", _i);
    const char *key = key_on(client, 0);
    sim_server_freeze(server(0));
    run_one(RINGMC_OP_SET, key, "v");
    ck_assert_uint_eq(heard_count, 2);
    assert_heard(0, RINGMC_OP_SET, address(0), RINGMC_ETIMEOUT);
    assert_heard(1, RINGMC_OP_SET, address(1), RINGMC_OK);
    ck_assert_uint_ge(heard[0].duration_us, 500 * SIM_MS);
    ck_assert_uint_ge(heard[1].delay_us, 500 * SIM_MS);
    ck_assert_uint_lt(heard[1].duration_us, SIM_MS);

    sim_server_thaw(server(0));
    assert_ok(ringmc_client_upkeep(client, 10000, NULL));
    ck_assert_uint_eq(heard_count, 2);
    end();
}
END_TEST

START_TEST(an_entry_for_a_server_that_is_out_is_heard_without_one)
{
    begin("01", "failover", "off", _i);
    const char *key = key_on(client, 0);
    sim_server_kill(server(0));
    run_one(RINGMC_OP_GET, key, NULL);
    ck_assert_uint_eq(heard_count, 1);
    assert_heard(0, RINGMC_OP_GET, address(0), RINGMC_EDOWN);
    run_one(RINGMC_OP_GET, key, NULL);
    ck_assert_uint_eq(heard_count, 1);
    assert_heard(0, RINGMC_OP_GET, "", RINGMC_EDOWN);
    end();
}
END_TEST

START_TEST(each_replica_is_heard)
{
    begin("01", "replicas", "2", _i);
    const char *key = key_on(client, 0);
    run_one(RINGMC_OP_SET, key, "1");
    ck_assert_uint_eq(heard_count, 2);
    ck_assert_str_ne(heard[0].server, heard[1].server);
    ck_assert(!heard[0].is_auxiliary && !heard[1].is_auxiliary);
    run_one(RINGMC_OP_INCR, key, NULL);
    assert_heard(0, RINGMC_OP_INCR, address(0), RINGMC_OK);
    assert_heard(1, RINGMC_OP_DELETE, address(1), RINGMC_OK);
    ck_assert(!heard[0].is_auxiliary && heard[1].is_auxiliary);
    run_one(RINGMC_OP_DELETE, key, NULL);
    ck_assert_uint_eq(heard_count, 2);
    end();
}
END_TEST

START_TEST(a_hedged_read_is_heard_on_both_servers)
{
    begin("01", "replicas", "2", _i);
    const char *key = key_on(client, 0);
    run_one(RINGMC_OP_SET, key, "v");
    sim_server_limits(server(0))->command_time = 200 * SIM_MS;
    run_one(RINGMC_OP_GET, key, NULL);
    ck_assert_uint_eq(heard_count, 2);
    assert_heard(0, RINGMC_OP_GET, address(1), RINGMC_OK);
    assert_heard(1, RINGMC_OP_GET, address(0), RINGMC_ECANCELED);
    end();
}
END_TEST

START_TEST(a_checked_read_of_a_stand_in_is_heard_once)
{
    begin("012", "journal", "shared", _i);
    const char *key = key_on(client, 0);
    sim_server_kill(server(0));
    run_one(RINGMC_OP_SET, key, "v");
    const char *stand_in = heard[heard_count - 1].server;
    run_one(RINGMC_OP_GET, key, NULL);
    ck_assert_uint_eq(heard_count, 1);
    assert_heard(0, RINGMC_OP_GET, stand_in, RINGMC_OK);
    end();
}
END_TEST

START_TEST(a_cancelled_request_is_heard_once)
{
    begin("0", "timeout", "500ms", true);
    size_t count_at_end = 0;
    ringmc_batch *batch = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_VERSION, NULL, NULL));
    run_traced(batch);
    assert_heard(0, RINGMC_OP_VERSION, address(0), RINGMC_OK);
    ck_assert_uint_eq(heard[0].key_len, 0);

    ringmc_batch_clear(batch);
    (void)add_entry(batch, RINGMC_OP_GET, "k", NULL);
    sim_server_limits(server(0))->command_time = 100 * SIM_MS;
    assert_ok(
        ringmc_channel_submit(sim_loop_channel(loop), batch, note_count, &count_at_end, NULL));
    sim_loop_run(loop, 10 * SIM_MS);
    ringmc_channel_cancel(sim_loop_channel(loop), batch);
    sim_loop_run(loop, SIM_SECOND);
    ck_assert(count_at_end == 2 && heard_count == 2);
    assert_heard(1, RINGMC_OP_GET, address(0), RINGMC_ECANCELED);
    ringmc_batch_free(batch);
    end();
}
END_TEST

static ringmc_status fill_value(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)data, (void)key, (void)key_len;
    return ringmc_fill_set(fill, "v", 1, 0);
}

START_TEST(a_fetchers_own_items_are_auxiliary)
{
    begin("0", "timeout", "500ms", false);
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client, fill_value, 0);
    ringmc_fetcher_set_absent_s(fetcher, (uint32_t)_i);
    ringmc_item *item = NULL;
    assert_ok(ringmc_fetch(fetcher, "k", 1, NULL, &item, NULL));
    size_t callers = 0;
    for (size_t i = 0; i < heard_count; i++) {
        ck_assert(heard[i].is_auxiliary == (strcmp(heard[i].key, "k") != 0));
        callers += !heard[i].is_auxiliary;
    }
    ck_assert(callers == 3 && heard_count > callers);
    ringmc_item_free(item);
    ringmc_fetcher_free(fetcher);
    end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_entry_is_heard_with_its_own_servers_time, 0, 2);
    tcase_add_loop_test(tests, each_attempt_of_a_failover_is_heard_and_no_probe, 0, 2);
    tcase_add_loop_test(tests, an_entry_for_a_server_that_is_out_is_heard_without_one, 0, 2);
    tcase_add_loop_test(tests, each_replica_is_heard, 0, 2);
    tcase_add_loop_test(tests, a_hedged_read_is_heard_on_both_servers, 0, 2);
    tcase_add_loop_test(tests, a_checked_read_of_a_stand_in_is_heard_once, 0, 2);
    tcase_add_test(tests, a_cancelled_request_is_heard_once);
    tcase_add_loop_test(tests, a_fetchers_own_items_are_auxiliary, 0, 2);
}
