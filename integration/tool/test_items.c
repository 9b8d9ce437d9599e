/* The item commands, checked against what the servers hold. */
#include "tool/run.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

/* An escape sequence, a C1 control, a stray byte, and an e with an accent and an emoji. */
#define HOSTILE "\x1b[2J\t\"\\\r\n\xc2\x9b\xff\xc3\xa9\xf0\x9f\x98\x80"

static struct held_item held(const char *key)
{
    return server_item(owner_of(key), key);
}

static const char *cas_of(const char *key)
{
    return strrchr(server_ask(owner_of(key), textf("gets %s\r\n", key)), ' ') + 1;
}

static void assert_lifetime(const char *key, int64_t ttl_s)
{
    ck_assert_int_le(llabs(held(key).ttl_s - ttl_s), 120);
}

START_TEST(any_bytes_go_in_and_come_out_exactly)
{
    static char value[300000];
    for (size_t i = 0; i < sizeof value; i++) {
        value[i] = (char)(255 - i % 256);
    }
    assert_outcome(run_tool((struct command){
                       .argv = TOOL("set", "k"), .input = value, .input_length = sizeof value}),
                   0, "");
    const struct outcome got = ringmc("get", "k");
    ck_assert_uint_eq(got.out_length, sizeof value);
    ck_assert(memcmp(got.out, value, sizeof value) == 0);

    assert_outcome(ringmc("set", "k"), 0, "");
    assert_outcome(ringmc("get", "k"), 0, "");
    assert_outcome(ringmc("set", "k", "-5"), 0, "");
    assert_outcome(ringmc("get", "k"), 0, "-5");
}
END_TEST

START_TEST(flags_and_lifetimes_reach_the_server)
{
    assert_outcome(ringmc("--flags", "4294967295", "set", "k", "v", "--ttl", "3000000"), 0, "");
    ck_assert_uint_eq(held("k").flags, UINT32_MAX);
    assert_lifetime("k", 3000000);
    assert_outcome(ringmc("touch", "k", "1000"), 0, "");
    assert_lifetime("k", 1000);
    assert_outcome(ringmc("touch", "k", "--ttl", "2000"), 0, "");
    assert_lifetime("k", 2000);
    assert_outcome(ringmc("gat", "3000", "k"), 0, "v");
    assert_lifetime("k", 3000);
    assert_outcome(ringmc("gats", "k", "--expiry", textf("%ld", (long)time(NULL) + 4000)), 0,
                   textf("k\tv\t4294967295\t%s\n", cas_of("k")));
    assert_lifetime("k", 4000);
}
END_TEST

START_TEST(a_condition_that_fails_gives_status_1)
{
    assert_refusal(ringmc("get", "k"), 1, "'k': not found");
    assert_refusal(ringmc("replace", "k", "v"), 1, "not stored");
    assert_refusal(ringmc("append", "k", "v"), 1, "not stored");
    assert_refusal(ringmc("touch", "k", "1"), 1, "not found");
    assert_refusal(ringmc("incr", "k"), 1, "not found");
    assert_outcome(ringmc("add", "k", "a"), 0, "");
    assert_refusal(ringmc("add", "k", "x"), 1, "not stored");
    assert_outcome(ringmc("replace", "k", "b"), 0, "");
    assert_outcome(ringmc("append", "k", ">"), 0, "");
    assert_outcome(ringmc("prepend", "k", "<"), 0, "");
    const char *cas = cas_of("k");
    assert_outcome(ringmc("gets", "k"), 0, textf("k\t<b>\t0\t%s\n", cas));
    assert_outcome(ringmc("cas", "k", "c", "--cas", cas), 0, "");
    assert_refusal(ringmc("cas", "k", "x", "--cas", cas), 1, "changed");
    ck_assert_str_eq(held("k").value, "c");
    assert_refusal(ringmc("delete", "absent", "k"), 1, "'absent': not found");
    ck_assert_ptr_null(held("k").value);
}
END_TEST

START_TEST(append_and_prepend_refuse_what_the_server_would_drop)
{
    assert_outcome(ringmc("set", "k", "v"), 0, "");
    assert_refusal(ringmc("append", "k", "x", "--ttl", "5"), 2, "flags or lifetime");
    assert_refusal(ringmc("append", "k", "x", "--expiry", "5"), 2, "flags or lifetime");
    assert_refusal(ringmc("prepend", "k", "x", "--flags", "5"), 2, "flags or lifetime");
    assert_outcome(ringmc("append", "k", "w", "--ttl", "0", "--flags", "0"), 0, "");
    ck_assert_str_eq(held("k").value, "vw");
}
END_TEST

START_TEST(inspect_shows_what_invalidate_did)
{
    assert_refusal(ringmc("inspect", "k"), 1, "not found");
    assert_refusal(ringmc("invalidate", "k"), 1, "not found");
    assert_outcome(ringmc("set", "k", "v", "--flags", "7"), 0, "");
    const char *line = ringmc("inspect", "k").out;
    assert_contains(line, textf("k\tv\t7\t%s\t-1\t", cas_of("k")));
    assert_contains(line, "\tfresh\n");
    assert_outcome(ringmc("invalidate", "k", "--ttl", "1000"), 0, "");
    assert_contains(ringmc("inspect", "k", "--json").out, "\"state\": \"stale\"}");
    assert_lifetime("k", 1000);
}
END_TEST

static struct outcome log_in(const struct pool *locked, const char *variable, const char *option)
{
    return run_tool((struct command){.argv = TOOL("set", "k", "v", "--auth=ascii", "--user=app",
                                                  "--servers", locked->list, option),
                                     .environment = ARGS(variable)});
}

static const char *file_option(const char *text)
{
    return textf("--password-file=%s", temp_file("password", text));
}

START_TEST(the_password_comes_from_a_file_or_the_environment)
{
    const char *right = "RINGMC_PASSWORD=s3cret";
    const char *wrong = "RINGMC_PASSWORD=guess";
    struct pool *locked = start_pool_with(
        1, &(struct server_config){.args = ARGS("-Y", temp_file("users", "app:s3cret\n"))});
    assert_outcome(log_in(locked, right, NULL), 0, "");
    assert_outcome(log_in(locked, wrong, file_option("s3cret")), 0, "");
    assert_outcome(log_in(locked, wrong, file_option("s3cret\n")), 0, "");
    assert_outcome(log_in(locked, wrong, file_option("s3cret\r\n")), 0, "");

    const struct outcome refused = log_in(locked, wrong, "--verbose");
    assert_refusal(refused, 3, "authentication");
    ck_assert_ptr_null(strstr(refused.err, "guess"));
    assert_refusal(log_in(locked, "RINGMC_PASSWORD", NULL), 2, "set RINGMC_PASSWORD");
    assert_refusal(log_in(locked, right, "--password=s3cret"), 2, "no option '--password';");
    assert_refusal(log_in(locked, right, file_option("\n")), 2, "is empty");
    assert_refusal(log_in(locked, right, file_option(textf("%020000d", 0))), 2, "longer than");
    assert_refusal(log_in(locked, right, "--password-file=/dev/zero"), 2, "NUL");
    assert_refusal(log_in(locked, right, textf("--password-file=%s", temp_folder())), 2,
                   "cannot read");
    pool_stop(locked);
}
END_TEST

START_TEST(a_password_is_used_only_with_auth)
{
    assert_outcome(run_script("RINGMC_PASSWORD=s3cret \"$0\" --timeout=60s set k v"), 0, "");
    assert_refusal(ringmc("get", "k", file_option("s3cret")), 2, "needs --auth");
}
END_TEST

START_TEST(verbose_reports_events)
{
    server_kill(owner_of("k"));
    ck_assert_ptr_null(strstr(ringmc("set", "k", "v").err, "ring rebuilt"));
    const struct outcome outcome = ringmc("set", "k", "v", "--verbose");
    assert_refusal(outcome, 0,
                   textf("Z %s ejected: cannot connect", owner_of("k")->endpoint.address));
    assert_contains(outcome.err, "ring rebuilt");
}
END_TEST

START_TEST(counters_print_their_new_count)
{
    server_put(owner_of("n"), "n", "5");
    assert_outcome(ringmc("incr", "n"), 0, "6\n");
    assert_outcome(ringmc("decr", "n", "10"), 0, "0\n");
    assert_outcome(ringmc("incr", "n", "18446744073709551615"), 0, "18446744073709551615\n");
    assert_contains(ringmc("decr", "n", "--json").out, "\"value\": 18446744073709551614}");
    server_put(owner_of("n"), "n", "five");
    assert_refusal(ringmc("incr", "n"), 2, "num");
}
END_TEST

START_TEST(several_keys_give_a_line_for_each_hit)
{
    server_put(owner_of("a"), "a", HOSTILE);
    server_put(owner_of("c"), "c", "");
    const struct outcome outcome = ringmc("get", "c", "b", "a");
    assert_outcome(outcome, 1,
                   "c\t\na\t\\x1b[2J\\t\"\\\\\\r\\n\\xc2\\x9b\\xff\xc3\xa9\xf0\x9f\x98\x80\n");
    ck_assert_str_eq(outcome.err, "ringmc: 'b': not found\n");
}
END_TEST

START_TEST(a_terminal_gets_no_control_codes)
{
    server_put(owner_of("k"), "k", HOSTILE);
    struct command get = {.argv = TOOL("get", "k", "--servers", pool->list),
                          .terminal_output = true};
    assert_outcome(run_tool(get), 0,
                   "\\x1b[2J\t\"\\\\r\n\\xc2\\x9b\\xff\xc3\xa9\xf0\x9f\x98\x80\n");
    get.environment = ARGS("LC_ALL=C");
    assert_outcome(run_tool(get), 0,
                   "\\x1b[2J\t\"\\\\r\n\\xc2\\x9b\\xff\\xc3\\xa9\\xf0\\x9f\\x98\\x80\n");
}
END_TEST

START_TEST(json_has_every_key_and_loses_no_byte)
{
    server_put(owner_of("a"), "a", HOSTILE);
    assert_outcome(
        ringmc("get", "a", "b", "--json"), 1,
        textf("[\n  {\"key\": \"a\", \"status\": \"hit\", \"server\": \"%s\", \"error\": null, "
              "\"value\": \"\\u001b[2J\\t\\\"\\\\\\r\\n\\u009b\\ufffd\\u00e9\\ud83d\\ude00\", "
              "\"value_base64\": \"G1sySgkiXA0Kwpv/w6nwn5iA\", \"flags\": 0},\n"
              "  {\"key\": \"b\", \"status\": \"miss\", \"server\": \"%s\", \"error\": null, "
              "\"value\": null, \"flags\": null}\n]\n",
              owner_of("a")->endpoint.address, owner_of("b")->endpoint.address));
    server_put(owner_of("a"), "a", "\xff");
    assert_contains(ringmc("get", "a", "--json").out, "\"value_base64\": \"/w==\"");
    assert_contains(ringmc("set", "a", "v", "--json").out, "\"status\": \"stored\"");
}
END_TEST

START_TEST(a_group_and_a_namespace_are_heeded)
{
    for (int i = 0; i < 6; i++) {
        const char *key = textf("k%d", i);
        assert_outcome(ringmc("set", key, "v", "--group", "g"), 0, "");
        ck_assert_ptr_nonnull(server_item(owner_of("g"), key).value);
    }
    assert_outcome(ringmc("set", "k", "v", "--namespace", "app:", "--hash-namespace", "on"), 0, "");
    ck_assert_ptr_nonnull(held("app:k").value);
}
END_TEST

START_TEST(input_that_is_endless_or_unreadable_stores_nothing)
{
    assert_refusal(run_script("\"$0\" set k --max-value 1.5K </dev/zero"), 2, "1536 bytes");
    assert_refusal(run_script("\"$0\" set k <&-"), 2, "cannot read standard input");
    ck_assert_ptr_null(held("k").value);
}
END_TEST

START_TEST(a_dead_server_gives_status_3_beside_the_other_hits)
{
    ringmc_client *client = make_client(pool->list, NULL);
    const char *live = key_on(client, 0, 0);
    const char *lost = key_on(client, 1, 0);
    ringmc_client_free(client);
    server_put(&pool->servers[0], live, "v");
    server_kill(&pool->servers[1]);
    const struct outcome outcome = ringmc("get", lost, live, "--failover", "off");
    assert_outcome(outcome, 3, textf("%s\tv\n", live));
    assert_contains(outcome.err, address_of(1));
}
END_TEST

void add_tests(TCase *tests)
{
    use_pool(tests);
    tcase_add_test(tests, any_bytes_go_in_and_come_out_exactly);
    tcase_add_test(tests, flags_and_lifetimes_reach_the_server);
    tcase_add_test(tests, a_condition_that_fails_gives_status_1);
    tcase_add_test(tests, append_and_prepend_refuse_what_the_server_would_drop);
    tcase_add_test(tests, inspect_shows_what_invalidate_did);
    tcase_add_test(tests, the_password_comes_from_a_file_or_the_environment);
    tcase_add_test(tests, a_password_is_used_only_with_auth);
    tcase_add_test(tests, verbose_reports_events);
    tcase_add_test(tests, counters_print_their_new_count);
    tcase_add_test(tests, several_keys_give_a_line_for_each_hit);
    tcase_add_test(tests, a_terminal_gets_no_control_codes);
    tcase_add_test(tests, json_has_every_key_and_loses_no_byte);
    tcase_add_test(tests, a_group_and_a_namespace_are_heeded);
    tcase_add_test(tests, input_that_is_endless_or_unreadable_stores_nothing);
    tcase_add_test(tests, a_dead_server_gives_status_3_beside_the_other_hits);
}
