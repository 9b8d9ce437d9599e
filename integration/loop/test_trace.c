/* The trace callback with real servers, under each loop and in blocking calls. */
#include "loop/loop.h"

static void append_line(void *data, const ringmc_trace *trace)
{
    const char **lines = data;
    *lines = textf("%s%s %.*s %s %s\n", *lines, ringmc_op_text(trace->op), (int)trace->key_len,
                   trace->key, trace->server, ringmc_status_text(trace->status));
}

static const char *line(const char *op, const struct server *server, ringmc_status status)
{
    return textf("%s k %s %s\n", op, server->endpoint.address, ringmc_status_text(status));
}

static ringmc_client *make_traced_client(const char *list, const char **lines, bool has_io_uring)
{
    ringmc_client *client = NULL;
    ringmc_options *options = ringmc_options_new(NULL);
    assert_ok(ringmc_options_set(options, "timeout", "60s", NULL));
    assert_ok(ringmc_options_set(options, "deadline", "120s", NULL));
    assert_ok(ringmc_options_set(options, "io-uring", has_io_uring ? "on" : "off", NULL));
    ringmc_options_set_trace_callback(options, append_line, lines);
    assert_ok(ringmc_client_new(list, options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

START_TEST(each_request_is_traced_before_its_end)
{
    const char *lines = "";
    struct pool *pool = start_pool(2);
    ringmc_client *client = make_traced_client(pool->list, &lines, _i == POLL);
    const size_t first = route_of(client, "k");
    struct server *owner = &pool->servers[first];
    struct loop *loop = loop_open(_i, client);

    expect_end(job_start(loop, RINGMC_OP_SET, "k", "v"), RINGMC_OK);
    ck_assert_str_eq(lines, line("set", owner, RINGMC_OK));
    for (size_t i = 0; i < 2; i++) {
        lines = "";
        ck_assert_str_eq(get_text(client, "k"), "v");
        ck_assert_str_eq(lines, line("get", owner, RINGMC_OK));
    }

    lines = "";
    server_kill(owner);
    expect_read(job_start(loop, RINGMC_OP_GET, "k", NULL), NULL);
    assert_contains(lines, textf("%s%s", line("get", owner, RINGMC_EDOWN),
                                 line("get", &pool->servers[1 - first], RINGMC_MISS)));
    loop_close(loop);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

void add_trace_tests(TCase *tests)
{
    add_loop_test(tests, each_request_is_traced_before_its_end);
}
