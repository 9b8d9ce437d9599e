/* The top command, and stats for Prometheus. */
#include "tool/run.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>

static const char *line_with(struct dialogue *top, const char *part)
{
    const int64_t start_ms = now_ms();
    for (;;) {
        const char *line = stream_read_line(&top->from);
        ck_assert_msg(line && now_ms() - start_ms < PATIENCE_MS, "no line has '%s'", part);
        if (strstr(line, part)) {
            return line;
        }
    }
}

START_TEST(a_pipe_sees_servers_leave_and_return)
{
    pool = start_pool(2);
    fill(address_of(0), NULL, 30);
    const struct outcome rounds = ringmc("top", "--count", "3", "--interval", "20ms");
    ck_assert_int_eq(rounds.status, 0);
    ck_assert_uint_eq(count_parts(rounds.out, "\tup\t0.0\t-\t"), 6);
    ck_assert_double_eq(column_sum(rounds.out, 7), 90);
    ck_assert_ptr_null(strchr(rounds.out, '\x1b'));

    struct dialogue top = dialogue_start(&(struct command){
        .argv = TOOL("top", "--servers", pool->list, "--interval", "0.02", "--retry", "10")});
    line_with(&top, textf("%s\tup", address_of(1)));
    server_kill(&pool->servers[1]);
    line_with(&top, textf("%s\tdown\t-\t-\t-", address_of(1)));
    assert_contains(stream_read_line(&top.from), textf("%s\tup", address_of(0)));
    restart_server(&pool->servers[1]);
    line_with(&top, textf("%s\tup\t-\t", address_of(1)));
    kill(top.process.pid, SIGTERM);
    ck_assert_uint_eq(count_parts(dialogue_finish(&top).err, address_of(1)), 1);
    pool_stop(pool);
}
END_TEST

/* Between two readings it has 30 hits, 10 misses, 10 sets and 5 evictions. */
static void serve_steady_load(struct stream *connection, size_t number, void *data)
{
    (void)number;
    (void)data;
    unsigned step = 0;
    for (const char *line; (line = stream_read_line(connection)) != NULL;) {
        char stats[256];
        step += strcmp(line, "stats") == 0;
        (void)snprintf(
            stats, sizeof stats,
            "STAT cmd_get %u\r\nSTAT cmd_set %u\r\nSTAT get_hits %u\r\nSTAT get_misses %u\r\n"
            "STAT evictions %u\r\nSTAT bytes 1024\r\nSTAT limit_maxbytes 4096\r\nEND\r\n",
            40 * step, 10 * step, 9000 + 30 * step, 10 * step, 5 * step);
        (void)stream_write_text(connection, strcmp(line, "stats") == 0 ? stats : "VERSION 1\r\n");
    }
}

START_TEST(figures_are_those_of_the_round)
{
    struct mock *mock = mock_start(serve_steady_load, NULL);
    const int64_t start_ms = now_ms();
    const char *line =
        ringmc("top", "--servers", mock_endpoint(mock)->address, "--count=1", "--interval=100ms")
            .out;
    const double longest_s = (double)(now_ms() - start_ms + 1) / 1000;
    assert_contains(line, "\t0.7500\t1024\t4096\t-\t");
    ck_assert_double_le(column_sum(line, 3), 50 / 0.099);
    ck_assert_double_ge(column_sum(line, 3), 50 / longest_s - 0.1);
    ck_assert_double_eq_tol(column_sum(line, 8), column_sum(line, 3) / 10, 0.1);
    mock_stop(mock);
}
END_TEST

static bool reads_lines(const struct dialogue *top)
{
    struct termios mode;
    ck_assert_int_eq(tcgetattr(top->to.fd, &mode), 0);
    return (mode.c_lflag & ICANON) != 0;
}

START_TEST(the_terminal_is_given_back)
{
    pool = start_pool(2);
    (void)signal(SIGINT, SIG_DFL); /* a background job inherits SIG_IGN */
    for (int by_key = 0; by_key < 2; by_key++) {
        struct dialogue top = dialogue_start(
            &(struct command){.argv = TOOL("top", "--servers", pool->list, "--interval", "50ms"),
                              .environment = ARGS("TERM=xterm"),
                              .terminal_input = true,
                              .terminal_output = true});
        assert_contains(line_with(&top, "2 of 2 up"), "\x1b[?1049h");
        assert_contains(line_with(&top, "2 of 2 up"), "\x1b[H");
        ck_assert(!reads_lines(&top));
        ck_assert(by_key ? stream_write_text(&top.to, "q") : kill(top.process.pid, SIGINT) == 0);
        wait_until(process_has_ended(&top.process));
        ck_assert(reads_lines(&top));
        const struct outcome end = dialogue_finish(&top);
        ck_assert_int_eq(end.status, by_key ? 0 : 128 + SIGINT);
        assert_contains(end.out, "\x1b[?25h\x1b[?1049l");
    }
    pool_stop(pool);
}
END_TEST

/* Each metric has one type, before its samples, which stand together and do not repeat. */
static void assert_valid_page(const char *page)
{
    static const char check[] =
        "import re, sys\n"
        "label = r'[a-z]+=\"(?:[^\"\\\\\\n]|\\\\[\"\\\\n])*\"'\n"
        "seen, name = set(), None\n"
        "for line in sys.stdin:\n"
        "    if line.startswith('# HELP '): continue\n"
        "    kind = re.fullmatch(r'# TYPE ([a-zA-Z_]\\w*) (?:gauge|counter|untyped)\\n', line, "
        "re.A)\n"
        "    name = kind[1] if kind else name\n"
        "    found = kind or re.fullmatch(rf'({name}\\{{{label}(?:,{label})*\\}}) -?[0-9.]+\\n', "
        "line)\n"
        "    assert found and found[1] not in seen, line\n"
        "    seen.add(found[1])\n";
    const struct outcome python = run_command(
        &(struct command){.argv = ARGS("/usr/bin/python3", "-c", check), .input = page});
    ck_assert_msg(python.status == 0, "%s", python.err);
}

START_TEST(prometheus_gets_types_and_dead_servers)
{
    pool = start_pool(3);
    fill(address_of(0), NULL, 30);
    server_kill(&pool->servers[1]);
    const struct outcome page = ringmc("stats", "--prometheus");
    ck_assert_int_eq(page.status, 3);
    assert_valid_page(page.out);
    assert_contains(page.out,
                    textf("memcached_up{server=\"%s\"} 0\nmemcached_up{server=\"%s\"} 1\n",
                          address_of(1), address_of(2)));
    assert_contains(
        page.out,
        textf("cmd_set_total counter\nmemcached_cmd_set_total{server=\"%s\"} 30\n", address_of(0)));
    assert_contains(page.out, textf("curr_items gauge\nmemcached_curr_items{server=\"%s\"} 30\n",
                                    address_of(0)));

    const char *slabs = ringmc("stats", "slabs", "--prometheus").out;
    assert_valid_page(slabs);
    assert_contains(
        slabs, textf("memcached_slabs_used_chunks{server=\"%s\",slab=\"1\"} 30\n", address_of(0)));
    assert_valid_page(ringmc("stats", "settings", "--prometheus").out);
    pool_stop(pool);
}
END_TEST

START_TEST(a_servers_words_do_not_break_the_page)
{
    struct mock *mock = mock_start_script(
        MOCK_SCRIPT({MOCK_EXPECT, "stats", 0}, {MOCK_SEND,
                                                "STAT version 1\"}\\\x1b\xff\r\nSTAT a-b 1\r\nSTAT "
                                                "a.b 2\r\nSTAT up 0\r\nSTAT text 1 2\r\nEND\r\n",
                                                0}));
    const char *page =
        ringmc("stats", "--prometheus", "--servers", mock_endpoint(mock)->address).out;
    assert_valid_page(page);
    assert_contains(page, ",version=\"1\\\"}\\\\\\\\x1b\\\\xff\"} 1\n");
    assert_contains(page, "# TYPE memcached_a_b untyped\n");
    mock_stop(mock);
}
END_TEST

void add_watch_tests(TCase *tests)
{
    tcase_add_test(tests, a_pipe_sees_servers_leave_and_return);
    tcase_add_test(tests, figures_are_those_of_the_round);
    tcase_add_test(tests, the_terminal_is_given_back);
    tcase_add_test(tests, prometheus_gets_types_and_dead_servers);
    tcase_add_test(tests, a_servers_words_do_not_break_the_page);
}
