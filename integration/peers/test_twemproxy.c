/* ringmc beside a real twemproxy, on the same pool, and through it. */
#include "peers/samples.h"

#include <string.h>

enum {
    SERVER_COUNT = 4
};

static const struct layout {
    const char *dialect;
    const char *hash;
    const char *suffixes[SERVER_COUNT];
    bool tagged;
} layouts[] = {
    {"twemproxy", "md5", {":1", ":1", ":1", ":1"}, false},
    {"twemproxy", "md5", {":3", ":2", ":7", ":4"}, false},
    {"twemproxy", "md5", {":1 alpha", ":1 beta", ":1 gamma", ":1 delta"}, false},
    {"twemproxy", "md5", {":3 alpha", ":2", ":7 gamma", ":4"}, true},
    {"twemproxy-fnv1a64", "fnv1a_64", {":1", ":1", ":1", ":1"}, false},
    {"twemproxy-fnv1a64", "fnv1a_64", {":3 alpha", ":2 beta", ":7 gamma", ":4 delta"}, true},
    {"libmemcached", "md5", {":3", ":2", ":7", ":4"}, false},
};

static struct pool *pool;
static const char *list;
static struct twemproxy proxy;
static ringmc_client *beside;
static ringmc_client *through;

static void start(const struct layout *layout)
{
    pool = start_pool(SERVER_COUNT);
    list = list_with(pool, layout->suffixes);
    proxy = twemproxy_start(
        list, ARGS(textf("hash: %s", layout->hash), layout->tagged ? "hash_tag: '{}'" : NULL));
    beside = make_client(
        list, ARGS("dialect", layout->dialect, layout->tagged ? "hash-tag" : NULL, "{}"));
    through = make_client(proxy.server.endpoint.address, NULL);
}

/* Nothing in this suite is a reason to eject the proxy. */
static void stop(void)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(through, &metrics, NULL));
    ck_assert_uint_eq(ringmc_metrics_value(metrics, 0, RINGMC_METRIC_UP), 1);
    ck_assert_uint_eq(ringmc_metrics_value(metrics, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_metrics_free(metrics);

    ringmc_client_free(through);
    ringmc_client_free(beside);
    twemproxy_stop(&proxy);
    pool_stop(pool);
}

static struct held_item held(const char *key)
{
    return server_item(&pool->servers[route_of(beside, key)], key);
}

START_TEST(each_reads_what_the_other_placed)
{
    start(&layouts[_i]);
    store_samples(through, "proxy", false);
    expect_samples(beside, "proxy", false);
    store_samples(beside, "ringmc", false);
    expect_samples(through, "ringmc", false);
    assert_all_hold_items(pool);
}
END_TEST

START_TEST(names_and_tags_matter)
{
    start(&layouts[3]);
    store_samples(through, "proxy", false);
    ringmc_client *untagged = make_client(list, ARGS("dialect", "twemproxy"));
    ringmc_client *unnamed = make_client(list_with(pool, layouts[1].suffixes),
                                         ARGS("dialect", "twemproxy", "hash-tag", "{}"));
    ck_assert_uint_lt(count_samples(untagged, "proxy", false), SAMPLE_COUNT);
    ck_assert_uint_lt(count_samples(unnamed, "proxy", false), SAMPLE_COUNT);
    ringmc_client_free(untagged);
    ringmc_client_free(unnamed);
}
END_TEST

START_TEST(a_namespace_is_hashed_as_the_proxy_sees_it)
{
    start(&layouts[1]);
    ringmc_client *direct = make_client(list, ARGS("dialect", "twemproxy", "namespace", "app:"));
    ringmc_client *proxied = make_client(proxy.server.endpoint.address, ARGS("namespace", "app:"));
    store_samples(proxied, "proxy", false);
    expect_samples(direct, "proxy", false);
    store_samples(direct, "ringmc", false);
    expect_samples(proxied, "ringmc", false);
    ringmc_client_free(direct);
    ringmc_client_free(proxied);
}
END_TEST

/* Whether the proxy answers a get of `keys` in another order. Each value must equal its key. */
static bool proxy_reorders(const char *const *keys, size_t count)
{
    const char *request = "get";
    const char *in_order = "";
    for (size_t i = 0; i < count; i++) {
        request = textf("%s %s", request, keys[i]);
        if (held(keys[i]).value) {
            in_order = textf("%s%s ", in_order, keys[i]);
        }
    }
    struct stream stream = connect_to(&proxy.server.endpoint);
    ck_assert(stream_write_text(&stream, textf("%s\r\n", request)));
    const char *answered = "";
    while (strncmp(stream_read_line(&stream), "VALUE ", strlen("VALUE ")) == 0) {
        answered = textf("%s%s ", answered, stream_read_line(&stream));
    }
    stream_close(&stream);
    ck_assert_uint_eq(strlen(answered), strlen(in_order));
    return strcmp(answered, in_order) != 0;
}

START_TEST(reordered_hits_reach_their_entries)
{
    start(&layouts[0]);
    /* The servers take turns; every third key is absent, and the last ones are repeats. */
    const char *keys[60];
    ringmc_batch *batch = ringmc_batch_new(through);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        keys[i] = i < 48 ? key_on(beside, i % SERVER_COUNT, i / SERVER_COUNT) : keys[i - 48];
        if (i % 3 != 0) {
            set_text(beside, keys[i], keys[i]);
        }
        ringmc_batch_add(batch, _i ? RINGMC_OP_GETS : RINGMC_OP_GET, keys[i], strlen(keys[i]));
    }
    ck_assert(proxy_reorders(keys, COUNT_OF(keys)));

    assert_ok(ringmc_batch_run(batch, NULL));
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        assert_status(ringmc_entry_status(entry), i % 3 != 0 ? RINGMC_OK : RINGMC_MISS);
        if (i % 3 != 0) {
            ck_assert_str_eq(ringmc_item_value(ringmc_entry_item(entry)), keys[i]);
        }
    }
    ringmc_batch_free(batch);
}
END_TEST

START_TEST(the_item_commands_pass_through)
{
    start(&layouts[0]);
    assert_status(ringmc_replace(through, "k", 1, "x", 1, 0, 0, NULL), RINGMC_NOT_STORED);
    assert_ok(ringmc_add(through, "k", 1, "1", 1, 0, 0, NULL));
    assert_status(ringmc_add(through, "k", 1, "x", 1, 0, 0, NULL), RINGMC_NOT_STORED);
    assert_ok(ringmc_replace(through, "k", 1, "2", 1, 0, 0, NULL));
    assert_ok(ringmc_append(through, "k", 1, "3", 1, NULL));
    assert_ok(ringmc_prepend(through, "k", 1, "1", 1, NULL));
    uint64_t count = 0;
    assert_ok(ringmc_incr(through, "k", 1, 10, &count, NULL));
    assert_ok(ringmc_decr(through, "k", 1, 3, &count, NULL));
    ck_assert_uint_eq(count, 130);

    ringmc_item *item = NULL;
    assert_ok(ringmc_gets(through, "k", 1, &item, NULL));
    const uint64_t cas = ringmc_item_cas(item);
    ringmc_item_free(item);
    assert_ok(ringmc_cas(through, "k", 1, "new", 3, 0, 0, cas, NULL));
    assert_status(ringmc_cas(through, "k", 1, "x", 1, 0, 0, cas, NULL), RINGMC_CHANGED);
    assert_ok(ringmc_touch(through, "k", 1, 1000, NULL));
    ck_assert_str_eq(held("k").value, "new");
    ck_assert_int_gt(held("k").ttl_s, 800);
    assert_ok(ringmc_delete(through, "k", 1, NULL));
    assert_status(ringmc_delete(through, "k", 1, NULL), RINGMC_MISS);
}
END_TEST

START_TEST(gat_works_though_the_proxy_lacks_it)
{
    start(&layouts[0]);
    ringmc_item *item = NULL;
    assert_status((_i ? ringmc_gats : ringmc_gat)(through, "k", 1, 1000, &item, NULL), RINGMC_MISS);
    set_text(beside, "k", "value");
    assert_ok((_i ? ringmc_gats : ringmc_gat)(through, "k", 1, 1000, &item, NULL));
    ck_assert_str_eq(ringmc_item_value(item), "value");
    ck_assert_int_eq(ringmc_item_cas(item) != 0, _i);
    ringmc_item_free(item);
    ck_assert_int_gt(held("k").ttl_s, 800);
}
END_TEST

/* The proxy hangs up on a negative lifetime, which is the usual way to say this. */
START_TEST(a_past_expiry_passes_through)
{
    start(&layouts[0]);
    set_text(through, "k", "value");
    ringmc_batch *batch = ringmc_batch_new(through);
    ringmc_entry *entry = ringmc_batch_add(batch, _i ? RINGMC_OP_SET : RINGMC_OP_TOUCH, "k", 1);
    ringmc_entry_set_expiry(entry, 1);
    assert_ok(ringmc_batch_run(batch, NULL));
    ringmc_batch_free(batch);
    ck_assert_ptr_null(get_text(through, "k"));
}
END_TEST

static const struct {
    ringmc_op op;
    ringmc_status status;
} server_commands[] = {
    {RINGMC_OP_VERSION, RINGMC_OK},
    {RINGMC_OP_STATS, RINGMC_ENOTSUP},
    {RINGMC_OP_FLUSH, RINGMC_ENOTSUP},
};

START_TEST(a_command_that_the_proxy_lacks_ejects_nothing)
{
    start(&layouts[0]);
    set_text(beside, "k", "value");
    ringmc_batch *batch = ringmc_batch_new(through);
    assert_ok(ringmc_batch_add_per_server(batch, server_commands[_i].op, NULL, NULL));
    /* On new connections, on used ones, and many times in a row. */
    for (int round = 0; round < 10; round++) {
        assert_status(ringmc_batch_run(batch, NULL), server_commands[_i].status);
        if (round >= 5) {
            ck_assert_pstr_eq(get_text(through, "k"), "value");
        }
    }
    ringmc_batch_free(batch);
}
END_TEST

START_TEST(a_dead_server_behind_the_proxy_does_not_eject_it)
{
    start(&layouts[0]);
    const char *lost = key_on(beside, 0, 0);
    const char *kept = key_on(beside, 1, 0);
    set_text(through, kept, "value");
    server_kill(&pool->servers[0]);
    for (int round = 0; round < 5; round++) {
        ringmc_item *item = NULL;
        assert_status(ringmc_get(through, lost, strlen(lost), &item, NULL), RINGMC_ESERVER);
        assert_status(ringmc_set(through, lost, strlen(lost), "v", 1, 0, 0, NULL), RINGMC_ESERVER);
        ck_assert_pstr_eq(get_text(through, kept), "value");
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, stop);
    add_table_test(tests, each_reads_what_the_other_placed, layouts);
    tcase_add_test(tests, names_and_tags_matter);
    tcase_add_test(tests, a_namespace_is_hashed_as_the_proxy_sees_it);
    tcase_add_loop_test(tests, reordered_hits_reach_their_entries, 0, 2);
    tcase_add_test(tests, the_item_commands_pass_through);
    tcase_add_loop_test(tests, gat_works_though_the_proxy_lacks_it, 0, 2);
    tcase_add_loop_test(tests, a_past_expiry_passes_through, 0, 2);
    add_table_test(tests, a_command_that_the_proxy_lacks_ejects_nothing, server_commands);
    tcase_add_test(tests, a_dead_server_behind_the_proxy_does_not_eject_it);
}
