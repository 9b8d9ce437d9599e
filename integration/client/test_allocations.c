/*
 * Each allocation fails in turn. A step then gives the right result or RINGMC_ENOMEM, and succeeds
 * when it is taken again: the client stays whole, and blames no server.
 */
#include "client/checks.h"
#include "support/counting_allocator.h"

#define TRY(call)                                                                                  \
    do {                                                                                           \
        const ringmc_status tried = (call);                                                        \
        if (tried != RINGMC_OK) {                                                                  \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

enum {
    KEYS = 40
};

typedef ringmc_status step_fn(ringmc_client *client);

/* A scenario takes no arguments. */
static struct pool *pool;
static struct relay *relay;
static const char *list;
static const char *large_value;
static step_fn *step;

static ringmc_status configure(ringmc_options *options)
{
    TRY(ringmc_options_set(options, "namespace", "app:", NULL));
    TRY(ringmc_options_set(options, "hash-tag", "{}", NULL));
    TRY(ringmc_options_set(options, "retry", "1ms", NULL));
    TRY(ringmc_options_set(options, "deadline", "60s", NULL));
    return ringmc_options_set(options, "timeout", "60s", NULL);
}

static ringmc_status open_client(const ringmc_allocator *allocator, ringmc_client **client)
{
    ringmc_options *options = ringmc_options_new(allocator);
    ringmc_status status = options ? configure(options) : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        status = ringmc_client_new(list, options, client, NULL);
    }
    ringmc_options_free(options);
    require((*client != NULL) == (status == RINGMC_OK));
    return status;
}

static ringmc_status scenario(const ringmc_allocator *allocator)
{
    ringmc_client *client = NULL;
    TRY(open_client(allocator, &client));
    const ringmc_status status = step(client);
    if (status == RINGMC_ENOMEM) {
        /* A write that was given up may still land, so for a while its key is deleted unread. */
        ringmc_status again = RINGMC_MISS;
        wait_until((again = step(client)) != RINGMC_MISS);
        assert_ok(again);
    }
    ringmc_client_free(client);
    return status;
}

static void fail_each_allocation_of(step_fn *chosen, const char *servers)
{
    step = chosen;
    list = servers;
    large_value = textf("%0100000d", 1);
    fail_each_allocation(scenario);
}

static ringmc_status read_metric(ringmc_client *client, size_t server, ringmc_metric metric,
                                 uint64_t *value)
{
    ringmc_metrics *metrics = NULL;
    TRY(ringmc_client_copy_metrics(client, &metrics, NULL));
    *value = ringmc_metrics_value(metrics, server, metric);
    ringmc_metrics_free(metrics);
    return RINGMC_OK;
}

static ringmc_status check_first_server_stayed(ringmc_client *client)
{
    uint64_t ejections = 0;
    TRY(read_metric(client, 0, RINGMC_METRIC_EJECTIONS, &ejections));
    require(ejections == 0);
    return RINGMC_OK;
}

static ringmc_status round_trip(ringmc_client *client, const char *key, const char *value)
{
    ringmc_item *item = NULL;
    TRY(ringmc_set(client, TEXT(key), TEXT(value), 0, 0, NULL));
    TRY(ringmc_get(client, TEXT(key), &item, NULL));
    require(item_is(item, TEXT(value)));
    ringmc_item_free(item);
    return RINGMC_OK;
}

static ringmc_status single_calls(ringmc_client *client)
{
    TRY(round_trip(client, "k", large_value));
    TRY(round_trip(client, "n", "41"));
    uint64_t count = 0;
    TRY(ringmc_incr(client, TEXT("n"), 1, &count, NULL));
    require(count == 42);
    ringmc_item *item = NULL;
    TRY(ringmc_gats(client, TEXT("n"), 100, &item, NULL));
    require(item_is(item, TEXT("42")));
    ringmc_item_free(item);
    TRY(ringmc_delete(client, TEXT("n"), NULL));

    const ringmc_status refusal = try_get(client, "a bad key", NULL);
    TRY(refusal == RINGMC_EKEY ? RINGMC_OK : refusal);
    ringmc_servers *servers = NULL;
    TRY(ringmc_client_copy_servers(client, &servers, NULL));
    require(ringmc_servers_count(servers) == 1);
    ringmc_servers_free(servers);
    return check_first_server_stayed(client);
}

START_TEST(in_creation_and_single_calls)
{
    pool = start_pool(1);
    fail_each_allocation_of(single_calls, pool->list);
    fail_each_allocation_of(single_calls, textf("localhost:%d", pool->servers[0].endpoint.port));
    pool_stop(pool);
}
END_TEST

static const char *value_of(size_t key)
{
    return key % 10 == 0 ? large_value : large_value + strlen(large_value) - 50 * key;
}

static ringmc_status fill_and_run(ringmc_batch *batch, bool asks_each_server)
{
    for (size_t i = 0; i < 2 * KEYS; i++) {
        const char *key = textf("%0200zu", i / 2);
        ringmc_entry *entry = i % 2 ? add_entry(batch, RINGMC_OP_GET, key, NULL)
                                    : add_entry(batch, RINGMC_OP_SET, key, value_of(i / 2));
        ringmc_entry_set_group(entry, key + 100, 100);
    }
    if (asks_each_server) {
        TRY(ringmc_batch_add_per_server(batch, RINGMC_OP_STATS, NULL, NULL));
    }
    const ringmc_status status = ringmc_batch_run(batch, NULL);
    bool has_missed = false;
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        const bool follows_failure =
            i % 2 == 1 && ringmc_entry_status(ringmc_batch_entry(batch, i - 1)) == RINGMC_ENOMEM;
        if (ringmc_entry_status(entry) == RINGMC_ENOMEM || follows_failure) {
            assert_status(status, RINGMC_ENOMEM);
        } else if (ringmc_entry_status(entry) == RINGMC_MISS) {
            has_missed = true;
        } else if (i >= 2 * KEYS) {
            assert_entry(entry, RINGMC_OK);
            assert_contains(ringmc_item_value(ringmc_entry_item(entry)), "\nevictions ");
        } else if (i % 2 == 1) {
            assert_hit(entry, value_of(i / 2));
        } else {
            assert_entry(entry, RINGMC_OK);
        }
    }
    return status == RINGMC_OK && has_missed ? RINGMC_MISS : status;
}

static ringmc_status run_batch(ringmc_client *client, bool asks_each_server)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_status status = batch ? fill_and_run(batch, asks_each_server) : RINGMC_ENOMEM;
    ringmc_batch_free(batch);
    return status == RINGMC_OK ? check_first_server_stayed(client) : status;
}

static ringmc_status batch_with_stats(ringmc_client *client)
{
    return run_batch(client, true);
}

static ringmc_status batch_of_keys(ringmc_client *client)
{
    return run_batch(client, false);
}

START_TEST(in_a_batch)
{
    pool = start_pool(3);
    fail_each_allocation_of(batch_with_stats, pool->list);
    pool_stop(pool);
}
END_TEST

START_TEST(in_a_batch_that_meets_a_dead_server)
{
    pool = start_pool(3);
    server_kill(&pool->servers[1]);
    fail_each_allocation_of(batch_of_keys, pool->list);
    pool_stop(pool);
}
END_TEST

/* Probes are made during calls. */
static ringmc_status await_second_server(ringmc_client *client)
{
    uint64_t is_up = 0;
    for (const int64_t start = now_ms(); !is_up; sleep_ms(1)) {
        require(now_ms() - start < PATIENCE_MS);
        TRY(round_trip(client, key_on(client, 0, 0), "v"));
        TRY(read_metric(client, 1, RINGMC_METRIC_UP, &is_up));
    }
    return RINGMC_OK;
}

static ringmc_status outage(ringmc_client *client)
{
    const char *key = key_on(client, 1, 0);
    relay_refuse(relay);
    relay_reset_all(relay);
    TRY(round_trip(client, key, "while it is out"));
    relay_pass(relay);
    TRY(await_second_server(client));
    TRY(round_trip(client, key, "when it is back"));
    return check_first_server_stayed(client);
}

START_TEST(in_an_outage_and_the_return)
{
    pool = start_pool(2);
    relay = relay_start(&pool->servers[1].endpoint);
    fail_each_allocation_of(
        outage, textf("%s,%s", pool->servers[0].endpoint.address, relay_endpoint(relay)->address));
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, in_creation_and_single_calls);
    tcase_add_test(tests, in_a_batch);
    tcase_add_test(tests, in_a_batch_that_meets_a_dead_server);
    tcase_add_test(tests, in_an_outage_and_the_return);
}
