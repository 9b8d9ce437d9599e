/* The page of limits against the code's constants and a real server. */
#include "client/batch.h"
#include "client/client.h"
#include "manual.h"
#include "proto/key.h"

#include <stdlib.h>
#include <string.h>

static const struct {
    const char *what;
    uint64_t most;
    const char *unit;
} limits[] = {
    {"Key, with its namespace", RINGMC_KEY_MAX, "bytes"},
    {"Binary key, with its namespace", RINGMC_BINARY_KEY_MAX, "bytes"},
    {"Group key", RINGMC_KEY_MAX, "bytes"},
    {"Batch", ((uint64_t)RINGMC_FIRST_CHUNK << RINGMC_MOST_CHUNKS) - RINGMC_FIRST_CHUNK, "entries"},
    {"Line of a reply", RINGMC_LINE_MAX >> 10, "KiB"},
    {"One server's `stats`", RINGMC_TEXT_MAX >> 20, "MiB"},
    {"Error message", sizeof((ringmc_error){""}.message) - 1, "bytes"},
    {"Idle connections kept for blocking calls", RINGMC_MOST_IDLE_CHANNELS, "per server"},
    {"Ring made with `ringmc_ring_new()`", RINGMC_MAX_SERVERS, "nodes"},
    {"Name of such a node", RINGMC_MAX_NODE_NAME, "bytes"},
};

START_TEST(a_limit_is_that_of_the_code)
{
    const char *row =
        textf("\n| %s | %s %s", limits[_i].what, with_commas(limits[_i].most), limits[_i].unit);
    ck_assert_msg(strstr(read_doc("limits.md"), row), "limits.md lacks the row%s", row);
}
END_TEST

static const struct {
    const char *key;
    ringmc_op op;
    const char *max_value;
    const char *left;
} oversized[] = {
    {"plain", RINGMC_OP_SET, "256M", NULL},      {"plain", RINGMC_OP_ADD, "256M", "old"},
    {"plain", RINGMC_OP_REPLACE, "256M", "old"}, {"plain", RINGMC_OP_SET, "1M", "old"},
    {"has space", RINGMC_OP_ADD, "256M", NULL},  {"has space", RINGMC_OP_APPEND, "256M", NULL},
};

START_TEST(an_oversized_store_leaves_what_the_page_says)
{
    enum {
        TOO_BIG = 2 << 20
    };
    const char *key = oversized[_i].key;
    struct pool *pool = start_pool(1);
    ringmc_client *client =
        make_client(pool->list, ARGS("binary-keys", "on", "max-value", oversized[_i].max_value));
    set_text(client, key, "old");

    char *value = calloc(TOO_BIG, 1);
    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_entry_set_value(ringmc_batch_add(batch, oversized[_i].op, key, strlen(key)), value,
                           TOO_BIG);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETOOBIG);
    ck_assert_pstr_eq(get_text(client, key), oversized[_i].left);

    ringmc_batch_free(batch);
    free(value);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(the_binary_protocol_has_binary_keys_but_no_meta_commands)
{
    struct pool *pool = start_pool(1);
    ringmc_client *client =
        make_client(pool->list, ARGS("binary-keys", "on", "protocol", "binary"));
    set_text(client, "has space", "value");
    ck_assert_pstr_eq(get_text(client, "has space"), "value");
    assert_status(ringmc_invalidate(client, "plain", 5, 0, NULL), RINGMC_ENOTSUP);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

void add_limit_tests(TCase *tests)
{
    add_table_test(tests, a_limit_is_that_of_the_code, limits);
    add_table_test(tests, an_oversized_store_leaves_what_the_page_says, oversized);
    tcase_add_test(tests, the_binary_protocol_has_binary_keys_but_no_meta_commands);
}
