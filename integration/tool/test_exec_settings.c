/* `ringmc exec`: the settings that it passes on, and those that it refuses. */
#include "tool/exec.h"

#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SHOW "--", "printenv", "RINGMC_OPTIONS"

START_TEST(only_given_settings_follow_the_inherited_ones)
{
    assert_outcome(exec_with("RINGMC_SERVERS=a", SHOW), 1, "");
    assert_outcome(exec("--tls", "--timeout", "1s", "--timeout", "500ms", SHOW), 0,
                   "timeout=500ms tls=on\n");
    assert_outcome(exec_with("RINGMC_OPTIONS=retry='1s'  namespace=a", "--namespace=", SHOW), 0,
                   "retry='1s'  namespace=a namespace=\"\"\n");
    assert_outcome(exec("--replicas=2", RINGMC_TOOL, "exec", "--load-factor=2", SHOW), 0,
                   "replicas=2 load-factor=2\n");
}
END_TEST

START_TEST(the_tools_own_flags_become_settings)
{
    const char *file = temp_file("pool.txt", "# pool\na:1\nb:2\n");
    assert_outcome(exec("--servers=a:1:2 alpha", SHOW), 0, "servers=\"a:1:2 alpha\"\n");
    assert_outcome(exec("--servers-file", file, "--previous-file", file, SHOW), 0,
                   "servers=a:1:1,b:2:1 previous=a:1:1,b:2:1\n");
    assert_outcome(exec("--verbose", SHOW), 0, "log=stderr\n");
    assert_outcome(exec("--log=syslog", "--verbose", SHOW), 0, "log=syslog\n");
    assert_outcome(exec_with("RINGMC_OPTIONS=servers= log=syslog", "--log=", SHOW), 0,
                   "servers= log=syslog log=\"\"\n");
}
END_TEST

static ringmc_status keep_user(void *data, const char *name, const char *value, ringmc_error *error)
{
    (void)error;
    if (strcmp(name, "user") == 0) {
        *(const char **)data = textf("%s", value);
    }
    return RINGMC_OK;
}

static const char *const awkward_values[] = {
    "a b", "a\tb\nc\r", "\"", "it's", "a\\", "a \\", "\\\"\\\\", "x tls=off", "=", "\xff\xc3\xa9",
};

START_TEST(any_value_arrives_as_it_was_given)
{
    const char *user = NULL;
    const struct outcome shown =
        exec_with("RINGMC_PASSWORD=" PASSWORD, "--auth=sasl", "--user", awkward_values[_i], SHOW);
    ck_assert_int_eq(shown.status, 0);
    assert_ok(ringmc_options_scan(shown.out, keep_user, (void *)&user, NULL));
    ck_assert_pstr_eq(user, awkward_values[_i]);
}
END_TEST

START_TEST(paths_become_absolute_and_keep_their_links)
{
    const struct certificate own = make_local_certificate(NULL);
    const char *folder = real_path(temp_folder());
    ck_assert_int_eq(chdir(folder), 0);
    ck_assert(symlink(own.file, "cert") == 0 && symlink(own.key, "key") == 0);
    write_file("secret", PASSWORD, strlen(PASSWORD));
    const struct outcome shown =
        exec_in(folder, "RINGMC_OPTIONS=tls-ca=cert", "--tls-cert=cert", "--tls-key=key",
                "--auth=sasl", "--user=u", "--password-file=secret", "--log=events", SHOW);
    static const char *const files[][2] = {{"tls-ca", "cert"},
                                           {"tls-cert", "cert"},
                                           {"tls-key", "key"},
                                           {"password-file", "secret"},
                                           {"log", "events"}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        assert_contains(shown.out, textf(" %s=%s/%s", files[i][0], folder, files[i][1]));
    }
    ck_assert_int_ne(access("events", F_OK), 0);
}
END_TEST

START_TEST(the_program_may_bring_its_login)
{
    assert_outcome(exec("--auth=sasl", SHOW), 0, "auth=sasl\n");
}
END_TEST

static const struct {
    const char *inherited;
    const char *flags[3];
    const char *message;
} refusals[] = {
    {"", {"--timeout=soon"}, "--timeout: 'soon'"},
    {"", {"--dialect=nobody"}, "nobody"},
    {"", {"--servers=a:x"}, "--servers: line 1"},
    {"", {"--servers=memcached://u:" PASSWORD "@a"}, "--servers: "},
    {"", {"--previous=memcached://u:" PASSWORD "@a"}, "previous"},
    {"", {"--servers-file=none"}, "none: "},
    {"", {"--tls-ca=none"}, "/none"},
    {"", {"--tls-cert=secret"}, "tls-cert"},
    {"", {"--tls-key=fifo"}, "/fifo is a pipe"},
    {"", {"--log=none/events"}, "/none/events: No such file"},
    {"", {"--log=."}, "Is a directory"},
    {"", {"--user=u"}, "needs auth"},
    {"", {"--auth=sasl", "--password-file=secret"}, "--password-file needs auth and user"},
    {"", {"--auth=sasl", "--user=u"}, "needs a password"},
    {"", {"--auth=sasl", "--protocol=text"}, "needs the binary protocol"},
    {"", {"--auth=sasl", "--user=u", "--password-file=none"}, "cannot read"},
    {"", {"--auth=sasl", "--user=u", "--password-file=fifo"}, "or set RINGMC_PASSWORD"},
    {"", {"--auth=sasl", "--user=u", "--password-file=/dev/stdin"}, "or set RINGMC_PASSWORD"},
    {"", {"--ttl=1"}, "exec does not take --ttl"},
    {"tsl=on", {NULL}, "RINGMC_OPTIONS: there is no option 'tsl'"},
    {"timeout=soon", {"--timeout=1s"}, "RINGMC_OPTIONS: timeout: 'soon'"},
    {"tls=on " PASSWORD, {NULL}, "RINGMC_OPTIONS: word 2"},
    {"password=" PASSWORD, {NULL}, "set RINGMC_PASSWORD"},
    {"namespace=\"a", {"--tls"}, "not closed"},
    {"servers=a:x", {NULL}, "RINGMC_OPTIONS: servers: line 1"},
    {"log=events", {NULL}, "RINGMC_OPTIONS: log: 'events'"},
    {"tls-ca=secret", {NULL}, "tls-ca"},
    {"journal=shared", {"--failover=recompute"}, "journal=shared needs"},
};

START_TEST(a_bad_setting_keeps_the_program_from_starting)
{
    const char *folder = temp_folder();
    write_file(textf("%s/secret", folder), PASSWORD, strlen(PASSWORD));
    ck_assert_int_eq(mkfifo(textf("%s/fifo", folder), 0600), 0);
    const char *flags[COUNT_OF(refusals[0].flags)];
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        flags[i] = refusals[_i].flags[i] ? refusals[_i].flags[i] : "--retry=1s";
    }
    assert_refusal(exec_in(folder, textf("RINGMC_OPTIONS=%s", refusals[_i].inherited), flags[0],
                           flags[1], flags[2], "echo", "ran"),
                   2, refusals[_i].message);
}
END_TEST

START_TEST(a_list_too_long_for_the_environment_is_refused)
{
    const char *script = "seq -f %0200g.example 700 | sed 's/0\\{50\\}/&./g' | "
                         "\"$0\" exec --dialect stable --servers-file /dev/stdin echo ran";
    assert_refusal(run_in("/", NULL, ARGS("sh", "-c", script, RINGMC_TOOL)), 2,
                   "RINGMC_OPTIONS can hold");
}
END_TEST

START_TEST(the_check_reaches_no_server)
{
    struct endpoint endpoint;
    ck_assert(endpoint_reserve(&endpoint, false));
    struct pollfd listener = {.fd = endpoint_listen(&endpoint), .events = POLLIN};
    ck_assert_int_ge(listener.fd, 0);
    assert_outcome(exec("--servers", endpoint.address, "--journal=shared", "true"), 0, "");
    assert_outcome(exec("--discover", endpoint.address, "true"), 0, "");
    assert_contains(
        exec("--nameserver", endpoint.address, "--servers=dns+pool.test:11211", SHOW).out,
        "servers=dns+pool.test:11211");
    ck_assert_int_eq(poll(&listener, 1, 0), 0);
    close(listener.fd);
    endpoint_release(&endpoint);
}
END_TEST

void add_setting_tests(TCase *tests)
{
    tcase_add_test(tests, only_given_settings_follow_the_inherited_ones);
    tcase_add_test(tests, the_tools_own_flags_become_settings);
    add_table_test(tests, any_value_arrives_as_it_was_given, awkward_values);
    tcase_add_test(tests, paths_become_absolute_and_keep_their_links);
    tcase_add_test(tests, the_program_may_bring_its_login);
    add_table_test(tests, a_bad_setting_keeps_the_program_from_starting, refusals);
    tcase_add_test(tests, a_list_too_long_for_the_environment_is_refused);
    tcase_add_test(tests, the_check_reaches_no_server);
}
