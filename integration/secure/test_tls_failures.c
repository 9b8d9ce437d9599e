/* Each way in which TLS fails has its own error, and none ends in plain text or a signal. */
#include "secure/secure.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

static void assert_get_fails(const char *list, const char *const *settings, ringmc_status status,
                             const char *cause)
{
    ringmc_client *client = make_client(list, settings);
    ringmc_error error;
    assert_status(try_get(client, "k", &error), status);
    assert_contains(error.message, cause);
    assert_contains(error.message, list);
    ringmc_client_free(client);
}

static const struct {
    const char *certified;
    const char *host;
} wrong_names[] = {
    {"DNS:localhost", "127.0.0.1"},
    {"DNS:127.0.0.1,IP:127.0.0.2", "127.0.0.1"},
    {"IP:127.0.0.1,DNS:other.example", "localhost"},
};

START_TEST(a_wrong_name_is_refused)
{
    const struct certificate own =
        make_certificate((struct certificate_order){.names = wrong_names[_i].certified});
    struct pool *pool = start_tls_server(tls_server_options(own, NULL));
    const char *list = textf("%s:%d", wrong_names[_i].host, pool->servers[0].endpoint.port);
    assert_get_fails(list, ARGS("tls-ca", own.file), RINGMC_ETLS, "for another name");
    assert_get_fails(list, ARGS("tls-ca", own.file, "tls-name", "a.other.example"), RINGMC_ETLS,
                     "for another name");
    pool_stop(pool);
}
END_TEST

START_TEST(an_unknown_ca_and_an_expired_certificate_are_refused)
{
    const struct certificate ca = make_authority();
    const struct certificate own = make_certificate(
        (struct certificate_order){.issuer = &ca, .names = "IP:127.0.0.1", .expired = true});
    struct pool *pool = start_tls_server(tls_server_options(own, NULL));
    assert_get_fails(pool->list, ARGS("tls", "on"), RINGMC_ETLS,
                     "not trusted: unable to get local issuer");
    assert_get_fails(pool->list, ARGS("tls-ca", ca.file), RINGMC_ETLS, "has expired");
    pool_stop(pool);
}
END_TEST

/* OpenSSL queues its signature code's errors before the one that says what failed. */
START_TEST(a_bad_signature_is_named)
{
    const struct certificate ca = make_authority();
    const struct certificate own = make_local_certificate(&ca);
    char *pem = strdup(read_file(own.file, NULL));
    char *digit = strstr(pem, "-----END") - 12;
    digit -= *digit == '\n';
    *digit = *digit == 'A' ? 'B' : 'A';
    write_file(own.file, TEXT(pem));
    free(pem);
    struct pool *pool = start_tls_server(tls_server_options(own, NULL));
    assert_get_fails(pool->list, ARGS("tls-ca", ca.file), RINGMC_ETLS,
                     "not trusted: certificate signature failure");
    pool_stop(pool);
}
END_TEST

START_TEST(a_missing_or_foreign_client_certificate_is_named)
{
    const struct certificate own = make_local_certificate(NULL);
    const struct certificate other = make_local_certificate(NULL);
    struct pool *pool = start_tls_server(tls_server_options(own, &own));
    assert_all_refused(make_client(pool->list, ARGS("tls-ca", own.file)), RINGMC_ETLS,
                       "wants a client certificate");
    assert_all_refused(make_client(pool->list, ARGS("tls-ca", own.file, "tls-cert", other.file,
                                                    "tls-key", other.key)),
                       RINGMC_ETLS, "refused us or our client certificate");
    pool_stop(pool);
}
END_TEST

START_TEST(a_stalled_handshake_times_out)
{
    struct rig rig = rig_start(OVER_TLS, 1, NULL, ARGS("timeout", "50ms"));
    server_freeze(&rig.pool->servers[0]);
    ringmc_error error;
    assert_status(ringmc_incr(rig.client, TEXT("n"), 1, NULL, &error), RINGMC_ETIMEOUT);
    assert_contains(error.message, "after 50 ms waiting for the TLS handshake");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_plain_text_server_is_named_and_gets_nothing)
{
    struct pool *pool = start_pool(1);
    assert_all_refused(make_client(pool->list, ARGS("tls-verify", "off")), RINGMC_ETLS,
                       "does not speak TLS");
    ck_assert_uint_eq(server_stat(&pool->servers[0], "cmd_get"), 0);
    ck_assert_uint_eq(server_stat(&pool->servers[0], "cmd_set"), 0);
    pool_stop(pool);

    /* This one hangs up without a word. */
    pool = start_pool_with(1, &(struct server_config){.args = ARGS("-B", "binary")});
    assert_get_fails(pool->list, ARGS("tls-verify", "off"), RINGMC_EDOWN, "does it speak TLS?");
    pool_stop(pool);
}
END_TEST

START_TEST(a_full_server_is_not_taken_for_a_plain_one)
{
    struct mock *mock =
        mock_start_script(MOCK_SCRIPT({MOCK_SEND, "ERROR Too many open connections\r\n", 0}));
    assert_get_fails(mock_endpoint(mock)->address, ARGS("tls-verify", "off"), RINGMC_EDOWN,
                     "too many open connections");
    mock_stop(mock);
}
END_TEST

struct eavesdropper {
    const char *name;
    atomic_size_t hellos;
    atomic_size_t hellos_with_name;
};

static void read_hello_and_hang_up(struct stream *connection, size_t number, void *data)
{
    (void)number;
    struct eavesdropper *seen = data;
    const uint8_t *header = (const uint8_t *)stream_read(connection, 5);
    if (header && header[0] == 0x16) {
        const size_t length = (size_t)header[3] << 8 | header[4];
        const char *hello = stream_read(connection, length);
        seen->hellos++;
        seen->hellos_with_name += hello && memmem(hello, length, TEXT(seen->name));
    }
}

static const struct {
    const char *host;
    const char *setting[3];
    const char *name;
    bool is_sent;
} greetings[] = {
    {"localhost", {"tls-verify", "off"}, "localhost", true},
    {"127.0.0.1", {"tls-name", "cache.example"}, "cache.example", true},
    {"127.0.0.1", {"tls", "on"}, "127.0.0.1", false},
};

START_TEST(every_attempt_is_a_hello_with_a_name_but_no_address)
{
    struct eavesdropper seen = {.name = greetings[_i].name};
    require(setenv("SSL_CERT_FILE", make_authority().file, 1) == 0); /* NOLINT(concurrency-*) */
    struct mock *mock = mock_start(read_hello_and_hang_up, &seen);
    assert_get_fails(textf("%s:%d", greetings[_i].host, mock_endpoint(mock)->port),
                     greetings[_i].setting, RINGMC_EDOWN, "during the TLS handshake");
    ck_assert_uint_gt(seen.hellos, 1);
    ck_assert_uint_eq(seen.hellos, mock_connections(mock));
    ck_assert_uint_eq(seen.hellos_with_name, greetings[_i].is_sent ? seen.hellos : 0);
    mock_stop(mock);
}
END_TEST

/* The first write to a closed socket draws a reset, and the second the signal. */
START_TEST(writing_to_a_dead_server_raises_no_signal)
{
    require(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    struct rig rig = rig_start(OVER_TLS, 1, NULL, NULL);
    const char *value = textf("%0500000d", 1);
    set_text(rig.client, "k", value);
    server_kill(&rig.pool->servers[0]);
    assert_status(ringmc_set(rig.client, TEXT("k"), TEXT(value), 0, 0, NULL), RINGMC_EDOWN);
    rig_stop(&rig);
}
END_TEST

START_TEST(unusable_files_are_named)
{
    const struct certificate own = make_local_certificate(NULL);
    const char *missing = textf("%s/missing.pem", temp_folder());
    const char *junk = temp_file("junk.pem", "junk\n");
    const char *locked = temp_file("locked.pem", "-----BEGIN EC PRIVATE KEY-----\n"
                                                 "Proc-Type: 4,ENCRYPTED\n"
                                                 "DEK-Info: DES-EDE3-CBC,0000000000000000\n\n"
                                                 "AAAAAAAAAAA=\n-----END EC PRIVATE KEY-----\n");
    assert_bad_settings(ARGS("tls-ca", missing), NULL, textf("%s': No such file", missing));
    assert_bad_settings(ARGS("tls-ca", junk), NULL, "tls-ca: cannot use");
    assert_bad_settings(ARGS("tls-key", own.key, "tls-ca", own.file), NULL, "needs tls-cert");
    assert_bad_settings(ARGS("tls-cert", junk, "tls-ca", own.file), NULL, "tls-cert: cannot use");
    const char *const keys[] = {missing, junk, locked, own.file, make_authority().key};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        assert_bad_settings(ARGS("tls-ca", own.file, "tls-cert", own.file, "tls-key", keys[i]),
                            NULL, keys[i]);
    }
}
END_TEST

void add_tls_failure_tests(TCase *tests)
{
    add_table_test(tests, a_wrong_name_is_refused, wrong_names);
    tcase_add_test(tests, an_unknown_ca_and_an_expired_certificate_are_refused);
    tcase_add_test(tests, a_missing_or_foreign_client_certificate_is_named);
    tcase_add_test(tests, a_stalled_handshake_times_out);
    tcase_add_test(tests, a_bad_signature_is_named);
    tcase_add_test(tests, a_plain_text_server_is_named_and_gets_nothing);
    tcase_add_test(tests, a_full_server_is_not_taken_for_a_plain_one);
    add_table_test(tests, every_attempt_is_a_hello_with_a_name_but_no_address, greetings);
    tcase_add_test(tests, writing_to_a_dead_server_raises_no_signal);
    tcase_add_test(tests, unusable_files_are_named);
}
