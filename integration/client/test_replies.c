/*
 * Replies that do not fit. The mocks leave the connection open, so a client that waited for more
 * would end with a timeout instead of a protocol error.
 */
#include "client/checks.h"
#include "support/counting_allocator.h"

static const struct {
    ringmc_op op;
    const char *reply;
    const char *for_ever; /* follows the reply */
} nonsense[] = {
    {RINGMC_OP_GET, "HTTP/1.1 400 Bad Request\r\n\r\n", NULL},
    {RINGMC_OP_GET, "\x1b[2J\xff\x80\a\r\n", NULL},
    {RINGMC_OP_GET, "\r\n", NULL},
    {RINGMC_OP_GET, "STORED\r\n", NULL},
    {RINGMC_OP_GET, "VALUE other 0 1\r\nx\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE kk 0 1\r\nx\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0 1\r\nx\r\nVALUE other 0 1\r\ny\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0 1\r\nxyz\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0 -1\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0 4000000000\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0 4294967297\r\nx\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 0 18446744073709551617\r\nx\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE k 18446744073709551616 1\r\nx\r\nEND\r\n", NULL},
    {RINGMC_OP_GET, "VALUE ", "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk"},
    {RINGMC_OP_GET, "SERVER_ERROR ", "and so on, and so forth, "},
    {RINGMC_OP_GET, "VALUE k 0 1\r\nx\r\n", "VALUE k 0 1\r\nx\r\n"},
    {RINGMC_OP_GETS, "VALUE k 0 1\r\nx\r\nEND\r\n", NULL},
    {RINGMC_OP_SET, "END\r\n", NULL},
    {RINGMC_OP_SET, "STOREDX\r\n", NULL},
    {RINGMC_OP_DELETE, "TOUCHED\r\n", NULL},
    {RINGMC_OP_TOUCH, "DELETED\r\n", NULL},
    {RINGMC_OP_INCR, "12x\r\n", NULL},
    {RINGMC_OP_INCR, "18446744073709551616\r\n", NULL},
    {RINGMC_OP_INCR, "1", "00000000000000000000000000000000"},
    {RINGMC_OP_VERSION, "END\r\n", NULL},
};

static void assert_printable(const char *text)
{
    for (; *text; text++) {
        require(*text >= ' ' && *text <= '~');
    }
}

/* The first connection gives the bad reply to `op`, and the second an honest one to a get. */
static void expect_protocol_error(ringmc_op op, const char *reply, const char *for_ever,
                                  size_t most_bytes)
{
    const struct mock_step *script =
        MOCK_SCRIPT({MOCK_EXPECT, "", 0}, {MOCK_SEND, reply, 0},
                    {for_ever ? MOCK_SEND_EVER : MOCK_PAUSE, for_ever, 0}, {MOCK_NEXT, NULL, 0},
                    {MOCK_EXPECT, "get k", 0}, {MOCK_SEND, "VALUE k 0 4\r\ntrue\r\nEND\r\n", 0});
    struct mock *mock = mock_start_script(script);
    struct allocations counts = {0};
    const ringmc_allocator allocator = counting_allocator(&counts);
    ringmc_client *client = make_client_with(mock_endpoint(mock)->address, &allocator);
    ringmc_batch *batch = ringmc_batch_new(client);
    if (op >= RINGMC_OP_VERSION) {
        assert_ok(ringmc_batch_add_per_server(batch, op, NULL, NULL));
    } else {
        add_entry(batch, op, "k", NULL);
    }
    ringmc_error error;
    assert_status(ringmc_batch_run(batch, &error), RINGMC_EPROTOCOL);
    assert_contains(error.message, mock_endpoint(mock)->address);
    assert_printable(error.message);
    ck_assert_ptr_null(ringmc_entry_item(ringmc_batch_entry(batch, 0)));
    ck_assert_uint_lt(counts.peak_bytes, most_bytes);

    ck_assert_pstr_eq(get_text(client, "k"), "true");
    ck_assert_uint_eq(mock_connections(mock), 2);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    mock_stop(mock);
}

START_TEST(nonsense_is_a_protocol_error_and_ends_the_connection)
{
    expect_protocol_error(nonsense[_i].op, nonsense[_i].reply, nonsense[_i].for_ever, 512 * 1024);
}
END_TEST

START_TEST(endless_statistics_are_a_protocol_error)
{
    const char *line = textf("STAT a %0900d\r\n", 1);
    expect_protocol_error(RINGMC_OP_STATS, line, line, 64 * 1024 * 1024);
}
END_TEST

START_TEST(entries_behind_a_bad_reply_do_not_read_on)
{
    const struct mock_step *script = MOCK_SCRIPT(
        {MOCK_EXPECT, "get a", 0}, {MOCK_EXPECT, "incr n", 0}, {MOCK_EXPECT, "get b", 0},
        {MOCK_SEND, "what?\r\n7\r\nVALUE b 0 5\r\nfalse\r\nEND\r\n", 0}, {MOCK_NEXT, NULL, 0},
        {MOCK_EXPECT, "get b", 0}, {MOCK_SEND, "VALUE b 0 4\r\ntrue\r\nEND\r\n", 0});
    struct mock *mock = mock_start_script(script);
    ringmc_client *client = make_client(mock_endpoint(mock)->address, NULL);
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_GET, "a", NULL);
    const ringmc_entry *incr = add_entry(batch, RINGMC_OP_INCR, "n", NULL);
    const ringmc_entry *get = add_entry(batch, RINGMC_OP_GET, "b", NULL);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_EPROTOCOL);
    assert_entry(incr, RINGMC_EUNCERTAIN);
    assert_hit(get, "true");
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    mock_stop(mock);
}
END_TEST

START_TEST(a_reply_too_many_is_not_the_next_calls)
{
    const struct mock_step *script = MOCK_SCRIPT(
        {MOCK_EXPECT, "delete a", 0}, {MOCK_SEND, "DELETED\r\nDELETED\r\n", 0},
        {MOCK_NEXT, NULL, 0}, {MOCK_EXPECT, "delete b", 0}, {MOCK_SEND, "NOT_FOUND\r\n", 0});
    struct mock *mock = mock_start_script(script);
    ringmc_client *client = make_client(mock_endpoint(mock)->address, NULL);
    assert_ok(ringmc_delete(client, TEXT("a"), NULL));
    assert_status(ringmc_delete(client, TEXT("b"), NULL), RINGMC_MISS);
    ringmc_client_free(client);
    mock_stop(mock);
}
END_TEST

START_TEST(a_late_reply_is_not_the_next_calls)
{
    struct pool *pool = start_pool(1);
    server_put(&pool->servers[0], "k", "old");
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    ringmc_client *client = make_client(relay_endpoint(relay)->address, NULL);
    ck_assert_pstr_eq(get_text(client, "k"), "old");

    relay_cut_replies(relay);
    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_batch_set_deadline_ms(batch, 200);
    add_entry(batch, RINGMC_OP_GET, "k", NULL);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    server_put(&pool->servers[0], "k", "new");
    relay_pass(relay);
    ck_assert_pstr_eq(get_text(client, "k"), "new");
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(a_reply_that_breaks_off_at_any_byte_is_asked_for_again)
{
    struct pool *pool = start_pool(1);
    server_put(&pool->servers[0], "a", "first");
    server_put(&pool->servers[0], "b", "second");
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    ringmc_client *client = make_client(relay_endpoint(relay)->address, NULL);
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *a = add_entry(batch, RINGMC_OP_GET, "a", NULL);
    const ringmc_entry *none = add_entry(batch, RINGMC_OP_GET, "none", NULL);
    const ringmc_entry *b = add_entry(batch, RINGMC_OP_GET, "b", NULL);
    assert_ok(ringmc_batch_run(batch, NULL));
    const size_t length = metric_of(client, 0, RINGMC_METRIC_BYTES_RECEIVED);
    for (size_t cut = 0; cut < length; cut++) {
        relay_reset_after_reply_bytes(relay, cut);
        assert_ok(ringmc_batch_run(batch, NULL));
        assert_hit(a, "first");
        assert_entry(none, RINGMC_MISS);
        assert_hit(b, "second");
    }
    ck_assert_uint_eq(relay_counts(relay).accepted, length + 1);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(a_server_of_nothing_but_nonsense_is_ejected)
{
    const struct mock_step *script = MOCK_SCRIPT({MOCK_EXPECT, "", 0}, {MOCK_SEND, "-ERR\r\n", 0});
    struct mock *mock = mock_start_script(script);
    struct pool *pool = start_pool(1);
    ringmc_client *client =
        make_client(textf("%s,%s", pool->list, mock_endpoint(mock)->address), NULL);
    const char *key = key_on(client, 1, 0);
    size_t failures = 0;
    while (try_get(client, key, NULL) == RINGMC_EPROTOCOL) {
        ck_assert_uint_lt(++failures, 10);
    }
    ck_assert_uint_eq(metric_of(client, 1, RINGMC_METRIC_UP), 0);
    assert_status(try_get(client, key, NULL), RINGMC_MISS);
    ringmc_client_free(client);
    pool_stop(pool);
    mock_stop(mock);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, nonsense_is_a_protocol_error_and_ends_the_connection, nonsense);
    tcase_add_test(tests, endless_statistics_are_a_protocol_error);
    tcase_add_test(tests, entries_behind_a_bad_reply_do_not_read_on);
    tcase_add_test(tests, a_reply_too_many_is_not_the_next_calls);
    tcase_add_test(tests, a_late_reply_is_not_the_next_calls);
    tcase_add_test(tests, a_reply_that_breaks_off_at_any_byte_is_asked_for_again);
    tcase_add_test(tests, a_server_of_nothing_but_nonsense_is_ejected);
}
