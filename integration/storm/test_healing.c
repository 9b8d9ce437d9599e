/* With replicas: copies that come back after a restart, and gets that pass a silent server by. */
#include "storm/homes.h"

enum {
    SERVERS = 3,
    KEYS = 60,
    FLAGS = 7,
    LIFETIME_S = 3000
};

static const char *const protocols[] = {"text", "binary"};

static const char *key_number(size_t number)
{
    return textf("key:%zu", number);
}

static void store_all(ringmc_client *client)
{
    for (size_t i = 0; i < KEYS; i++) {
        assert_ok(ringmc_set(client, TEXT(key_number(i)), TEXT("v"), LIFETIME_S, FLAGS, NULL));
    }
}

static void read_all(ringmc_client *client)
{
    for (size_t i = 0; i < KEYS; i++) {
        assert_reads(client, key_number(i), "v");
    }
}

/* On a busy machine a shorter `hedge` could give up a check. */
START_TEST(keys_that_are_read_survive_a_rolling_restart)
{
    struct pool *pool = start_pool(SERVERS);
    ringmc_client *client =
        make_client(pool->list, ARGS("replicas", "2", "protocol", protocols[_i], "hedge", "1h"));
    store_all(client);
    for (size_t i = 0; i < SERVERS; i++) {
        restart_server(&pool->servers[i]);
        read_all(client);
    }
    for (size_t i = 0; i < 2 * KEYS; i++) {
        const char *key = key_number(i / 2);
        const struct server *home = &pool->servers[home_of(pool->list, key, i % 2)];
        assert_holds(home, key, "v");
        ck_assert_uint_eq(server_item(home, key).flags, FLAGS);
        assert_lifetime(server_item(home, key).ttl_s, LIFETIME_S);
    }
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

/* It hangs up on the question for the lifetime. */
START_TEST(a_server_that_speaks_only_binary_is_read_in_place)
{
    struct pool *pool = start_pool_with(2, &(struct server_config){.args = ARGS("-B", "binary")});
    ringmc_client *client = make_client(pool->list, ARGS("replicas", "2", "protocol", "binary"));
    store_all(client);
    restart_server(&pool->servers[0]);
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = key_number(i);
        ringmc_item *item = NULL;
        assert_ok(ringmc_gets(client, TEXT(key), &item, NULL));
        assert_ok(ringmc_cas(client, TEXT(key), TEXT("w"), 0, 0, ringmc_item_cas(item), NULL));
        ringmc_item_free(item);
        assert_reads(client, key, "w");
    }
    ck_assert_uint_eq(metric_of(client, 1, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

/* Without them, nothing could tell that the original has changed under a copy. */
START_TEST(servers_without_cas_values_are_not_repaired)
{
    struct pool *pool = start_pool_with(2, &(struct server_config){.args = ARGS("-C")});
    ringmc_client *client =
        make_client(pool->list, ARGS("replicas", "2", "protocol", protocols[_i], "hedge", "1h"));
    store_all(client);
    restart_server(&pool->servers[0]);
    read_all(client);
    for (size_t i = 0; i < KEYS; i++) {
        assert_holds(&pool->servers[0], key_number(i), NULL);
    }
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(gets_pass_a_server_that_withholds_its_replies)
{
    struct pool *pool = start_pool(2);
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    const char *list =
        textf("%s,%s", relay_endpoint(relay)->address, pool->servers[1].endpoint.address);
    ringmc_client *client = make_client(
        list, ARGS("replicas", "2", "protocol", protocols[_i], "timeout", "1h", "deadline", "1h"));
    set_numbered(client, KEYS, "old");
    relay_cut_replies(relay);
    assert_numbered(client, KEYS, "old");
    assert_reads(client, "key:0", "old:0");
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_UP), 1);

    /* The late replies must not pass for those of later requests. */
    relay_pass(relay);
    set_numbered(client, KEYS, "new");
    assert_numbered(client, KEYS, "new");
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_CONNECTS), 1);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, keys_that_are_read_survive_a_rolling_restart, protocols);
    tcase_add_test(tests, a_server_that_speaks_only_binary_is_read_in_place);
    add_table_test(tests, servers_without_cas_values_are_not_repaired, protocols);
    add_table_test(tests, gets_pass_a_server_that_withholds_its_replies, protocols);
}
