/* Each kind of memcached port with each of the client's settings that does not fit it. */
#include "secure/secure.h"
#include "tool/run.h"

enum port {
    ANY,
    ONLY_BINARY,
    ONLY_TEXT,
    SASL,
    ASCII_LOGIN,
    PORT_COUNT
};

enum talk {
    IN_TEXT,
    IN_BINARY,
    BY_ASCII_LOGIN,
    BY_SASL,
    TALK_COUNT
};

static const char *const talks[TALK_COUNT][5] = {
    [IN_TEXT] = {"protocol", "text"},
    [IN_BINARY] = {"protocol", "binary"},
    [BY_ASCII_LOGIN] = {"auth", "ascii", "user", USER},
    [BY_SASL] = {"auth", "sasl", "user", USER},
};

struct advice {
    ringmc_status status;
    const char *words; /* NULL where they fit */
};

static const struct advice advice[PORT_COUNT][TALK_COUNT] = {
    [ANY][BY_SASL] = {RINGMC_EAUTH, "leave out auth"},
    [ONLY_BINARY][IN_TEXT] = {RINGMC_EPROTOCOL, "use protocol=binary"},
    [ONLY_BINARY][BY_ASCII_LOGIN] = {RINGMC_EPROTOCOL, "use protocol=binary, and leave out auth"},
    [ONLY_BINARY][BY_SASL] = {RINGMC_EAUTH, "leave out auth"},
    [ONLY_TEXT][IN_BINARY] = {RINGMC_EPROTOCOL, "use protocol=text"},
    [ONLY_TEXT][BY_SASL] = {RINGMC_EPROTOCOL, "use protocol=text, and leave out auth"},
    [SASL][IN_TEXT] = {RINGMC_EAUTH, "use auth=sasl"},
    [SASL][IN_BINARY] = {RINGMC_EAUTH, "use auth=sasl"},
    [SASL][BY_ASCII_LOGIN] = {RINGMC_EAUTH, "use auth=sasl"},
    [ASCII_LOGIN][IN_TEXT] = {RINGMC_EAUTH, "use auth=ascii"},
    [ASCII_LOGIN][IN_BINARY] = {RINGMC_EAUTH, "use auth=ascii"},
    [ASCII_LOGIN][BY_SASL] = {RINGMC_EAUTH, "use auth=ascii"},
};

static struct pool *start_ports(enum port port, bool with_tls)
{
    const char *args[6] = {0};
    size_t count = 0;
    if (with_tls) {
        args[count++] = "-Z";
        args[count++] = "-o";
        args[count++] = tls_server_options(make_local_certificate(NULL), NULL);
    }
    if (port == ONLY_BINARY || port == ONLY_TEXT) {
        args[count++] = "-B";
        args[count++] = port == ONLY_TEXT ? "ascii" : "binary";
    } else if (port == ASCII_LOGIN) {
        args[count++] = "-Y";
        args[count++] = make_password_file(PASSWORD);
    } else if (port == SASL) {
        args[count++] = "-S";
    }
    const char *const *environment = ARGS(make_sasl_variable(PASSWORD));
    return start_pool_with(2, &(struct server_config){.args = args, .environment = environment});
}

/* A port may stay silent, which is looked into after a quarter of the timeout. */
static ringmc_client *hasty_client(const char *list, enum talk talk, bool with_tls)
{
    ringmc_options *options = make_options(talks[talk]);
    change_options(options, ARGS("timeout", "200ms", "retry", "10ms"));
    change_options(options, with_tls ? ARGS("tls-verify", "off") : NULL);
    if (talk >= BY_ASCII_LOGIN) {
        assert_ok(ringmc_options_set_password(options, PASSWORD, NULL));
    }
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new(list, options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

/* On a busy machine it may time out first, but it never has an answer. */
static bool is_advised(ringmc_client *client, ringmc_op op, struct advice expected)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *entry = add_entry(batch, op, "k", "v");
    (void)ringmc_batch_run(batch, NULL);
    ck_assert_int_lt(ringmc_entry_status(entry), 0);
    const bool is_told = ringmc_entry_status(entry) == expected.status &&
                         strstr(ringmc_entry_message(entry), expected.words);
    ringmc_batch_free(batch);
    return is_told;
}

static void assert_advised(const char *list, enum talk talk, bool with_tls, struct advice expected)
{
    ringmc_client *client = hasty_client(list, talk, with_tls);
    wait_until(is_advised(client, RINGMC_OP_GET, expected));
    wait_until(is_advised(client, RINGMC_OP_ADD, expected));
    ringmc_client_free(client);
}

START_TEST(a_plain_port_names_its_protocol_or_login_and_its_lack_of_tls)
{
    struct pool *ports = start_ports((enum port)_i, false);
    for (enum talk talk = 0; talk < TALK_COUNT; talk++) {
        if (advice[_i][talk].words) {
            assert_advised(ports->list, talk, false, advice[_i][talk]);
        }
    }
    const bool hangs_up = _i == ONLY_BINARY || _i == SASL;
    assert_advised(ports->list, IN_TEXT, true,
                   (struct advice){hangs_up ? RINGMC_EDOWN : RINGMC_ETLS, "leave out tls"});
    pool_stop(ports);
}
END_TEST

START_TEST(a_tls_port_names_tls_and_then_its_protocol_or_login)
{
    struct pool *ports = start_ports((enum port)_i, true);
    for (enum talk talk = 0; talk < TALK_COUNT; talk++) {
        assert_advised(ports->list, talk, false, (struct advice){RINGMC_ETLS, "use tls=on"});
        if (advice[_i][talk].words) {
            assert_advised(ports->list, talk, true, advice[_i][talk]);
        }
    }
    pool_stop(ports);
}
END_TEST

START_TEST(every_command_is_told_at_once_and_nothing_is_ejected)
{
    struct pool *ports = start_ports(ANY, true);
    assert_all_refused(make_client(ports->list, NULL), RINGMC_ETLS, "use tls=on");
    pool_stop(ports);
}
END_TEST

START_TEST(a_misfit_is_not_covered_by_its_stand_in)
{
    struct pool *plain = start_pool(1);
    struct pool *ports = start_ports(SASL, false);
    ringmc_client *client = make_client(textf("%s,%s", plain->list, ports->list), NULL);
    ringmc_batch *batch = ringmc_batch_new(client);
    /* With 24 bytes, so that the port does not wait for more. */
    for (size_t i = 0; i < 40; i++) {
        add_entry(batch, RINGMC_OP_GET, textf("%024zu", i), NULL);
    }
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_EAUTH);
    for (size_t i = 0; i < 40; i++) {
        assert_entry(ringmc_batch_entry(batch, i),
                     route_of(client, textf("%024zu", i)) == 0 ? RINGMC_MISS : RINGMC_EAUTH);
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(ports);
    pool_stop(plain);
}
END_TEST

START_TEST(the_tool_names_the_option)
{
    struct pool *ports = start_ports(ANY, true);
    assert_refusal(ringmc("--servers", ports->list, "get", "k"), 3, "--tls");
    assert_refusal(ringmc("--servers", ports->list, "incr", "k"), 3, "--tls");
    assert_contains(ringmc("--servers", ports->list, "ping").err, "--tls");
    pool_stop(ports);
}
END_TEST

void add_misfit_tests(TCase *tests)
{
    add_table_test(tests, a_plain_port_names_its_protocol_or_login_and_its_lack_of_tls, advice);
    add_table_test(tests, a_tls_port_names_tls_and_then_its_protocol_or_login, advice);
    tcase_add_test(tests, every_command_is_told_at_once_and_nothing_is_ejected);
    tcase_add_test(tests, a_misfit_is_not_covered_by_its_stand_in);
    tcase_add_test(tests, the_tool_names_the_option);
}
