/* The benchmark runs, checks its results and cleans up. Nothing here is about speed. */
#include "support/harness.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>

#define BENCH(...) ARGS(RINGMC_BENCH, "--quick", "--timeout", "60s", __VA_ARGS__)

/* Whatever the benchmark leaves behind becomes a child of the test. */
static void adopt_orphans(void)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
}

static void assert_no_orphans(void)
{
    ck_assert_int_eq(waitpid(-1, NULL, WNOHANG), -1);
    ck_assert_int_eq(errno, ECHILD);
}

/* `out` has tabs only in its last lines, which are a ratio for each of `names`. */
static void assert_ends_in_ratios(const char *out, const char *const *names)
{
    assert_contains(out, "\t");
    const char *line = strchr(out, '\t') - strlen(names[0]);
    ck_assert_int_eq(line[-1], '\n');
    for (const char *const *name = names; *name; name++) {
        const size_t length = strcspn(line, "\t");
        ck_assert_str_eq(scratch_copy(line, length), *name);
        char *end = NULL;
        ck_assert_double_finite(strtod(line + length, &end));
        ck_assert_double_gt(strtod(line + length, NULL), 0);
        ck_assert_int_eq(*end, '\n');
        line = end + 1;
    }
    ck_assert_str_eq(line, "");
}

static bool has_two_cores(void)
{
    cpu_set_t allowed;
    ck_assert_int_eq(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    return CPU_COUNT(&allowed) > 1;
}

START_TEST(all_jobs_run_and_give_their_ratios_and_a_chart)
{
    const char *chart = textf("%s/chart.svg", temp_folder());
    const struct outcome bench = run_command(
        &(struct command){.argv = BENCH("--seconds", "0.01", "--tsv", "--chart", chart)});
    ck_assert_msg(bench.status == 0, "%s", bench.err);
    assert_ends_in_ratios(
        bench.out,
        ARGS("lookup", "lookup_batch", "ring_build", "mget1000_cpu", "mget1000_wall", "mget100_cpu",
             "mset100_cpu", "get_vs_floor", "php_request4", "php_request50", "php_mget1000",
             "pylibmc_mget1000", "common_worst", "route", "mget_replicas", "mget_binary",
             "mget_no_uring", "mget32", "mget32_no_uring", "journal_cost", "hedge_cost",
             "threads64_1core", has_two_cores() ? "threads64_2cores" : NULL));
    assert_contains(read_file(chart, NULL), ">Set 100 keys</text>");
    assert_contains(read_file(chart, NULL), "</svg>\n");
}
END_TEST

START_TEST(only_named_jobs_run)
{
    const struct outcome bench = run_command(&(struct command){.argv = BENCH("--tsv", "mget1000")});
    ck_assert_msg(bench.status == 0, "%s", bench.err);
    assert_ends_in_ratios(bench.out, ARGS("mget1000_cpu", "mget1000_wall"));
}
END_TEST

/* Put a script before all else in PATH. Returns that as a setting for the environment. */
static const char *path_with(const char *name, const char *script)
{
    const char *folder = temp_folder();
    const char *wrapper = textf("%s/%s", folder, name);
    write_file(wrapper, script, strlen(script));
    ck_assert_int_eq(chmod(wrapper, 0700), 0);
    return textf("PATH=%s:%s", folder, getenv("PATH"));
}

/* Start a job that would go on for long, and make a client for its servers. */
static struct dialogue start_long_job(const char *job, ringmc_client **client)
{
    const char *list = temp_file("list", "");
    const char *script = "#!/bin/sh\n"
                         "for word; do\n"
                         "    [ \"$last\" != -p ] || echo \"127.0.0.1:$word\" >>\"$LIST\"\n"
                         "    last=$word\n"
                         "done\n"
                         "PATH=${PATH#*:} exec memcached \"$@\"\n";
    struct dialogue bench = dialogue_start(&(struct command){
        .argv = BENCH("--seconds", "120", job),
        .environment = ARGS(path_with("memcached", script), textf("LIST=%s", list)),
    });
    assert_contains(stream_read_line(&bench.from), "libmemcached");
    *client = make_client(read_file(list, NULL), NULL);
    return bench;
}

static const char first_key[] = "bench:0000100:0000000000";

START_TEST(one_wrong_byte_fails_the_run)
{
    ringmc_client *client = NULL;
    struct dialogue bench = start_long_job("mget100", &client);
    wait_until(get_text(client, first_key));
    set_text(client, first_key, textf("%.99s!", get_text(client, first_key)));
    const struct outcome outcome = dialogue_finish(&bench);
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "99 right and 1 wrong values for 100 keys");
    ringmc_client_free(client);
}
END_TEST

START_TEST(ctrl_c_leaves_no_server)
{
    ringmc_client *client = NULL;
    struct dialogue bench = start_long_job("mget100", &client);
    wait_until(get_text(client, first_key));
    ck_assert_int_eq(kill(bench.process.pid, SIGINT), 0);
    ck_assert_int_eq(dialogue_finish(&bench).status, 128 + SIGINT);
    ringmc_client_free(client);
}
END_TEST

static const struct {
    const char *job;
    const char *key_start; /* all but two digits */
    const char *message;
} worker_jobs[] = {
    {"php_mget", "bench:php:000000000000", "wrong result of getMulti"},
    {"pylibmc_mget", "bench:python:000000000", "wrong result of get_multi"},
};

/* Many keys, as a worker has only some where this client looks. The servers may end meanwhile. */
static void spoil_keys(ringmc_client *client, const char *key_start)
{
    for (int i = 0; i < 100; i++) {
        const char *key = textf("%s%02d", key_start, i);
        ringmc_error error;
        (void)ringmc_set(client, key, strlen(key), "wrong", strlen("wrong"), 0, 0, &error);
    }
}

START_TEST(a_wrong_value_in_a_worker_fails_the_run)
{
    ringmc_client *client = NULL;
    struct dialogue bench = start_long_job(worker_jobs[_i].job, &client);
    wait_until((spoil_keys(client, worker_jobs[_i].key_start), process_has_ended(&bench.process)));
    const struct outcome outcome = dialogue_finish(&bench);
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, worker_jobs[_i].message);
    ringmc_client_free(client);
}
END_TEST

START_TEST(a_worker_on_the_wrong_library_fails_the_run)
{
    const char *script = "#!/bin/sh\n"
                         "PATH=${PATH#*:} LD_LIBRARY_PATH= exec php \"$@\"\n";
    const struct outcome bench = run_command(&(struct command){
        .argv = BENCH("php_request"), .environment = ARGS(path_with("php", script))});
    ck_assert_int_eq(bench.status, 1);
    assert_contains(bench.err, "PHP on ringmc, request: the worker has loaded '/usr/lib/");
}
END_TEST

START_TEST(the_drop_in_runs_alone_and_without_the_users_options)
{
    const struct outcome bench = run_command(&(struct command){
        .argv = BENCH("--alone", "php_request"), .environment = ARGS("RINGMC_OPTIONS=nonsense")});
    ck_assert_msg(bench.status == 0, "%s", bench.err);
    assert_contains(bench.out, "  50 servers ");
    ck_assert_ptr_null(strstr(bench.out, "system's"));
}
END_TEST

static const struct {
    const char *words[2];
    const char *message;
} mistakes[] = {
    {{"get", "mget10"}, "there is no job 'mget10'"},
    {{"--seconds", "nan"}, "--seconds takes a number"},
    {{"--alone", "--tsv"}, "--alone gives no ratios"},
    {{"--chart", "/"}, "cannot write /: Is a directory"},
};

START_TEST(a_mistake_is_named_before_anything_runs)
{
    const struct outcome bench =
        run_command(&(struct command){.argv = BENCH(mistakes[_i].words[0], mistakes[_i].words[1])});
    ck_assert_int_ne(bench.status, 0);
    ck_assert_str_eq(bench.out, "");
    assert_contains(bench.err, mistakes[_i].message);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, adopt_orphans, assert_no_orphans);
    tcase_add_test(tests, all_jobs_run_and_give_their_ratios_and_a_chart);
    tcase_add_test(tests, only_named_jobs_run);
    tcase_add_test(tests, one_wrong_byte_fails_the_run);
    tcase_add_test(tests, ctrl_c_leaves_no_server);
    add_table_test(tests, a_wrong_value_in_a_worker_fails_the_run, worker_jobs);
    tcase_add_test(tests, a_worker_on_the_wrong_library_fails_the_run);
    tcase_add_test(tests, the_drop_in_runs_alone_and_without_the_users_options);
    add_table_test(tests, a_mistake_is_named_before_anything_runs, mistakes);
}
