/* The memc* programs of libmemcached-tools. memccapable is left out, as it links no libmemcached.
 */
#include "client/credentials.h"
#include "programs/locks.h"
#include "programs/program.h"

#include <string.h>

static struct outcome run_tool(enum library library, const char *const *argv)
{
    return run_program(&(struct program){.library = library, .argv = argv});
}

/* Its status and all that it prints. */
static const char *transcribe(enum library library, const char *const *argv)
{
    const struct outcome outcome = run_tool(library, argv);
    return textf("%s: %d\n%s%s", argv[0], outcome.status, outcome.out, outcome.err);
}

/* For a command that changes nothing. Returns what it prints on both libraries. */
static const char *assert_alike(const char *const *argv)
{
    const char *expected = transcribe(SYSTEM, argv);
    ck_assert_str_eq(transcribe(DROP_IN, argv), expected);
    return expected;
}

static const char *servers_flag(const struct pool *pool)
{
    return textf("--servers=%s", pool->list);
}

static uint64_t sum_stat(const struct pool *pool, const char *name)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < pool->count; i++) {
        sum += server_stat(&pool->servers[i], name);
    }
    return sum;
}

static const char *describe_items(const struct pool *pool, const char *const *keys)
{
    const char *text = "";
    for (; *keys; keys++) {
        for (size_t i = 0; i < pool->count; i++) {
            const struct held_item item = server_item(&pool->servers[i], *keys);
            if (item.value) {
                text = textf("%s%s on %zu: '%s', flags %u, %s\n", text, *keys, i, item.value,
                             (unsigned)item.flags, item.ttl_s < 0 ? "for ever" : "for a while");
            }
        }
    }
    return text;
}

/* What each step prints and leaves on the servers. They end as empty as they began. */
static const char *live_through_items(enum library library, const struct pool *pool,
                                      const char *mode)
{
    const char *servers = servers_flag(pool);
    const char *alpha = temp_file("alpha", "first");
    const char *beta = temp_file("beta", "second");
    const char *gamma = temp_file("gamma", "third");
    const char *const *steps[] = {
        ARGS("memccp", servers, mode, "--verbose", "--flags=7", alpha, beta),
        ARGS("memccp", servers, mode, "--replace", gamma),
        ARGS("memccp", servers, mode, "--add", "--expire=900", alpha, gamma),
        ARGS("memccat", servers, mode, "--verbose", "--flags", "alpha", "absent", "gamma"),
        ARGS("memcexist", servers, mode, "--verbose", "beta", "absent"),
        ARGS("memctouch", servers, mode, "--verbose", "--expire=900", "beta", "absent"),
        ARGS("memcrm", servers, mode, "--verbose", "alpha", "absent"),
        ARGS("memcflush", servers),
    };
    const char *text = "";
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        text = textf("%s%s", text, transcribe(library, steps[i]));
        text = textf("%s%s", text, describe_items(pool, ARGS("alpha", "beta", "gamma", "absent")));
    }
    return text;
}

static const char *const modes[] = {"--tcp-nodelay", "--binary", "--hash=murmur"};

START_TEST(the_item_tools_do_the_same)
{
    struct pool *pool = start_pool(3);
    const char *expected = live_through_items(SYSTEM, pool, modes[_i]);
    assert_contains(expected, "key: alpha\nflags: 7\nvalue: first\n");
    ck_assert_str_eq(live_through_items(DROP_IN, pool, modes[_i]), expected);
    pool_stop(pool);
}
END_TEST

START_TEST(memccp_sends_what_it_has_buffered)
{
    struct pool *pool = start_pool(1);
    const char *file = temp_file("alpha", "first");
    const struct outcome outcome =
        run_tool(_i, ARGS("memccp", servers_flag(pool), "--buffer", file));
    ck_assert_int_eq(outcome.status, 0);
    wait_until(server_item(&pool->servers[0], "alpha").value);
    pool_stop(pool);
}
END_TEST

START_TEST(memcdump_lists_the_same)
{
    /* With its maintainer, a server lists only the keys that have gone cold. */
    const struct server_config config = {.args = ARGS("-o", "no_lru_maintainer")};
    struct pool *pool = start_pool_with(2, &config);
    server_put(&pool->servers[0], "alpha", "v");
    server_put(&pool->servers[1], "beta", textf("%5000s", "in another slab"));
    ck_assert_str_eq(assert_alike(ARGS("memcdump", servers_flag(pool))),
                     "memcdump: 0\nalpha\nbeta\n");
    pool_stop(pool);
}
END_TEST

/* `text` with each line cut at its first colon. */
static const char *names_in(const char *text)
{
    const char *names = "";
    for (const char *line = text; *line; line += strcspn(line, "\n") + 1) {
        names = textf("%s%.*s ", names, (int)strcspn(line, ":\n"), line);
    }
    return names;
}

START_TEST(memcstat_shows_the_same)
{
    struct pool *pool = start_pool(2);
    const char *servers = servers_flag(pool);
    const char *last = textf("Server: 127.0.0.1 (%d)\n", pool->servers[1].endpoint.port);
    assert_contains(assert_alike(ARGS("memcstat", servers, "--server-version")),
                    textf("%s 1.", pool->servers[1].endpoint.address));
    const char *const *settings = ARGS("memcstat", servers, modes[_i], "--args=settings");
    const char *expected = run_tool(SYSTEM, settings).out;
    assert_contains(expected, last);
    ck_assert_msg(strcmp(run_tool(DROP_IN, settings).out, expected) == 0, "the settings differ");

    const char *const *counters = ARGS("memcstat", servers, modes[_i]);
    const char *shown = run_tool(DROP_IN, counters).out;
    assert_contains(shown, textf("%s\tpid: %d\n", last, (int)pool->servers[1].process.pid));
    ck_assert_str_eq(names_in(shown), names_in(run_tool(SYSTEM, counters).out));
    pool_stop(pool);
}
END_TEST

/* All but the line with an uptime. */
static const char *analyze(enum library library, const struct pool *pool)
{
    const char *report = transcribe(library, ARGS("memcstat", servers_flag(pool), "--analyze"));
    const char *uptime = strstr(report, "Node with longest uptime");
    ck_assert_msg(uptime, "%s", report);
    return textf("%.*s%s", (int)(uptime - report), report, uptime + strcspn(uptime, "\n"));
}

START_TEST(memcstat_analyzes_the_same)
{
    struct pool *pool = start_pool(2);
    server_put(&pool->servers[0], "alpha", "v");
    server_put(&pool->servers[1], "beta", textf("%5000s", "larger"));
    ck_assert_str_eq(server_ask(&pool->servers[0], "get alpha\r\n"), "VALUE alpha 0 1");
    ck_assert_str_eq(server_ask(&pool->servers[0], "get absent\r\n"), "END");
    ck_assert_str_eq(analyze(DROP_IN, pool), analyze(SYSTEM, pool));
    pool_stop(pool);
}
END_TEST

START_TEST(memcping_tells_the_living_from_the_dead)
{
    struct pool *pool = start_pool(2);
    const char *const *ping = ARGS("memcping", servers_flag(pool), "--debug");
    assert_contains(assert_alike(ping), "memcping: 0\n");
    server_kill(&pool->servers[1]);
    assert_contains(assert_alike(ping),
                    textf("Failed to ping '%s:", pool->servers[1].endpoint.address));
    pool_stop(pool);
}
END_TEST

START_TEST(a_dead_server_is_named)
{
    struct pool *pool = start_pool(1);
    server_kill(&pool->servers[0]);
    const struct outcome outcome = run_tool(_i, ARGS("memccat", servers_flag(pool), "alpha"));
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "CONNECTION FAILURE");
    assert_contains(outcome.err, pool->list);
    pool_stop(pool);
}
END_TEST

START_TEST(the_tools_log_in_by_themselves)
{
    struct pool *pool = start_locked_pool(SASL_LOGIN, 1).pool;
    const char *servers = servers_flag(pool);
    const char *user = "--username=" USER;
    const char *right = "--password=" PASSWORD;
    const char *file = temp_file("alpha", "first");
    ck_assert_str_eq(transcribe(DROP_IN, ARGS("memccp", servers, "--binary", user, right, file)),
                     "memccp: 0\n");
    ck_assert_str_eq(
        transcribe(DROP_IN, ARGS("memccat", servers, "--binary", user, right, "alpha")),
        "memccat: 0\nfirst\n");
    ck_assert_int_eq(run_tool(DROP_IN, ARGS("memcping", servers, user, right)).status, 0);
    assert_contains(
        transcribe(DROP_IN, ARGS("memccat", servers, "--binary", user, "--password=no", "alpha")),
        "AUTHENTICATION FAILURE");
    pool_stop(pool);
}
END_TEST

START_TEST(memcerror_has_the_same_texts)
{
    const char *argv[52] = {"memcerror"};
    for (size_t code = 0; code + 2 < COUNT_OF(argv); code++) {
        argv[code + 1] = textf("%zu", code);
    }
    assert_contains(assert_alike(argv), "\nNOT FOUND\n");
}
END_TEST

START_TEST(memcparse_judges_a_configuration)
{
    const char *good = "--SERVER=127.0.0.1:1/?2 --BINARY-PROTOCOL --DISTRIBUTION=CONSISTENT";
    ck_assert_str_eq(transcribe(_i, ARGS("memcparse", good)), "memcparse: 0\n");
    assert_contains(transcribe(_i, ARGS("memcparse", good, "--SERVER=127.0.0.1 --NONSENSE")),
                    "memcparse: 1\nFailed to parse argument #2");
}
END_TEST

static const struct {
    const char *test;
    const char *mode;
    const char *counter;
} slaps[] = {
    {"set", "--tcp-nodelay", "cmd_set"},   {"set", "--noreply", "cmd_set"},
    {"get", "--tcp-nodelay", "get_hits"},  {"get", "--binary", "get_hits"},
    {"mget", "--tcp-nodelay", "get_hits"}, {"mget", "--binary", "get_hits"},
};

START_TEST(memcslap_does_all_its_work)
{
    struct pool *pool = start_pool(2);
    const struct outcome outcome =
        run_tool(DROP_IN, ARGS("memcslap", servers_flag(pool), "--test", slaps[_i].test,
                               slaps[_i].mode, "--concurrency=4", "--execute-number=50"));
    ck_assert_int_eq(outcome.status, 0);
    ck_assert_str_eq(outcome.err, "");
    assert_contains(outcome.out, " 200 keys by    4 threads");
    wait_until(sum_stat(pool, slaps[_i].counter) == 200);
    pool_stop(pool);
}
END_TEST

/* It has a client of its own, and reads the library's parsed list as an array. */
START_TEST(memcaslap_finds_each_server)
{
    struct pool *pool = start_pool(2);
    const struct outcome outcome = run_program(&(struct program){
        .library = DROP_IN,
        .argv = ARGS("memcaslap", servers_flag(pool), "--threads=2", "--concurrency=2",
                     "--execute_number=200", "--win_size=1k"),
        .real_time = true,
        .leaks = true,
    });
    ck_assert_msg(outcome.status == 0, "status %d: %s", outcome.status, outcome.err);
    ck_assert_uint_gt(server_stat(&pool->servers[0], "cmd_set"), 0);
    ck_assert_uint_gt(server_stat(&pool->servers[1], "cmd_set"), 0);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, the_item_tools_do_the_same, modes);
    add_test_of_both(tests, memccp_sends_what_it_has_buffered);
    tcase_add_test(tests, memcdump_lists_the_same);
    tcase_add_loop_test(tests, memcstat_shows_the_same, 0, 2);
    tcase_add_test(tests, memcstat_analyzes_the_same);
    tcase_add_test(tests, memcping_tells_the_living_from_the_dead);
    add_test_of_both(tests, a_dead_server_is_named);
    tcase_add_test(tests, the_tools_log_in_by_themselves);
    tcase_add_test(tests, memcerror_has_the_same_texts);
    add_test_of_both(tests, memcparse_judges_a_configuration);
    add_table_test(tests, memcslap_does_all_its_work, slaps);
    tcase_add_test(tests, memcaslap_finds_each_server);
}
