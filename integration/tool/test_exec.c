/* `ringmc exec`: the library that a program runs on, and what else it gets from the tool. */
#include "tool/exec.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PATIENT "--timeout=60s", "--deadline=60s"

static const char user_program[] = BUILD_DIR "/integration/tool/libmemcached-user";

struct outcome run_in(const char *folder, const char *variable, const char *const *argv)
{
    ck_assert_int_eq(chdir(folder), 0);
    const struct outcome outcome = run_command(&(struct command){
        .argv = argv,
        .environment = ARGS("LC_ALL=C", "LD_LIBRARY_PATH", "RINGMC_OPTIONS", variable)});
    ck_assert(!strstr(outcome.out, PASSWORD) && !strstr(outcome.err, PASSWORD));
    return outcome;
}

const char *real_path(const char *path)
{
    char resolved[PATH_MAX];
    ck_assert_ptr_nonnull(realpath(path, resolved));
    return textf("%s", resolved);
}

static const char *dropin_folder(void)
{
    return real_path(BUILD_DIR "/lib/dropin");
}

static void assert_stored_by_dropin(struct outcome outcome)
{
    assert_outcome(outcome, 0, textf("%s/libmemcached.so.11\n", dropin_folder()));
}

START_TEST(the_program_runs_on_the_dropin)
{
    struct pool *servers = start_pool(1);
    const struct outcome alone = run_in("/", NULL, ARGS(user_program, servers->list, "alone"));
    assert_contains(alone.out, "libmemcached.so.11");
    ck_assert_ptr_null(strstr(alone.out, dropin_folder()));
    assert_stored_by_dropin(exec(PATIENT, "--", user_program, servers->list, "k"));
    ck_assert_str_eq(server_item(&servers->servers[0], "k").value, "v");
    pool_stop(servers);
}
END_TEST

START_TEST(only_a_flag_replaces_its_servers)
{
    struct pool *servers = start_pool(2);
    const char *own = servers->servers[0].endpoint.address;
    const char *other = servers->servers[1].endpoint.address;
    assert_stored_by_dropin(
        exec_with(textf("RINGMC_SERVERS=%s", other), PATIENT, user_program, own, "stays"));
    assert_stored_by_dropin(exec(PATIENT, "--servers", other, user_program, own, "moves"));
    ck_assert_ptr_nonnull(server_item(&servers->servers[0], "stays").value);
    ck_assert_ptr_null(server_item(&servers->servers[0], "moves").value);
    ck_assert_ptr_nonnull(server_item(&servers->servers[1], "moves").value);
    pool_stop(servers);
}
END_TEST

START_TEST(it_gets_tls_and_a_login_from_relative_paths)
{
    const struct certificate own = make_local_certificate(NULL);
    struct pool *servers = start_pool_with(
        1, &(struct server_config){.args = ARGS("-Z", "-o", tls_server_options(own, NULL), "-Y",
                                                make_password_file(PASSWORD))});
    const char *folder = temp_folder();
    ck_assert_int_eq(symlink(own.file, textf("%s/our \"ca\".pem", folder)), 0);
    write_file(textf("%s/secret", folder), PASSWORD, strlen(PASSWORD));
#define LOGIN PATIENT, "--tls-ca=our \"ca\".pem", "--auth=ascii", "--user", USER
    assert_stored_by_dropin(
        exec_in(folder, NULL, LOGIN, "--password-file=secret", user_program, servers->list, "a"));
    assert_stored_by_dropin(
        exec_in(folder, "RINGMC_PASSWORD=" PASSWORD, LOGIN, user_program, servers->list, "b"));
    ck_assert_int_eq(
        exec_in(folder, "RINGMC_PASSWORD=wrong", LOGIN, user_program, servers->list, "c").status,
        1);
    pool_stop(servers);
}
END_TEST

START_TEST(its_events_are_logged)
{
    struct pool *servers = start_pool(1);
    const char *dead = servers->servers[0].endpoint.address;
    const char *folder = temp_folder();
    server_kill(&servers->servers[0]);
    assert_contains(exec(PATIENT, "--verbose", user_program, dead, "k").err, "ejected");
    (void)exec_in(folder, NULL, PATIENT, "--log=events", user_program, dead, "k");
    assert_contains(read_file(textf("%s/events", folder), NULL), "ejected");
    pool_stop(servers);
}
END_TEST

static struct outcome search_path_after(const char *inherited)
{
    return exec_with(inherited ? textf("LD_LIBRARY_PATH=%s", inherited) : NULL, "printenv",
                     "LD_LIBRARY_PATH");
}

START_TEST(the_search_path_starts_with_the_dropin_and_has_no_gap)
{
    const char *folder = dropin_folder();
    assert_outcome(search_path_after(NULL), 0, textf("%s\n", folder));
    assert_outcome(search_path_after(""), 0, textf("%s\n", folder));
    assert_outcome(search_path_after(":/a::/b c;/d:"), 0, textf("%s:/a:/b c:/d\n", folder));
    assert_outcome(search_path_after(textf("/a:%s", folder)), 0, textf("%s:/a\n", folder));
}
END_TEST

START_TEST(all_words_after_its_name_are_the_programs)
{
    assert_outcome(exec("printf", "%s,", "--help", "--", "--timeout=x", "-h", ""), 0,
                   "--help,--,--timeout=x,-h,,");
    assert_outcome(exec("--tls", "--", "printf", "%s,", "--", "--version"), 0, "--,--version,");
    assert_contains(exec("--help", "false").out, "Usage: ringmc exec [OPTIONS] -- PROGRAM...");
    assert_refusal(exec("--tls", "--"), 2, "PROGRAM is missing");
    assert_refusal(exec("--namespace", "--", "echo"), 2, "--namespace needs a value");
}
END_TEST

START_TEST(the_exit_status_is_as_from_env)
{
    assert_outcome(exec("sh", "-c", "exit 42"), 42, "");
    assert_outcome(exec("sh", "-c", "kill -KILL $$"), 137, "");
    assert_refusal(exec("no-such-program"), 127, "cannot run 'no-such-program'");
    assert_refusal(exec("--", "--help"), 127, "cannot run '--help'");
    assert_refusal(exec(""), 127, "cannot run ''");
    assert_refusal(exec(temp_file("text", "")), 126, "Permission denied");
    assert_refusal(exec(temp_folder()), 126, "Permission denied");
}
END_TEST

/* What `probe` prints with `prefix` before it. It has no input, and a descriptor to spare. */
static const char *state_after(const char *signals, const char *prefix, const char *probe)
{
    const char *script = textf("env %s %s %s <&- 7</dev/null", signals, prefix, probe);
    const struct outcome outcome =
        run_in("/", NULL, ARGS("sh", "-c", script, RINGMC_TOOL, temp_file("password", PASSWORD)));
    ck_assert_msg(outcome.status == 0 && outcome.out[0] != '\0', "%s", outcome.err);
    return outcome.out;
}

START_TEST(signals_and_descriptors_are_as_they_were_given)
{
    static const char *const signals[] = {"", "--ignore-signal=PIPE,INT --block-signal=USR1,TERM"};
    static const char *const probes[] = {"grep ^Sig[BI] /proc/self/status", "ls /proc/self/fd"};
    static const char tool[] = "\"$0\" exec --tls --auth sasl --user u --password-file \"$1\"";
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        for (size_t j = 0; j < COUNT_OF(probes); j++) {
            ck_assert_str_eq(state_after(signals[i], tool, probes[j]),
                             state_after(signals[i], "", probes[j]));
        }
    }
    ck_assert_str_ne(state_after(signals[0], tool, probes[0]),
                     state_after(signals[1], tool, probes[0]));
}
END_TEST

/* A copy of the tool in a folder called `name`, beside these files of the drop-in, runs echo. */
static struct outcome run_copy(const char *name, const char *libraries)
{
    const char *script =
        textf("mkdir -p \"$2/lib/dropin\" && cp \"$0\" \"$2\" && for f in %s; do "
              "cp \"$1/$f\" \"$2/lib/dropin\"; done && \"$2/ringmc\" exec echo ran",
              libraries);
    return run_in(temp_folder(), "LD_LIBRARY_PATH=" BUILD_DIR "/lib",
                  ARGS("sh", "-c", script, RINGMC_TOOL, dropin_folder(), name));
}

START_TEST(without_the_dropin_nothing_runs)
{
    static const char both[] = "libmemcached.so.11 libmemcachedutil.so.2";
    assert_outcome(run_copy("a b", both), 0, "ran\n");
    assert_refusal(run_copy("bin", ""), 2, "install the package ringmc-libmemcached");
    assert_refusal(run_copy("bin", "libmemcached.so.11"), 2, "cannot read the drop-in");
    assert_refusal(run_copy("a:b", both), 2, "cannot name a folder with ':'");
}
END_TEST

/* Only root can give a file away. */
START_TEST(a_program_that_would_ignore_the_search_path_is_not_run)
{
    const char *folder = temp_folder();
    const char *path = textf("PATH=/none:%s", folder);
    assert_outcome(run_in(folder, NULL, ARGS("cp", "/bin/echo", "echo")), 0, "");
    ck_assert_int_eq(chmod("echo", 06755), 0);
    assert_outcome(exec_in(folder, path, "echo", "mine"), 0, "mine\n");
    if (getuid() == 0 && chown("echo", 1, 1) == 0) {
        ck_assert_int_eq(chmod("echo", 04755), 0);
        assert_refusal(exec_in(folder, path, "echo"), 126, "is set-user-ID");
        ck_assert_int_eq(chmod("echo", 02755), 0);
        assert_refusal(exec_in(folder, NULL, "./echo"), 126, "is set-group-ID");
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_program_runs_on_the_dropin);
    tcase_add_test(tests, only_a_flag_replaces_its_servers);
    tcase_add_test(tests, it_gets_tls_and_a_login_from_relative_paths);
    tcase_add_test(tests, its_events_are_logged);
    tcase_add_test(tests, the_search_path_starts_with_the_dropin_and_has_no_gap);
    tcase_add_test(tests, all_words_after_its_name_are_the_programs);
    tcase_add_test(tests, the_exit_status_is_as_from_env);
    tcase_add_test(tests, signals_and_descriptors_are_as_they_were_given);
    tcase_add_test(tests, without_the_dropin_nothing_runs);
    tcase_add_test(tests, a_program_that_would_ignore_the_search_path_is_not_run);
    add_setting_tests(tests);
}
