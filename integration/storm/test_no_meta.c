/* Servers without meta commands: twemproxy, which hangs up on one, and an old memcached. */
#include "storm/homes.h"
#include "storm/old_server.h"
#include "storm/writes.h"

enum front {
    TWEMPROXY,
    OLD_SERVER,
    FRONT_COUNT
};

static struct pool *pool;
static struct twemproxy proxies[2];
static struct mock *mocks[2];
static const char *addresses[2];
static ringmc_client *client;

/* Two servers, each behind a front of its own. The client knows the first. */
static void start(enum front front, const char *const *settings)
{
    pool = start_pool(2);
    for (size_t i = 0; i < 2; i++) {
        if (front == TWEMPROXY) {
            proxies[i] = twemproxy_start(textf("%s:1", part_of(pool, i, 1)), NULL);
            addresses[i] = proxies[i].server.endpoint.address;
        } else {
            mocks[i] = old_server_start(&pool->servers[i]);
            addresses[i] = mock_endpoint(mocks[i])->address;
        }
    }
    client = make_client(addresses[0], settings);
}

static void stop(void)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    for (size_t i = 0; i < ringmc_metrics_count(metrics); i++) {
        ck_assert_uint_eq(ringmc_metrics_value(metrics, i, RINGMC_METRIC_EJECTIONS), 0);
    }
    ringmc_metrics_free(metrics);
    ringmc_client_free(client);
    for (size_t i = 0; i < 2; i++) {
        if (mocks[i]) {
            mock_stop(mocks[i]);
        } else {
            twemproxy_stop(&proxies[i]);
        }
    }
    pool_stop(pool);
}

static const char *both(void)
{
    return textf("%s,%s", addresses[0], addresses[1]);
}

/* Asking about meta commands costs two. It is done again after 100 ms, then 200 ms more, and so on.
 */
static uint64_t most_connections_in(int64_t duration_ms)
{
    uint64_t count = 3;
    for (int64_t pause_ms = 100; duration_ms >= pause_ms; pause_ms *= 2) {
        duration_ms -= pause_ms;
        count += 2;
    }
    return count;
}

START_TEST(meta_calls_are_not_supported_and_classic_ones_go_on)
{
    start(_i, ARGS("binary-keys", "on"));
    const int64_t began_ms = now_ms();
    for (size_t round = 0; round < 10; round++) {
        ringmc_item *item = NULL;
        ringmc_error error;
        assert_status(ringmc_inspect(client, TEXT("k"), &item, &error), RINGMC_ENOTSUP);
        assert_contains(error.message, "meta");
        set_text(client, "k", "v");
        assert_status(ringmc_invalidate(client, TEXT("k"), 0, NULL), RINGMC_ENOTSUP);
        assert_status(try_get(client, "a b", NULL), RINGMC_ENOTSUP);
        assert_status(ringmc_incr(client, TEXT("a b"), 1, NULL, NULL), RINGMC_ENOTSUP);
        assert_reads(client, "k", "v");
    }
    ck_assert_uint_le(metric_of(client, 0, RINGMC_METRIC_CONNECTS),
                      most_connections_in(now_ms() - began_ms));
    stop();
}
END_TEST

START_TEST(a_meta_entry_fails_alone_in_a_batch)
{
    start(_i, NULL);
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, "n", "0");
    for (size_t i = 0; i < 50; i++) {
        add_entry(batch, RINGMC_OP_INCR, "n", NULL);
        add_entry(batch, i % 2 ? RINGMC_OP_INVALIDATE : RINGMC_OP_INSPECT, "n", NULL);
    }
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ENOTSUP);
    for (size_t i = 0; i < 50; i++) {
        assert_entry(ringmc_batch_entry(batch, 2 * i + 1), RINGMC_OK);
        require(ringmc_entry_counter(ringmc_batch_entry(batch, 2 * i + 1)) == i + 1);
        assert_entry(ringmc_batch_entry(batch, 2 * i + 2), RINGMC_ENOTSUP);
    }
    ringmc_batch_free(batch);
    stop();
}
END_TEST

START_TEST(the_value_of_a_binary_key_is_never_run_as_a_command)
{
    start(_i, ARGS("binary-keys", "on"));
    set_text(client, "k", "v");
    assert_status(ringmc_set(client, TEXT("a b"), TEXT("delete k"), 0, 0, NULL), RINGMC_ENOTSUP);
    assert_reads(client, "k", "v");
    stop();
}
END_TEST

START_TEST(growing_and_shrinking_lose_no_hit)
{
    start(_i, NULL);
    set_numbered(client, 100, "v");
    assert_ok(ringmc_client_set_servers(client, both(), addresses[0], NULL));
    assert_numbered(client, 100, "v");
    set_numbered(client, 100, "w");
    assert_ok(ringmc_client_set_servers(client, addresses[0], both(), NULL));
    assert_numbered(client, 100, "w");
    stop();
}
END_TEST

START_TEST(a_set_or_delete_of_a_moved_key_leaves_nothing_old)
{
    start(_i, NULL);
    assert_ok(ringmc_client_set_servers(client, both(), addresses[0], NULL));
    const char *key = key_on(client, 1, 0);
    server_put(pool->servers, key, "old");
    set_text(client, key, "new");
    assert_holds(pool->servers, key, NULL);
    server_put(pool->servers, key, "old");
    assert_ok(ringmc_delete(client, TEXT(key), NULL));
    assert_reads(client, key, NULL);
    stop();
}
END_TEST

/* It cannot be copied, so a write may find no item. Later reads must agree with that answer. */
START_TEST(no_write_to_a_moved_key_is_followed_by_the_old_value)
{
    start(_i, NULL);
    assert_ok(ringmc_client_set_servers(client, both(), addresses[0], NULL));
    for (size_t i = 0; i < VALUE_WRITE_COUNT; i++) {
        const char *key = key_on(client, 1, i);
        server_put(pool->servers, key, OLD_VALUE);
        const ringmc_status status = apply_write(client, &writes[i], TEXT(key));
        ck_assert_int_ge(status, RINGMC_OK);
        /* A cas whose gets misses is never sent. */
        if (status == RINGMC_OK || writes[i].op != RINGMC_OP_CAS) {
            assert_reads(client, key, status == RINGMC_OK ? writes[i].value : NULL);
        }
    }
    stop();
}
END_TEST

START_TEST(replicas_need_no_meta_commands)
{
    start(_i, ARGS("replicas", "2"));
    assert_ok(ringmc_client_set_servers(client, both(), NULL, NULL));
    const char *key = key_on(client, 0, 0);
    for (size_t i = 0; i < VALUE_WRITE_COUNT; i++) {
        set_old(client, TEXT(key));
        assert_ok(apply_write(client, &writes[i], TEXT(key)));
        assert_written(pool->servers, key, &writes[i]);
        assert_holds(&pool->servers[1], key, writes[i].drops_other_copies ? NULL : writes[i].value);
    }
    set_text(client, key, "v");
    assert_status(ringmc_invalidate(client, TEXT(key), 0, NULL), RINGMC_ENOTSUP);
    assert_reads(client, key, "v");
    stop();
}
END_TEST

static ringmc_status fill_counted(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    ++*(size_t *)data;
    return ringmc_fill_set(fill, key, key_len, 0);
}

START_TEST(a_fetcher_works_unless_it_watches_the_age)
{
    start(_i, NULL);
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client, fill_counted, 100);
    ringmc_fetcher_set_lease_s(fetcher, 1000);
    ringmc_item *item = NULL;
    size_t fills = 0;
    for (size_t i = 0; i < 4; i++) {
        assert_ok(ringmc_fetch(fetcher, TEXT("k"), &fills, &item, NULL));
        ck_assert(item_is(item, TEXT("k")));
        ck_assert_uint_eq(fills, i / 2 + 1);
        ringmc_item_free(item);
        if (i == 1) {
            assert_ok(ringmc_delete(client, TEXT("k"), NULL));
        }
    }
    ringmc_fetcher_set_stale_s(fetcher, 10);
    assert_status(ringmc_fetch(fetcher, TEXT("k"), &fills, &item, NULL), RINGMC_ENOTSUP);
    ringmc_fetcher_free(fetcher);
    stop();
}
END_TEST

void add_tests(TCase *tests)
{
    const TTest *const all[] = {
        meta_calls_are_not_supported_and_classic_ones_go_on,
        a_meta_entry_fails_alone_in_a_batch,
        the_value_of_a_binary_key_is_never_run_as_a_command,
        growing_and_shrinking_lose_no_hit,
        a_set_or_delete_of_a_moved_key_leaves_nothing_old,
        no_write_to_a_moved_key_is_followed_by_the_old_value,
        replicas_need_no_meta_commands,
        a_fetcher_works_unless_it_watches_the_age,
    };
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        tcase_add_loop_test(tests, all[i], 0, FRONT_COUNT);
    }
}
