/* The other suites prove nothing unless the faults that they stage really happen. */
#include "support/harness.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static struct pool *pool;
static struct server *server;
static struct relay *relay;

static void set_up(void)
{
    pool = start_pool(1);
    server = &pool->servers[0];
    relay = relay_start(&server->endpoint);
}

static void tear_down(void)
{
    relay_stop(relay);
    pool_stop(pool);
}

static bool refuses(const struct endpoint *endpoint)
{
    struct stream stream = {.fd = endpoint_connect(endpoint)};
    const bool refused = stream.fd < 0 && errno == ECONNREFUSED;
    stream_close(&stream);
    return refused;
}

static struct stream send_to(const struct endpoint *endpoint, const char *request)
{
    struct stream stream = connect_to(endpoint);
    ck_assert(stream_write_text(&stream, request));
    return stream;
}

static void assert_ends_with(struct stream *stream, const char *rest)
{
    ck_assert_str_eq(stream_read_rest(stream, NULL), rest);
    stream_close(stream);
}

START_TEST(servers_listen_on_each_transport)
{
    const struct server_config configs[] = {{0}, {.ipv6 = true}, {.socket_folder = temp_folder()}};
    struct pool *two = start_pool_with(2, &configs[_i]);
    server_put(&two->servers[1], "k", "value");
    ck_assert_ptr_null(server_item(&two->servers[0], "k").value);
    ck_assert_str_eq(server_item(&two->servers[1], "k").value, "value");
    ck_assert_str_eq(two->list, list_with(two, ARGS("", "")));

    server_kill(&two->servers[1]);
    ck_assert(refuses(&two->servers[1].endpoint));
    restart_server(&two->servers[1]);
    ck_assert_uint_eq(server_stat(&two->servers[1], "curr_items"), 0);
    pool_stop(two);
}
END_TEST

START_TEST(a_server_without_the_text_protocol_comes_up)
{
    struct pool *binary = start_pool_with(1, &(struct server_config){.args = ARGS("-B", "binary")});
    ck_assert(!refuses(&binary->servers[0].endpoint));
    pool_stop(binary);
}
END_TEST

START_TEST(a_failed_start_gives_the_servers_words)
{
    ringmc_error error;
    ck_assert_ptr_null(pool_start(1, &(struct server_config){.args = ARGS("-I", "1")}, &error));
    assert_contains(error.message, "cannot start memcached: Item max size");
}
END_TEST

START_TEST(a_killed_servers_port_stays_taken)
{
    server_kill(server);
    const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(bind(fd, &server->endpoint.socket.any, server->endpoint.length), -1);
    ck_assert_int_eq(errno, EADDRINUSE);
    close(fd);
}
END_TEST

START_TEST(a_frozen_server_answers_once_thawed)
{
    server_freeze(server);
    server_freeze(server);
    assert_contains(read_file(textf("/proc/%d/status", server->process.pid), NULL), "T (stopped)");
    struct stream stream = send_to(&server->endpoint, "get k\r\n");
    server_thaw(server);
    ck_assert_str_eq(stream_read_line(&stream), "END");
    stream_close(&stream);
}
END_TEST

static void *restart_in_thread(void *data)
{
    restart_server(data);
    return NULL;
}

START_TEST(a_server_outlives_the_thread_that_started_it)
{
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, restart_in_thread, server), 0);
    pthread_join(thread, NULL);
    for (int i = 0; i < 20; i++) {
        server_put(server, "k", "value");
    }
    ck_assert(!process_has_ended(&server->process));
}
END_TEST

START_TEST(a_frozen_server_dies_with_its_parent)
{
    server_kill(server);
    const pid_t parent = fork();
    if (parent == 0) {
        if (server_restart(server, NULL)) {
            server_freeze(server);
            raise(SIGKILL);
        }
        _exit(EXIT_FAILURE);
    }
    int status = 0;
    ck_assert_int_eq(waitpid(parent, &status, 0), parent);
    ck_assert(WIFSIGNALED(status));
    wait_until(refuses(&server->endpoint));
}
END_TEST

START_TEST(the_relay_passes_large_values_and_half_closes)
{
    const char *value = textf("%0900000d", 7);
    struct stream stream =
        send_to(relay_endpoint(relay), textf("set k 0 0 900000\r\n%s\r\nget k\r\n", value));
    shutdown(stream.fd, SHUT_WR);
    const char *expected = textf("STORED\r\nVALUE k 0 900000\r\n%s\r\nEND\r\n", value);
    ck_assert(strcmp(stream_read_rest(&stream, NULL), expected) == 0);
    stream_close(&stream);
    wait_until(relay_counts(relay).open == 0);
    ck_assert_uint_eq(relay_counts(relay).reply_bytes, strlen(expected));
}
END_TEST

START_TEST(held_bytes_arrive_or_are_lost_as_asked)
{
    static const char request[] = "set k 0 0 1\r\nv\r\n";
    relay_cut(relay);
    struct stream stream = send_to(relay_endpoint(relay), request);
    stream_close(&stream);
    wait_until(relay_counts(relay).held_bytes == strlen(request));
    ck_assert_ptr_null(server_item(server, "k").value);

    (_i ? relay_pass : relay_pass_without_held)(relay);
    wait_until(relay_counts(relay).open == 0);
    ck_assert_pstr_eq(server_item(server, "k").value, _i ? "v" : NULL);
}
END_TEST

START_TEST(cut_replies_are_held_after_the_work_is_done)
{
    relay_cut_replies(relay);
    struct stream stream = send_to(relay_endpoint(relay), "set k 0 0 1\r\nv\r\n");
    wait_until(server_item(server, "k").value);
    ck_assert_uint_eq(relay_counts(relay).reply_bytes, 0);
    relay_pass(relay);
    ck_assert_str_eq(stream_read_line(&stream), "STORED");
    stream_close(&stream);
}
END_TEST

START_TEST(planned_resets_happen_once)
{
    server_put(server, "n", "0");
    relay_reset_after_request(relay);
    struct stream stream = send_to(relay_endpoint(relay), "incr n 1\r\n");
    assert_ends_with(&stream, "");
    relay_reset_after_reply_bytes(relay, 3);
    stream = send_to(relay_endpoint(relay), "get n\r\n");
    assert_ends_with(&stream, "VAL");
    stream = send_to(relay_endpoint(relay), "incr n 1\r\nquit\r\n");
    assert_ends_with(&stream, "2\r\n");
}
END_TEST

START_TEST(the_relay_ends_and_refuses_connections)
{
    struct stream stream = connect_to(relay_endpoint(relay));
    (_i ? relay_reset_all : relay_close_all)(relay);
    char byte = 0;
    ck_assert_int_eq(recv(stream.fd, &byte, 1, 0), _i ? -1 : 0);
    stream_close(&stream);

    relay_refuse(relay);
    ck_assert(refuses(relay_endpoint(relay)));
    relay_pass(relay);
    ck_assert(!refuses(relay_endpoint(relay)));
}
END_TEST

START_TEST(slow_replies_take_their_time)
{
    if (_i) {
        relay_delay(relay, 80);
    } else {
        relay_trickle(relay, 1, 20);
    }
    const int64_t start_ms = now_ms();
    struct stream stream = send_to(relay_endpoint(relay), "get k\r\nquit\r\n");
    assert_ends_with(&stream, "END\r\n");
    ck_assert_int_ge(now_ms() - start_ms, 80);
}
END_TEST

START_TEST(a_new_connection_overtakes_one_that_lags)
{
    struct stream old = connect_to(relay_endpoint(relay));
    relay_lag(relay, 2 * PATIENCE_MS);
    ck_assert(stream_write_text(&old, "set k 0 0 1\r\nv\r\n"));
    struct stream new = send_to(relay_endpoint(relay), "get k\r\nquit\r\n");
    assert_ends_with(&new, "END\r\n");
    ck_assert_uint_gt(relay_counts(relay).held_bytes, 0);
    stream_close(&old);
}
END_TEST

START_TEST(a_mock_follows_its_script)
{
    struct mock *mock = mock_start_script(
        MOCK_SCRIPT({MOCK_EXPECT, "get", 0}, {MOCK_SEND, "first", 0}, {MOCK_CLOSE, NULL, 0},
                    {MOCK_EXPECT, "get", 0}, {MOCK_SEND_EVER, "more\n", 0}));
    struct stream streams[3] = {send_to(mock_endpoint(mock), "get k\r\n")};
    assert_ends_with(&streams[0], "first");
    for (size_t i = 1; i < COUNT_OF(streams); i++) {
        streams[i] = send_to(mock_endpoint(mock), "get k\r\n");
        ck_assert_str_eq(stream_read(&streams[i], 10), "more\nmore\n");
    }
    ck_assert_uint_eq(mock_connections(mock), 3);
    stream_close(&streams[1]);
    mock_stop(mock);
    stream_close(&streams[2]);
}
END_TEST

START_TEST(twemproxy_reaches_the_pool)
{
    struct twemproxy proxy = twemproxy_start(list_with(pool, ARGS(":1 alpha")), ARGS("hash: md5"));
    server_put(&proxy.server, "k", "value");
    ck_assert_str_eq(server_item(server, "k").value, "value");
    twemproxy_stop(&proxy);
}
END_TEST

START_TEST(a_command_gets_its_input_and_environment)
{
    setenv("RINGMC_SERVERS", "withheld", 1);
    const char *input = textf("%01000000d", 7);
    const struct outcome outcome = run_command(&(struct command){
        .argv = ARGS("sh", "-c", "cat; echo \"$WORD$RINGMC_SERVERS\" >&2; exit 3"),
        .environment = ARGS("WORD=given"),
        .input = input,
    });
    ck_assert_int_eq(outcome.status, 3);
    ck_assert(strcmp(outcome.out, input) == 0);
    ck_assert_str_eq(outcome.err, "given\n");
}
END_TEST

START_TEST(a_command_may_have_a_slow_clock)
{
    const struct outcome outcome = run_command(&(struct command){
        .argv = ARGS("/usr/bin/python3", "-S", "-c", "import time; print(time.monotonic())"),
        .environment = with_slow_clock,
    });
    ck_assert_str_eq(outcome.err, "");
    const double read_ms = 1000 * strtod(outcome.out, NULL);
    ck_assert(read_ms > 0 && read_ms <= (double)(now_ms() + 1) / 100);
}
END_TEST

START_TEST(a_dialogue_goes_line_by_line)
{
    struct dialogue dialogue = dialogue_start(&(struct command){
        .argv = ARGS("sh", "-c", "cat; test -t 0 && test -t 1 && echo terminal"),
        .terminal_input = _i,
        .terminal_output = _i,
    });
    ck_assert_str_eq(dialogue_ask(&dialogue, "one"), "one");
    ck_assert_str_eq(dialogue_ask(&dialogue, "two"), "two");
    ck_assert_str_eq(dialogue_finish(&dialogue).out, _i ? "terminal\n" : "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, servers_listen_on_each_transport, 0, 3);
    tcase_add_test(tests, a_server_without_the_text_protocol_comes_up);
    tcase_add_test(tests, a_failed_start_gives_the_servers_words);
    tcase_add_test(tests, a_killed_servers_port_stays_taken);
    tcase_add_test(tests, a_frozen_server_answers_once_thawed);
    tcase_add_test(tests, a_server_outlives_the_thread_that_started_it);
    tcase_add_test(tests, a_frozen_server_dies_with_its_parent);
    tcase_add_test(tests, the_relay_passes_large_values_and_half_closes);
    tcase_add_loop_test(tests, held_bytes_arrive_or_are_lost_as_asked, 0, 2);
    tcase_add_test(tests, cut_replies_are_held_after_the_work_is_done);
    tcase_add_test(tests, planned_resets_happen_once);
    tcase_add_loop_test(tests, the_relay_ends_and_refuses_connections, 0, 2);
    tcase_add_loop_test(tests, slow_replies_take_their_time, 0, 2);
    tcase_add_test(tests, a_new_connection_overtakes_one_that_lags);
    tcase_add_test(tests, a_mock_follows_its_script);
    tcase_add_test(tests, twemproxy_reaches_the_pool);
    tcase_add_test(tests, a_command_gets_its_input_and_environment);
    tcase_add_test(tests, a_command_may_have_a_slow_clock);
    tcase_add_loop_test(tests, a_dialogue_goes_line_by_line, 0, 2);
}
