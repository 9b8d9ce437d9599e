/* The shell, driven a line at a time as a program would. */
#include "tool/run.h"

#include <string.h>

static struct dialogue start_shell(const char *option)
{
    return dialogue_start(
        &(struct command){.argv = TOOL("shell", "--servers", pool->list, option)});
}

static void assert_answers(struct dialogue *shell, const char *const (*lines)[2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const char *answer = dialogue_ask(shell, lines[i][0]);
        ck_assert_msg(answer && strcmp(answer, lines[i][1]) == 0, "'%s' gave '%s'", lines[i][0],
                      answer ? answer : "nothing");
    }
}

START_TEST(each_command_is_answered_at_once)
{
    static const char *const lines[][2] = {
        {"get k", "miss"},
        {"set k {\"a\":\\1}", "stored"},
        {"\n# a note\n  get\tk \r", "hit\t{\"a\":\\\\1}"},
        {"add k x", "not-stored"},
        {"replace k \"a b\\t\\x00\\\"\\n\" 100", "stored"},
        {"append k ' \\n'", "stored"},
        {"prepend k #", "stored"},
        {"gat 200 k", "hit\t#a b\\t\\x00\"\\n \\\\n"},
        {"set k ''", "stored"},
        {"get k", "hit\t"},
        {"touch k 0", "touched"},
        {"invalidate k 100", "invalidated"},
        {"delete k", "deleted"},
        {"invalidate k", "miss"},
        {"inspect k", "miss"},
        {"delete k", "miss"},
        {"incr n 1", "miss"},
        {"set n 5", "stored"},
        {"incr n 10", "15"},
        {"decr n", "14"},
    };
    struct dialogue shell = start_shell(NULL);
    assert_answers(&shell, lines, COUNT_OF(lines));

    const char *version = dialogue_ask(&shell, "gets n");
    assert_contains(version, "hit\t14\t");
    const char *details = dialogue_ask(&shell, "inspect n");
    assert_contains(details, textf("hit\t14\t0%s\t-1\t", strrchr(version, '\t')));
    assert_contains(details, "\tfresh");
    const char *cas = textf("cas n 1 %s 1000", strrchr(version, '\t') + 1);
    ck_assert_str_eq(dialogue_ask(&shell, cas), "stored");
    ck_assert_str_eq(dialogue_ask(&shell, cas), "not-stored");
    ck_assert_int_gt(server_item(owner_of("n"), "n").ttl_s, 800);
    assert_contains(dialogue_ask(&shell, "help"), "touch KEY TTL; quit");

    ck_assert_str_eq(dialogue_ask(&shell, "mget k n k\nquit\nget n"), "miss");
    const struct outcome rest = dialogue_finish(&shell);
    assert_outcome(rest, 0, "hit\t1\nmiss\n");
    ck_assert_str_eq(rest.err, "");
}
END_TEST

START_TEST(a_bad_line_gets_one_error_and_the_shell_goes_on)
{
    static const char *const lines[][2] = {
        {"fetch\x1b k", "error\tthere is no command 'fetch\\x1b'; try help"},
        {"set k", "error\tVALUE is missing; usage: set KEY VALUE [TTL]"},
        {"get a b", "error\ttoo many arguments; usage: get KEY"},
        {"set k two words",
         "error\tTTL: 'words' is not a whole number from 0 to 4294967295; usage: set KEY VALUE "
         "[TTL]"},
        {"set k \"v", "error\ta quote is not closed"},
        {"set k 'v'w", "error\ta blank must follow a closing quote"},
        {"set k \"\\x1",
         "error\tafter a backslash comes t, n, r, xNN, a quote or another backslash"},
        {"get k", "miss"},
    };
    struct dialogue shell = start_shell(NULL);
    assert_answers(&shell, lines, COUNT_OF(lines));
    assert_contains(dialogue_ask(&shell, "mget 'a b' k"), "error\t");
    assert_outcome(dialogue_finish(&shell), 2, "miss\n");
}
END_TEST

START_TEST(it_outlives_a_server)
{
    struct dialogue shell = start_shell("--failover=off");
    ck_assert_str_eq(dialogue_ask(&shell, "set k v"), "stored");
    server_kill(owner_of("k"));
    assert_contains(dialogue_ask(&shell, "get k"), "error\t");
    restart_server(owner_of("k"));
    wait_until(strcmp(dialogue_ask(&shell, "get k"), "miss") == 0);
    assert_outcome(dialogue_finish(&shell), 3, "");
}
END_TEST

START_TEST(json_is_an_object_per_line)
{
    struct dialogue shell = start_shell("--json");
    ck_assert_str_eq(dialogue_ask(&shell, "set k v"),
                     textf("{\"key\": \"k\", \"status\": \"stored\", \"server\": \"%s\", "
                           "\"error\": null}",
                           owner_of("k")->endpoint.address));
    ck_assert_str_eq(dialogue_ask(&shell, "get '"),
                     "{\"status\": \"error\", \"error\": \"a quote is not closed\"}");
    assert_outcome(dialogue_finish(&shell), 2, "");
}
END_TEST

START_TEST(a_terminal_gets_a_prompt)
{
    const struct outcome outcome = run_tool(
        (struct command){.argv = TOOL("shell"), .input = "get k\n", .terminal_input = true});
    assert_outcome(outcome, 0, "miss\n");
    assert_contains(outcome.err, "ringmc> ringmc> ");
}
END_TEST

START_TEST(an_endless_line_ends_it)
{
    assert_outcome(run_script("\"$0\" shell --max-value 1M </dev/zero"), 2,
                   "error\tline 1 is longer than 17825792 bytes\n");
}
END_TEST

void add_tests(TCase *tests)
{
    use_pool(tests);
    tcase_add_test(tests, each_command_is_answered_at_once);
    tcase_add_test(tests, a_bad_line_gets_one_error_and_the_shell_goes_on);
    tcase_add_test(tests, it_outlives_a_server);
    tcase_add_test(tests, json_is_an_object_per_line);
    tcase_add_test(tests, a_terminal_gets_a_prompt);
    tcase_add_test(tests, an_endless_line_ends_it);
}
