/* The commands that go to every server. */
#include "tool/run.h"

#include <stdlib.h>
#include <string.h>

START_TEST(ping_and_version_go_on_past_a_dead_server)
{
    const char *version = server_ask(&pool->servers[2], "version\r\n") + strlen("VERSION ");
    ck_assert_int_eq(ringmc("ping").status, 0);
    server_kill(&pool->servers[1]);

    const struct outcome ping = ringmc("ping");
    ck_assert_int_eq(ping.status, 3);
    assert_contains(ping.out, textf("\n%s\tdown\t-\t-\n%s\tup\t", address_of(1), address_of(2)));
    assert_contains(ping.err, address_of(1));
    char *after = NULL;
    ck_assert(strtod(strstr(ping.out, "\tup\t") + 4, &after) > 0);
    ck_assert_str_eq(scratch_copy(after, strcspn(after, "\n")), textf("\t%s", version));

    assert_contains(ringmc("ping", "--json").out,
                    "\"status\": \"down\", \"latency_ms\": null, \"version\": null, \"error\": \"");
    assert_outcome(ringmc("version"), 3,
                   textf("%s\t%s\n%s\t-\n%s\t%s\n", address_of(0), version, address_of(1),
                         address_of(2), version));
}
END_TEST

START_TEST(a_frozen_server_is_down_after_the_timeout)
{
    server_freeze(&pool->servers[0]);
    assert_outcome(ringmc("ping", "--servers", address_of(0), "--timeout", "50"), 3,
                   textf("%s\tdown\t-\t-\n", address_of(0)));
}
END_TEST

START_TEST(stats_come_from_each_live_server)
{
    server_put(&pool->servers[2], "k", "v");
    server_kill(&pool->servers[0]);
    const struct outcome stats = ringmc("stats");
    ck_assert_int_eq(stats.status, 3);
    assert_contains(stats.out, textf("\n%s\tcurr_items\t0\n", address_of(1)));
    assert_contains(stats.out, textf("\n%s\tcurr_items\t1\n", address_of(2)));
    assert_contains(stats.err, address_of(0));
    assert_contains(ringmc("stats", "settings").out,
                    textf("\n%s\ttcpport\t%u\n", address_of(1), pool->servers[1].endpoint.port));

    const struct outcome json = ringmc("stats", "--json");
    assert_contains(json.out, "\"stats\": null, \"error\": \"");
    assert_contains(json.out, ", \"curr_items\": 1, ");
}
END_TEST

START_TEST(a_servers_words_stay_text)
{
    struct mock *mock = mock_start_script(
        MOCK_SCRIPT({MOCK_EXPECT, "stats", 0},
                    {MOCK_SEND, "STAT a\"\x1b 007\r\nSTAT b -1.5\r\nSTAT c 1.\t\a\r\nEND\r\n", 0}));
    const char *address = mock_endpoint(mock)->address;
    assert_outcome(ringmc("stats", "--json", "--servers", address), 0,
                   textf("[\n  {\"address\": \"%s\", \"stats\": {\"a\\\"\\u001b\": \"007\", "
                         "\"b\": -1.5, \"c\": \"1.\\t\\u0007\"}, \"error\": null}\n]\n",
                         address));
    assert_contains(run_tool((struct command){.argv = TOOL("stats", "--servers", address),
                                              .terminal_output = true})
                        .out,
                    textf("%s  a\"\\x1b  007\n%s  b       -1.5\n%s  c       1.\\t\\x07\n", address,
                          address, address));
    mock_stop(mock);
}
END_TEST

static struct outcome flush_answering(const char *answer, bool terminal)
{
    return run_tool(
        (struct command){.argv = TOOL("flush"), .input = answer, .terminal_input = terminal});
}

START_TEST(flush_wants_a_confirmation)
{
    server_put(&pool->servers[2], "k", "v");
    assert_refusal(flush_answering("y\n", false), 2, "--yes");
    assert_refusal(flush_answering("\n", true), 2, "nothing was flushed");
    assert_refusal(flush_answering("no\n", true), 2, "and 2 more? [y/N]");
    ck_assert_int_eq(ringmc("flush", "1000", "--yes").status, 0);
    ck_assert_ptr_nonnull(server_item(&pool->servers[2], "k").value);
    ck_assert_int_eq(flush_answering("y\n", true).status, 0);
    ck_assert_ptr_null(server_item(&pool->servers[2], "k").value);
}
END_TEST

START_TEST(flush_goes_on_past_a_dead_server)
{
    server_put(&pool->servers[2], "k", "v");
    server_kill(&pool->servers[0]);
    assert_outcome(ringmc("flush", "--yes"), 3,
                   textf("%s\terror\n%s\tflushed\n%s\tflushed\n", address_of(0), address_of(1),
                         address_of(2)));
    ck_assert_ptr_null(server_item(&pool->servers[2], "k").value);
}
END_TEST

void add_tests(TCase *tests)
{
    use_pool(tests);
    tcase_add_test(tests, ping_and_version_go_on_past_a_dead_server);
    tcase_add_test(tests, a_frozen_server_is_down_after_the_timeout);
    tcase_add_test(tests, stats_come_from_each_live_server);
    tcase_add_test(tests, a_servers_words_stay_text);
    tcase_add_test(tests, flush_wants_a_confirmation);
    tcase_add_test(tests, flush_goes_on_past_a_dead_server);
}
