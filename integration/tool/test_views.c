/* Bash completion, and the commands that show a pool. */
#include "tool/run.h"

#include <string.h>

/* `words` follow "ringmc", and the last is being completed. */
static const char *complete(const char *words)
{
    const char *script =
        textf("source \"$1\"; COMP_WORDS=(ringmc %s); COMP_CWORD=$((${#COMP_WORDS[@]} - 1));"
              "_ringmc \"$0\"; echo \"${COMPREPLY[*]}\"",
              words);
    static const char completion[] = SOURCE_DIR "/tools/ringmc/ringmc.bash";
    const struct outcome bash =
        run_command(&(struct command){.argv = ARGS("bash", "-c", script, RINGMC_TOOL, completion)});
    ck_assert_str_eq(bash.err, "");
    return scratch_copy(bash.out, strcspn(bash.out, "\n"));
}

START_TEST(bash_completes_commands_options_and_values)
{
    ck_assert_str_eq(complete("mi"), "migrate");
    ck_assert_str_eq(complete("--namespace get --json de"), "decr delete detect");
    ck_assert_str_eq(complete("help pl"), "plan");
    ck_assert_str_eq(complete("migrate --dr"), "--dry-run");
    ck_assert_str_eq(complete("get --dr"), "");
    ck_assert_str_eq(complete("get ''"), "");
    ck_assert_str_eq(complete("--failover ''"), "minimal recompute off");
    ck_assert_str_eq(complete("ring --dialect = da"), "dalli");
    ck_assert_str_eq(complete("exec --log sy"), "syslog");
    ck_assert_str_eq(complete("exec --servers a : 1 --lo"), "--load-factor --log");
    assert_contains(complete("exec --timeout 1s printe"), "printenv");
    assert_contains(complete("exec --tls -- printe"), "printenv");
    ck_assert_str_eq(complete("exec --log stderr php --lo"), "");
    const char *options = textf("%s ", complete("--"));
    for (size_t i = 0; ringmc_options_describe(i); i++) {
        assert_contains(options, textf("--%s ", ringmc_options_describe(i)->name));
    }
    const char *dialects = textf("%s ", complete("--dialect ''"));
    for (size_t i = 0; ringmc_dialect_name(i); i++) {
        assert_contains(dialects, textf("%s ", ringmc_dialect_name(i)));
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, bash_completes_commands_options_and_values);
    add_ring_tests(tests);
    add_watch_tests(tests);
}
