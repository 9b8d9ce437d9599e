/* ringmc and the real libmemcached share a pool. */
#include "peers/samples.h"

#include <libmemcached/memcached.h>
#include <stdlib.h>
#include <string.h>

enum {
    SERVER_COUNT = 4
};

struct behavior {
    memcached_behavior_t flag;
    uint64_t value; /* 0 ends a list */
};

static const struct dialect {
    const char *name;
    struct behavior behaviors[3];
} dialects[] = {
    {"libmemcached", {{MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, 1}}},
    {"libmemcached-consistent", {{MEMCACHED_BEHAVIOR_KETAMA, 1}}},
    {"libmemcached-consistent-md5",
     {{MEMCACHED_BEHAVIOR_KETAMA, 1}, {MEMCACHED_BEHAVIOR_HASH, MEMCACHED_HASH_MD5}}},
    {"libmemcached-modula", {{0}}},
};

static const uint32_t equal_weights[SERVER_COUNT] = {1, 1, 1, 1};
static const uint32_t unequal_weights[SERVER_COUNT] = {3, 2, 7, 4};

/* Both clients, set up alike on one pool. */
struct pair {
    struct pool *pool;
    const char *list;
    memcached_st *peer;
    ringmc_client *client;
};

#define assert_peer(peer, call)                                                                    \
    do {                                                                                           \
        const memcached_return_t result = (call);                                                  \
        if (result != MEMCACHED_SUCCESS) {                                                         \
            ck_abort_msg("%s: %s", #call, memcached_strerror(peer, result));                       \
        }                                                                                          \
    } while (0)

static memcached_st *new_peer(const struct dialect *dialect)
{
    memcached_st *peer = memcached_create(NULL);
    ck_assert_ptr_nonnull(peer);
    assert_peer(peer, memcached_behavior_set(peer, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, PATIENCE_MS));
    assert_peer(peer, memcached_behavior_set(peer, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1));
    for (const struct behavior *behavior = dialect->behaviors; behavior->value; behavior++) {
        assert_peer(peer, memcached_behavior_set(peer, behavior->flag, behavior->value));
    }
    return peer;
}

static void add_to_peer(memcached_st *peer, const struct endpoint *endpoint, uint32_t weight)
{
    if (endpoint->host) {
        assert_peer(peer,
                    memcached_server_add_with_weight(peer, endpoint->host, endpoint->port, weight));
    } else {
        assert_peer(peer,
                    memcached_server_add_unix_socket_with_weight(peer, endpoint->address, weight));
    }
}

static struct pair start_pair(const struct dialect *dialect, const uint32_t *weights,
                              const struct server_config *config)
{
    struct pair pair = {.pool = start_pool_with(SERVER_COUNT, config), .peer = new_peer(dialect)};
    const char *suffixes[SERVER_COUNT];
    for (size_t i = 0; i < SERVER_COUNT; i++) {
        add_to_peer(pair.peer, &pair.pool->servers[i].endpoint, weights[i]);
        suffixes[i] = textf(":%u", weights[i]);
    }
    pair.list = list_with(pair.pool, suffixes);
    pair.client = make_client(pair.list, ARGS("dialect", dialect->name));
    return pair;
}

static void set_up_client(struct pair *pair, const char *const *settings)
{
    ringmc_client_free(pair->client);
    pair->client = make_client(pair->list, settings);
}

static void stop_pair(struct pair *pair)
{
    ringmc_client_free(pair->client);
    memcached_free(pair->peer);
    pool_stop(pair->pool);
}

static void peer_stores(memcached_st *peer, const char *author, bool grouped)
{
    for (size_t i = 0; i < SAMPLE_COUNT; i++) {
        const struct sample sample = sample_by(author, i);
        const char *route = grouped ? sample.group : sample.key;
        assert_peer(peer,
                    memcached_set_by_key(peer, route, strlen(route), sample.key, strlen(sample.key),
                                         sample.value, sample.length, 0, sample.flags));
    }
}

static void peer_expects(memcached_st *peer, const char *author, bool grouped)
{
    for (size_t i = 0; i < SAMPLE_COUNT; i++) {
        const struct sample sample = sample_by(author, i);
        const char *route = grouped ? sample.group : sample.key;
        size_t length = 0;
        uint32_t flags = 0;
        memcached_return_t status = MEMCACHED_FAILURE;
        char *value = memcached_get_by_key(peer, route, strlen(route), sample.key,
                                           strlen(sample.key), &length, &flags, &status);
        assert_peer(peer, status);
        assert_sample(&sample, value, length, flags);
        free(value);
    }
}

/* Each reads all that the other wrote. */
static void exchange(const struct pair *pair, bool grouped)
{
    peer_stores(pair->peer, "peer", grouped);
    expect_samples(pair->client, "peer", grouped);
    store_samples(pair->client, "ringmc", grouped);
    peer_expects(pair->peer, "ringmc", grouped);
    assert_all_hold_items(pair->pool);
}

static void exchange_and_stop(struct pair pair)
{
    exchange(&pair, false);
    stop_pair(&pair);
}

START_TEST(with_equal_weights)
{
    exchange_and_stop(start_pair(&dialects[_i], equal_weights, NULL));
}
END_TEST

START_TEST(with_unequal_weights)
{
    exchange_and_stop(start_pair(&dialects[_i], unequal_weights, NULL));
}
END_TEST

START_TEST(over_ipv6_and_unix_sockets)
{
    const struct server_config configs[] = {{.ipv6 = true}, {.socket_folder = temp_folder()}};
    exchange_and_stop(start_pair(&dialects[0], unequal_weights, &configs[_i]));
}
END_TEST

START_TEST(by_default_and_in_no_other_dialect)
{
    struct pair pair = start_pair(&dialects[0], equal_weights, NULL);
    set_up_client(&pair, NULL);
    exchange(&pair, false);
    for (size_t i = 1; i < COUNT_OF(dialects); i++) {
        set_up_client(&pair, ARGS("dialect", dialects[i].name));
        ck_assert_uint_lt(count_samples(pair.client, "peer", false), SAMPLE_COUNT / 2);
    }
    stop_pair(&pair);
}
END_TEST

START_TEST(with_group_keys)
{
    struct pair pair = start_pair(&dialects[_i], unequal_weights, NULL);
    exchange(&pair, true);
    ck_assert_uint_lt(count_samples(pair.client, "peer", false), SAMPLE_COUNT / 2);
    stop_pair(&pair);
}
END_TEST

static const struct {
    size_t dialect;
    bool hashed;
    bool grouped;
} namespaces[] = {
    {0, false, false}, {0, false, true},  {0, true, false},  {0, true, true},
    {1, false, false}, {2, false, false}, {3, false, false}, {3, true, false},
};

START_TEST(with_a_namespace)
{
    const struct dialect *dialect = &dialects[namespaces[_i].dialect];
    const bool hashed = namespaces[_i].hashed;
    struct pair pair = start_pair(dialect, unequal_weights, NULL);
    assert_peer(pair.peer, memcached_callback_set(pair.peer, MEMCACHED_CALLBACK_NAMESPACE, "app:"));
    assert_peer(pair.peer,
                memcached_behavior_set(pair.peer, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY, hashed));
    set_up_client(&pair, ARGS("dialect", dialect->name, "namespace", "app:", "hash-namespace",
                              hashed ? "on" : "auto"));
    exchange(&pair, namespaces[_i].grouped);

    set_up_client(&pair, ARGS("dialect", dialect->name));
    ck_assert_uint_eq(count_samples(pair.client, "peer", namespaces[_i].grouped), 0);
    stop_pair(&pair);
}
END_TEST

START_TEST(counters_and_cas_values_are_shared)
{
    struct pair pair = start_pair(&dialects[0], unequal_weights, NULL);
    memcached_st *peer = pair.peer;
    uint64_t count = 0;
    set_text(pair.client, "n", "40");
    assert_peer(peer, memcached_increment(peer, "n", 1, 1, &count));
    assert_ok(ringmc_incr(pair.client, "n", 1, 1, &count, NULL));
    ck_assert_uint_eq(count, 42);

    ringmc_item *item = NULL;
    assert_ok(ringmc_gets(pair.client, "n", 1, &item, NULL));
    assert_peer(peer, memcached_cas(peer, "n", 1, "7", 1, 0, 0, ringmc_item_cas(item)));
    assert_status(ringmc_cas(pair.client, "n", 1, "8", 1, 0, 0, ringmc_item_cas(item), NULL),
                  RINGMC_CHANGED);
    ringmc_item_free(item);
    stop_pair(&pair);
}
END_TEST

/* The pool has three kinds of user at once: libmemcached, ringmc, and either through the proxy. */
START_TEST(with_twemproxy_in_between)
{
    struct pair pair = start_pair(&dialects[0], unequal_weights, NULL);
    struct twemproxy proxy = twemproxy_start(pair.list, ARGS("hash: md5"));
    ringmc_client *through = make_client(proxy.server.endpoint.address, NULL);
    memcached_st *peer_through = new_peer(&dialects[0]);
    add_to_peer(peer_through, &proxy.server.endpoint, 1);

    exchange(&(struct pair){.pool = pair.pool, .peer = pair.peer, .client = through}, false);
    peer_stores(peer_through, "proxied-peer", false);
    expect_samples(pair.client, "proxied-peer", false);
    store_samples(pair.client, "direct", false);
    peer_expects(peer_through, "direct", false);

    memcached_free(peer_through);
    ringmc_client_free(through);
    twemproxy_stop(&proxy);
    stop_pair(&pair);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, with_equal_weights, dialects);
    add_table_test(tests, with_unequal_weights, dialects);
    tcase_add_loop_test(tests, over_ipv6_and_unix_sockets, 0, 2);
    tcase_add_test(tests, by_default_and_in_no_other_dialect);
    add_table_test(tests, with_group_keys, dialects);
    add_table_test(tests, with_a_namespace, namespaces);
    tcase_add_test(tests, counters_and_cas_values_are_shared);
    tcase_add_test(tests, with_twemproxy_in_between);
}
