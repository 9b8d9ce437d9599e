/* Inspect, invalidate and binary keys, on a server that has meta commands. */
#include "storm/homes.h"
#include "storm/writes.h"

#include <stdlib.h>

#define BINARY "a\0 b\r\n\xff", 7

static struct pool *pool;
static ringmc_client *client;
static ringmc_item *item;

static void start(void)
{
    pool = start_pool(1);
    client = make_client(pool->list, ARGS("binary-keys", "on"));
}

static void stop(void)
{
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_item_free(item);
    ringmc_client_free(client);
    pool_stop(pool);
}

static ringmc_status inspect(const void *key, size_t key_len)
{
    ringmc_item_free(item);
    return ringmc_inspect(client, key, key_len, &item, NULL);
}

START_TEST(inspect_gives_value_flags_cas_and_lifetime)
{
    assert_status(inspect(TEXT("k")), RINGMC_MISS);
    ck_assert_ptr_null(item);
    assert_ok(ringmc_set(client, TEXT("k"), TEXT("EN\r\n"), 500, UINT32_MAX, NULL));
    const uint64_t requests = metric_of(client, 0, RINGMC_METRIC_REQUESTS);
    assert_ok(inspect(TEXT("k")));
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_REQUESTS), requests + 1);
    ck_assert(item_is(item, TEXT("EN\r\n")));
    ck_assert_uint_eq(ringmc_item_flags(item), UINT32_MAX);
    assert_lifetime(ringmc_item_ttl_s(item), 500);
    ck_assert(!ringmc_item_is_stale(item));

    assert_ok(ringmc_cas(client, TEXT("k"), "", 0, 0, 0, ringmc_item_cas(item), NULL));
    assert_ok(inspect(TEXT("k")));
    ck_assert(item_is(item, "", 0));
    ck_assert_int_eq(ringmc_item_ttl_s(item), -1);
}
END_TEST

START_TEST(inspect_gives_the_time_since_the_last_access)
{
    set_text(client, "k", "v");
    const uint64_t stored = server_stat(pool->servers, "uptime");
    wait_until(server_stat(pool->servers, "uptime") > stored);
    assert_ok(inspect(TEXT("k")));
    ck_assert_uint_ge(ringmc_item_idle_s(item), 1);
    ck_assert_uint_le(ringmc_item_idle_s(item), server_stat(pool->servers, "uptime"));
}
END_TEST

START_TEST(invalidate_marks_an_item_until_it_is_stored)
{
    const char *key = _i ? "with space" : "plain";
    assert_status(ringmc_invalidate(client, TEXT(key), 0, NULL), RINGMC_MISS);
    set_old(client, TEXT(key));
    assert_ok(inspect(TEXT(key)));
    const uint64_t cas = ringmc_item_cas(item);
    assert_ok(ringmc_invalidate(client, TEXT(key), 0, NULL));
    assert_reads(client, key, OLD_VALUE);
    /* The first read is told W and later ones Z. */
    for (size_t i = 0; i < 2; i++) {
        assert_ok(inspect(TEXT(key)));
        ck_assert(ringmc_item_is_stale(item));
        assert_lifetime(ringmc_item_ttl_s(item), OLD_TTL_S);
    }
    assert_status(ringmc_cas(client, TEXT(key), TEXT("x"), 0, 0, cas, NULL), RINGMC_CHANGED);
    assert_ok(ringmc_cas(client, TEXT(key), TEXT("x"), 0, 0, ringmc_item_cas(item), NULL));
    assert_ok(inspect(TEXT(key)));
    ck_assert(!ringmc_item_is_stale(item));
}
END_TEST

START_TEST(every_write_takes_a_binary_key)
{
    const struct write *write = &writes[_i];
    set_old(client, BINARY);
    assert_ok(apply_write(client, write, BINARY));
    assert_status(inspect(BINARY), write->value ? RINGMC_OK : RINGMC_MISS);
    if (write->value) {
        ck_assert_str_eq(ringmc_item_value(item), write->value);
        ck_assert_uint_eq(ringmc_item_flags(item), write->flags);
        assert_lifetime(ringmc_item_ttl_s(item), write->ttl_s);
        ck_assert(ringmc_item_is_stale(item) == (write->op == RINGMC_OP_INVALIDATE));
    }
    assert_holds(pool->servers, "a", NULL);
}
END_TEST

/* Each meets no item, text and numbers; the cas has the CAS value 0. */
static const ringmc_op ops[] = {
    RINGMC_OP_GET,    RINGMC_OP_GETS,  RINGMC_OP_GAT,     RINGMC_OP_GATS,
    RINGMC_OP_SET,    RINGMC_OP_ADD,   RINGMC_OP_REPLACE, RINGMC_OP_APPEND,
    RINGMC_OP_CAS,    RINGMC_OP_INCR,  RINGMC_OP_DECR,    RINGMC_OP_PREPEND,
    RINGMC_OP_DELETE, RINGMC_OP_TOUCH, RINGMC_OP_INSPECT, RINGMC_OP_INVALIDATE,
};

static void add_each_op(ringmc_batch *batch, const char *key)
{
    const char *const befores[] = {NULL, "text", "", "0", "9223372036854775807"};
    for (size_t i = 0; i < COUNT_OF(ops) * COUNT_OF(befores); i++) {
        const char *before = befores[i % COUNT_OF(befores)];
        add_entry(batch, before ? RINGMC_OP_SET : RINGMC_OP_DELETE, key, before);
        add_entry(batch, ops[i / COUNT_OF(befores)], key, "x");
        add_entry(batch, RINGMC_OP_GET, key, NULL);
    }
}

START_TEST(a_binary_key_gets_the_answers_that_a_text_key_gets)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    add_each_op(batch, "text");
    const size_t half = ringmc_batch_count(batch);
    add_each_op(batch, "not text");
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ENOTNUMBER);
    for (size_t i = 0; i < half; i++) {
        const ringmc_entry *text = ringmc_batch_entry(batch, i);
        const ringmc_entry *binary = ringmc_batch_entry(batch, half + i);
        assert_entry(binary, ringmc_entry_status(text));
        require(ringmc_entry_counter(binary) == ringmc_entry_counter(text));
        const ringmc_item *read = ringmc_entry_item(text);
        require(!read == !ringmc_entry_item(binary));
        if (read) {
            assert_hit(binary, ringmc_item_value(read));
            require(!ringmc_item_cas(read) == !ringmc_item_cas(ringmc_entry_item(binary)));
        }
    }
    ringmc_batch_free(batch);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_CONNECTS), 1);
}
END_TEST

START_TEST(every_byte_and_length_makes_a_key_of_its_own)
{
    unsigned char key[187];
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < 256 + 186; i++) {
            memset(key, 0, sizeof key);
            key[1] = i < 256 ? i : 0;
            key[0] = i < 256 ? ' ' : 0;
            const size_t length = i < 256 ? 2 : i - 255;
            if (round == 0) {
                assert_ok(ringmc_add(client, key, length, &i, sizeof i, 0, 0, NULL));
            } else {
                assert_ok(inspect(key, length));
                require(item_is(item, &i, sizeof i));
            }
        }
    }
    ringmc_error error;
    assert_status(ringmc_delete(client, key, sizeof key, &error), RINGMC_EKEY);
    assert_contains(error.message, "186");
}
END_TEST

START_TEST(a_text_key_stays_as_other_clients_know_it)
{
    const char *longest = textf("%0250d", 1);
    set_text(client, longest, "v");
    assert_holds(pool->servers, longest, "v");
    assert_ok(inspect(TEXT(longest)));
    /* The base64 of "a b", which must not be taken for it. */
    set_text(client, "YSBi", "text");
    assert_reads(client, "a b", NULL);
    /* Stored in base64 by another client, read as text. */
    ck_assert_str_eq(server_ask(pool->servers, "ms a2V5 1 b\r\nv\r\n"), "HD");
    assert_ok(inspect(TEXT("key")));
}
END_TEST

START_TEST(a_namespace_counts_towards_the_limit)
{
    ringmc_client *own = make_client(pool->list, ARGS("binary-keys", "on", "namespace", "n:"));
    const char *longest = textf("%184d", 1);
    set_text(own, longest, "v");
    assert_reads(client, textf("n:%s", longest), "v");
    assert_status(try_get(own, textf("%185d", 1), NULL), RINGMC_EKEY);
    ringmc_client_free(own);
}
END_TEST

START_TEST(without_the_option_a_binary_key_is_refused)
{
    ringmc_client *own = make_client(pool->list, NULL);
    assert_status(ringmc_inspect(own, BINARY, &item, NULL), RINGMC_EKEY);
    ck_assert_uint_eq(metric_of(own, 0, RINGMC_METRIC_BYTES_SENT), 0);
    ringmc_client_free(own);
}
END_TEST

START_TEST(lifetimes_past_30_days_hold_for_meta_commands)
{
    const uint32_t long_s = 40 * 86400;
    assert_ok(ringmc_set(client, BINARY, TEXT("v"), long_s, 0, NULL));
    assert_ok(inspect(BINARY));
    assert_lifetime(ringmc_item_ttl_s(item), long_s);
    assert_ok(ringmc_invalidate(client, BINARY, 2 * long_s, NULL));
    assert_ok(inspect(BINARY));
    assert_lifetime(ringmc_item_ttl_s(item), 2L * long_s);
    assert_ok(ringmc_touch(client, BINARY, 0, NULL));
    assert_ok(inspect(BINARY));
    assert_lifetime(ringmc_item_ttl_s(item), -1);
}
END_TEST

START_TEST(a_value_that_is_too_big_fails_alone)
{
    const size_t length = 2000000;
    char *noise = make_noise(length, 1);
    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_entry_set_value(add_entry(batch, RINGMC_OP_SET, "a a", NULL), noise, length);
    ringmc_entry_set_value(add_entry(batch, RINGMC_OP_SET, "b b", NULL), noise, length / 3);
    add_entry(batch, RINGMC_OP_GET, "b b", NULL);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETOOBIG);
    assert_hit_bytes(ringmc_batch_entry(batch, 2), noise, length / 3);
    ringmc_batch_free(batch);
    free(noise);
}
END_TEST

/* Before 1.6.18 a miss echoes no opaque, flags have stray spaces, and HD may be spelled OK. */
static void answer_as_1_6_10(struct stream *connection, size_t number, void *data)
{
    (void)number;
    (void)data;
    for (const char *line = stream_read_line(connection); line;
         line = stream_read_line(connection)) {
        const char *opaque = strstr(line, " O");
        const char *reply = !opaque                          ? "EN"
                            : strncmp(line, "md ", 3) == 0   ? textf("OK %s", opaque)
                            : strncmp(line, "mg k ", 5) == 0 ? textf("VA 1  t-1 %s \r\nv", opaque)
                                                             : "EN";
        (void)stream_write_text(connection, textf("%s\r\n", reply));
    }
}

START_TEST(the_replies_of_early_meta_servers_are_understood)
{
    struct mock *mock = mock_start(answer_as_1_6_10, NULL);
    ringmc_client *own = make_client(mock_endpoint(mock)->address, NULL);
    assert_status(ringmc_inspect(own, TEXT("absent"), &item, NULL), RINGMC_MISS);
    assert_ok(ringmc_invalidate(own, TEXT("k"), 0, NULL));
    assert_ok(ringmc_inspect(own, TEXT("k"), &item, NULL));
    ck_assert(item_is(item, TEXT("v")));
    ringmc_client_free(own);
    mock_stop(mock);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_test(tests, inspect_gives_value_flags_cas_and_lifetime);
    tcase_add_test(tests, inspect_gives_the_time_since_the_last_access);
    tcase_add_loop_test(tests, invalidate_marks_an_item_until_it_is_stored, 0, 2);
    add_table_test(tests, every_write_takes_a_binary_key, writes);
    tcase_add_test(tests, a_binary_key_gets_the_answers_that_a_text_key_gets);
    tcase_add_test(tests, every_byte_and_length_makes_a_key_of_its_own);
    tcase_add_test(tests, a_text_key_stays_as_other_clients_know_it);
    tcase_add_test(tests, a_namespace_counts_towards_the_limit);
    tcase_add_test(tests, without_the_option_a_binary_key_is_refused);
    tcase_add_test(tests, lifetimes_past_30_days_hold_for_meta_commands);
    tcase_add_test(tests, a_value_that_is_too_big_fails_alone);
    tcase_add_test(tests, the_replies_of_early_meta_servers_are_understood);
}
