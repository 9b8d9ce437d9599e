/* A dead server is ejected, and failures are told apart. */
#include "client/checks.h"

enum {
    KEYS = 2000,
    DEAD = 2
};

static void run_on_all_keys(ringmc_batch *batch, ringmc_op op, const char *value)
{
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < KEYS; i++) {
        add_entry(batch, op, textf("key:%zu", i), value);
    }
    assert_ok(ringmc_batch_run(batch, NULL));
}

static const char *const dialects[] = {"libmemcached", "twemproxy", "stable"};

START_TEST(only_the_dead_servers_keys_move)
{
    struct pool *pool = start_pool(4);
    ringmc_client *client =
        make_client(list_with(pool, ARGS(":1", ":3", ":2", ":5")), ARGS("dialect", dialects[_i]));
    ringmc_batch *batch = ringmc_batch_new(client);
    run_on_all_keys(batch, RINGMC_OP_SET, "old");
    const uint64_t lost = server_stat(&pool->servers[DEAD], "curr_items");
    ck_assert_uint_gt(lost, 0);
    server_kill(&pool->servers[DEAD]);

    run_on_all_keys(batch, RINGMC_OP_GET, NULL);
    size_t misses = 0;
    for (size_t i = 0; i < KEYS; i++) {
        const bool has_moved = route_of(client, textf("key:%zu", i)) == DEAD;
        assert_entry(ringmc_batch_entry(batch, i), has_moved ? RINGMC_MISS : RINGMC_OK);
        misses += has_moved;
    }
    ck_assert_uint_eq(misses, lost);

    run_on_all_keys(batch, RINGMC_OP_SET, "new");
    run_on_all_keys(batch, RINGMC_OP_GET, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        assert_hit(ringmc_batch_entry(batch, i), "new");
    }
    uint64_t held = 0;
    for (size_t i = 0; i < pool->count; i++) {
        ck_assert_uint_eq(metric_of(client, i, RINGMC_METRIC_UP), i != DEAD);
        held += i == DEAD ? 0 : server_stat(&pool->servers[i], "curr_items");
    }
    ck_assert_uint_eq(held, KEYS);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static void note_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    const char **log = data;
    *log = textf("%s%s|%s|%s\n", *log, ringmc_event_text(event), server, cause);
}

START_TEST(the_first_call_moves_and_the_operator_is_told)
{
    struct pool *pool = start_pool(2);
    server_kill(&pool->servers[1]);
    const char *log = "";
    ringmc_options *options = make_options(NULL);
    ringmc_options_set_event_callback(options, note_event, &log);
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new(pool->list, options, &client, NULL));
    ringmc_options_free(options);

    const char *key = key_on(client, 1, 0);
    set_text(client, key, "v");
    ck_assert_pstr_eq(server_item(&pool->servers[0], key).value, "v");
    assert_contains(log, textf("ejected|%s|cannot connect", pool->servers[1].endpoint.address));
    assert_contains(log, "ring rebuilt");
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(a_timeout_and_a_dead_server_are_told_apart)
{
    struct pool *pool = start_pool(2);
    ringmc_client *client = make_client(pool->list, ARGS("failover", "off", "timeout", "100ms"));
    server_freeze(&pool->servers[0]);
    server_kill(&pool->servers[1]);

    const ringmc_status expected[] = {RINGMC_ETIMEOUT, RINGMC_EDOWN, RINGMC_EUNCERTAIN,
                                      RINGMC_EDOWN};
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        add_entry(batch, i < 2 ? RINGMC_OP_GET : RINGMC_OP_INCR, key_on(client, i % 2, 0), NULL);
    }
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        const char *address = pool->servers[i % 2].endpoint.address;
        assert_entry(entry, expected[i]);
        ck_assert_str_eq(ringmc_entry_server(entry), address);
        assert_contains(ringmc_entry_message(entry), address);
        assert_contains(ringmc_entry_message(entry), i % 2 == 0 ? "timed out" : "refused");
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(with_every_server_dead_a_get_is_no_miss)
{
    struct pool *pool = start_pool(2);
    ringmc_client *client = make_client(pool->list, ARGS("retry", "10ms"));
    server_kill(&pool->servers[0]);
    server_kill(&pool->servers[1]);
    for (int i = 0; i < 3; i++) {
        ringmc_error error;
        assert_status(try_get(client, "k", &error), RINGMC_EDOWN);
        assert_contains(error.message, "refused");
    }
    restart_server(&pool->servers[0]);
    wait_until(try_get(client, "k", NULL) == RINGMC_MISS);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(a_question_for_each_server_does_not_move)
{
    struct pool *pool = start_pool(3);
    ringmc_client *client = make_client(pool->list, NULL);
    server_kill(&pool->servers[1]);
    ringmc_batch *batch = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_VERSION, NULL, NULL));
    for (int run = 0; run < 2; run++) {
        assert_status(ringmc_batch_run(batch, NULL), RINGMC_EDOWN);
        for (size_t i = 0; i < pool->count; i++) {
            assert_entry(ringmc_batch_entry(batch, i), i == 1 ? RINGMC_EDOWN : RINGMC_OK);
        }
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, only_the_dead_servers_keys_move, dialects);
    tcase_add_test(tests, the_first_call_moves_and_the_operator_is_told);
    tcase_add_test(tests, a_timeout_and_a_dead_server_are_told_apart);
    tcase_add_test(tests, with_every_server_dead_a_get_is_no_miss);
    tcase_add_test(tests, a_question_for_each_server_does_not_move);
}
