/* TLS, logins and the protocol through the tool's flags. */
#include "secure/secure.h"
#include "tool/run.h"

#define ringmc_with(variable, list, ...)                                                           \
    run_without_leak(&(struct command){.argv = TOOL("--servers", list, __VA_ARGS__),               \
                                       .environment = ARGS("RINGMC_PASSWORD", variable)})
#define NO_VARIABLE NULL

static struct outcome run_without_leak(const struct command *command)
{
    const struct outcome outcome = run_command(command);
    require(!strstr(outcome.out, PASSWORD) && !strstr(outcome.err, PASSWORD));
    return outcome;
}

START_TEST(the_tool_speaks_tls)
{
    const struct certificate own = make_local_certificate(NULL);
    struct pool *servers = start_tls_server(tls_server_options(own, &own));
    const char *list = servers->list;
    const char *system_ca = textf("SSL_CERT_FILE=%s", own.file);
    assert_outcome(ringmc_with(NO_VARIABLE, list, "--tls-ca", own.file, "--tls-cert", own.file,
                               "--tls-key", own.key, "set", "k", "v"),
                   0, "");
    assert_outcome(ringmc_with(system_ca, list, "get", "k", "--tls", "--tls-cert", own.file,
                               "--tls-key", own.key),
                   0, "v");
    assert_refusal(ringmc_with(system_ca, list, "--tls", "get", "k"), 3, "client certificate");
    assert_refusal(ringmc_with(NO_VARIABLE, list, "--tls-ca", make_authority().file, "get", "k"), 3,
                   "not trusted");
    assert_refusal(ringmc_with(NO_VARIABLE, list, "--tls-ca", own.key, "get", "k"), 2, own.key);
    pool_stop(servers);
}
END_TEST

START_TEST(the_tool_logs_in)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const char *list = rig.pool->list;
    const char *auth = rig_is_binary(&rig) ? "--auth=sasl" : "--auth=ascii";
    const char *right = "RINGMC_PASSWORD=" PASSWORD;
    const char *wrong = "RINGMC_PASSWORD=" PASSWORD "x";
    const char *file = temp_file("password", PASSWORD "\n");
    assert_outcome(ringmc_with(right, list, auth, "--user", USER, "get", "k"), 1, "");
    assert_outcome(ringmc_with(right, list, auth, "--user", USER, "set", "k", "v"), 0, "");
    assert_outcome(
        ringmc_with(NO_VARIABLE, list, auth, "--user", USER, "--password-file", file, "get", "k"),
        0, "v");
    assert_refusal(ringmc_with(wrong, list, auth, "--user", USER, "get", "k"), 3,
                   "wrong user or password");
    ck_assert_int_eq(ringmc_with(right, list, auth, "--user", USER, "ping").status, 0);
    ck_assert_int_eq(ringmc_with(wrong, list, auth, "--user", USER, "ping").status, 3);
    assert_refusal(ringmc_with(NO_VARIABLE, list, auth, "--user", USER, "get", "k"), 2, "password");
    rig_stop(&rig);
}
END_TEST

START_TEST(the_tool_speaks_binary)
{
    struct rig rig = rig_start(OVER_BINARY, 1, ARGS("-B", "binary"), NULL);
    const char *list = rig.pool->list;
    set_text(rig.client, "k", "v");
    assert_outcome(ringmc_with(NO_VARIABLE, list, "--protocol", "binary", "get", "k"), 0, "v");
    assert_refusal(ringmc_with(NO_VARIABLE, list, "--protocol", "morse", "get", "k"), 2, "binary");
    rig_stop(&rig);
}
END_TEST

void add_tool_tests(TCase *tests)
{
    tcase_add_test(tests, the_tool_speaks_tls);
    add_test_of_flavours(tests, the_tool_logs_in, WITH_ASCII_LOGIN, WITH_SASL);
    tcase_add_test(tests, the_tool_speaks_binary);
}
