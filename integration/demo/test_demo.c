#include "support/harness.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum column {
    HIT_RATE,
    MOVED,
    MOVED_BETWEEN_LIVE,
    FAILED
};

enum {
    MISSED_CHANGES,
    STALE_READS,
    UNCHANGED_FOUND
};

/* Number `column` of those that follow `label` at the start of a table's row. */
static double figure(const char *out, const char *label, int column)
{
    const char *start = textf("\n  %s  ", label);
    assert_contains(out, start);
    const char *rest = strstr(out, start) + strlen(start);
    double value = 0;
    for (int i = 0; i <= column; i++) {
        char *end = NULL;
        value = strtod(rest, &end);
        ck_assert_ptr_ne(end, rest);
        rest = end + (*end == '%');
    }
    return value;
}

/* Whatever the demo leaves behind becomes a child of the test. */
static void adopt_orphans(void)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
}

static void assert_no_orphans(void)
{
    ck_assert_int_eq(waitpid(-1, NULL, WNOHANG), -1);
    ck_assert_int_eq(errno, ECHILD);
}

START_TEST(its_figures_are_what_the_manual_promises)
{
    const struct outcome demo =
        run_command(&(struct command){.argv = ARGS(RINGMC_DEMO), .environment = with_slow_clock});
    ck_assert_msg(demo.status == 0, "%s", demo.err);
    assert_contains(demo.out, "Stored 100000 keys and read back 100000");
    const char *victim = strstr(demo.out, "Killed ") + strlen("Killed ");
    const double share = figure(demo.out, scratch_copy(victim, strcspn(victim, " ")), 1);
    ck_assert_double_eq_tol(share, 25, 12);

    ck_assert_double_eq_tol(figure(demo.out, "ringmc", HIT_RATE), 100 - share, 0.11);
    ck_assert_double_eq_tol(figure(demo.out, "ringmc", MOVED), share, 0.01);
    ck_assert_double_eq(figure(demo.out, "ringmc", MOVED_BETWEEN_LIVE), 0);
    ck_assert_double_eq(figure(demo.out, "ringmc", FAILED), 0);

    ck_assert_double_eq(figure(demo.out, "ringmc, 2 replicas", HIT_RATE), 100);

    /* Of the twelve pairs of remainders by 4 and by 3, three name the same server. */
    ck_assert_double_eq_tol(figure(demo.out, "modulo, list shrunk", HIT_RATE), 25, 1);
    ck_assert_double_eq_tol(figure(demo.out, "modulo, list shrunk", MOVED), 75, 1);
    ck_assert_double_eq_tol(figure(demo.out, "modulo, list shrunk", MOVED_BETWEEN_LIVE), 50, 1);

    const double missed = figure(demo.out, "journal=local", MISSED_CHANGES);
    ck_assert_double_eq_tol(missed, 250, 120);
    ck_assert_double_eq(figure(demo.out, "journal=local", STALE_READS), missed);
    ck_assert_double_eq(figure(demo.out, "journal=shared", STALE_READS), 0);
    ck_assert_double_eq(figure(demo.out, "journal=shared", UNCHANGED_FOUND), 1000);
}
END_TEST

START_TEST(ctrl_c_leaves_no_server)
{
    struct dialogue demo = dialogue_start(&(struct command){.argv = ARGS(RINGMC_DEMO)});
    assert_contains(stream_read_line(&demo.from), "Started 4 memcached");
    ck_assert_int_eq(kill(demo.process.pid, SIGINT), 0);
    ck_assert_int_eq(dialogue_finish(&demo).status, 128 + SIGINT);
}
END_TEST

START_TEST(a_missing_memcached_is_named)
{
    const struct outcome demo = run_command(&(struct command){
        .argv = ARGS(RINGMC_DEMO),
        .environment = ARGS(textf("PATH=%s", temp_folder())),
    });
    ck_assert_int_eq(demo.status, 1);
    assert_contains(demo.err, "cannot run memcached: No such file");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, adopt_orphans, assert_no_orphans);
    tcase_add_test(tests, its_figures_are_what_the_manual_promises);
    tcase_add_test(tests, ctrl_c_leaves_no_server);
    tcase_add_test(tests, a_missing_memcached_is_named);
}
