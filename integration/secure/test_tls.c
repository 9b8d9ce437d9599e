/* TLS that works, against memcached -Z. */
#include "secure/secure.h"

#include <malloc.h>
#include <openssl/pem.h>
#include <stdlib.h>

static void assert_works(const char *list, const char *const *settings)
{
    ringmc_client *client = make_client(list, settings);
    set_text(client, "k", "v");
    ck_assert_pstr_eq(get_text(client, "k"), "v");
    ringmc_client_free(client);
}

static const char *joined(const char *first_file, const char *second_file)
{
    return temp_file("both.pem",
                     textf("%s%s", read_file(first_file, NULL), read_file(second_file, NULL)));
}

/* As `openssl rehash` would name it. */
static const char *hashed_folder_with(const char *path)
{
    BIO *file = BIO_new_file(path, "r");
    X509 *x509 = PEM_read_bio_X509(file, NULL, NULL, NULL);
    const char *folder = temp_folder();
    const char *pem = read_file(path, NULL);
    write_file(textf("%s/%08lx.0", folder, X509_subject_name_hash(x509)), TEXT(pem));
    X509_free(x509);
    BIO_free(file);
    return folder;
}

START_TEST(a_chain_is_followed_to_a_given_or_the_systems_ca)
{
    const struct certificate root = make_authority();
    const struct certificate middle = make_certificate((struct certificate_order){.issuer = &root});
    struct certificate own = make_local_certificate(&middle);
    own.file = joined(own.file, middle.file);
    struct pool *pool = start_tls_server(tls_server_options(own, NULL));
    assert_works(pool->list, ARGS("tls-ca", root.file));
    assert_works(pool->list, ARGS("tls-ca", middle.file));
    assert_works(pool->list, ARGS("tls-ca", hashed_folder_with(root.file)));
    assert_works(pool->list, ARGS("tls-ca", joined(make_authority().file, root.file)));

    require(setenv("SSL_CERT_FILE", root.file, 1) == 0); /* NOLINT(concurrency-mt-unsafe) */
    assert_works(pool->list, ARGS("tls", "on"));
    assert_all_refused(make_client(pool->list, ARGS("tls-ca", make_authority().file)), RINGMC_ETLS,
                       "not trusted");
    pool_stop(pool);
}
END_TEST

START_TEST(names_and_addresses_are_matched)
{
    const struct certificate own = make_certificate(
        (struct certificate_order){.names = "DNS:localhost,DNS:*.cache.example,IP:::1"});
    const char *const *args = ARGS("-Z", "-o", tls_server_options(own, NULL));
    struct pool *pool = start_pool_with(1, &(struct server_config){.args = args});
    assert_works(textf("localhost:%d", pool->servers[0].endpoint.port), ARGS("tls-ca", own.file));
    assert_works(pool->list, ARGS("tls-ca", own.file, "tls-name", "A.Cache.Example."));
    assert_works(pool->list, ARGS("tls-ca", own.file, "tls-name", "::1"));
    assert_works(pool->list, ARGS("tls-verify", "off"));
    pool_stop(pool);
}
END_TEST

START_TEST(a_client_certificate_is_shown)
{
    const struct certificate ca = make_authority();
    const struct certificate mine = make_local_certificate(&ca);
    struct pool *pool = start_tls_server(tls_server_options(make_local_certificate(&ca), &ca));
    assert_works(pool->list, ARGS("tls-ca", ca.file, "tls-cert", mine.file, "tls-key", mine.key));
    assert_works(pool->list, ARGS("tls-ca", ca.file, "tls-cert", joined(mine.key, mine.file)));
    pool_stop(pool);
}
END_TEST

/* For a server that knows nothing newer. */
static const char *const *tls_1_2_environment(void)
{
    static const char *environment[2];
    environment[0] =
        textf("OPENSSL_CONF=%s",
              temp_file("openssl.cnf", "openssl_conf=a\n[a]\nssl_conf=b\n[b]\n"
                                       "system_default=c\n[c]\nMaxProtocol=TLSv1.2\n"));
    return environment;
}

static const struct {
    bool mutual;
    bool old_version;
    const char *more_options;
    uint64_t resumptions;
    size_t wasted_connections;
} resumers[] = {
    {false, false, "", 3, 0},
    {false, true, "", 3, 0},
    {true, false, ",ssl_session_cache", 3, 0},
    {true, true, ",ssl_session_cache", 3, 0},
    /* This server hands out tickets and then fails on them, which is found out once. */
    {true, false, "", 0, 1},
};

static void reconnect(ringmc_client *client, struct relay *relay)
{
    relay_close_all(relay);
    set_text(client, "n", "0");
}

START_TEST(sessions_are_resumed_until_the_server_restarts)
{
    const struct certificate own = make_local_certificate(NULL);
    const char *options = textf("%s%s", tls_server_options(own, resumers[_i].mutual ? &own : NULL),
                                resumers[_i].more_options);
    struct pool *pool = start_pool_with(
        1, &(struct server_config){.args = ARGS("-Z", "-o", options),
                                   .environment =
                                       resumers[_i].old_version ? tls_1_2_environment() : NULL});
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    ringmc_client *client =
        make_client(relay_endpoint(relay)->address,
                    ARGS("tls-ca", own.file, "tls-cert", own.file, "tls-key", own.key));
    const uint64_t resumptions = resumers[_i].resumptions;
    for (int i = 0; i < 4; i++) {
        reconnect(client, relay);
    }
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_TLS_RESUMPTIONS), resumptions);
    ck_assert_uint_eq(relay_counts(relay).accepted, 4 + resumers[_i].wasted_connections);

    restart_server(&pool->servers[0]);
    reconnect(client, relay);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_TLS_RESUMPTIONS), resumptions);
    reconnect(client, relay);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_TLS_RESUMPTIONS),
                      resumptions + (resumptions > 0));
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_CONNECTS), 6);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(an_idle_close_does_not_cost_an_incr)
{
    struct rig rig = rig_start(OVER_TLS, 1, NULL, NULL);
    struct relay *relay = relay_start(&rig.pool->servers[0].endpoint);
    ringmc_client *client = rig_client(&rig, relay_endpoint(relay)->address, NULL);
    set_text(client, "n", "0");
    assert_ok(ringmc_incr(client, TEXT("n"), 1, NULL, NULL));
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_CONNECTS), 1);
    relay_close_all(relay);
    assert_ok(ringmc_incr(client, TEXT("n"), 1, NULL, NULL));
    relay_reset_all(relay);
    assert_ok(ringmc_incr(client, TEXT("n"), 1, NULL, NULL));

    /* But one whose reply is lost is not sent again. */
    relay_reset_after_request(relay);
    assert_status(ringmc_incr(client, TEXT("n"), 1, NULL, NULL), RINGMC_EUNCERTAIN);
    ck_assert_pstr_eq(get_text(client, "n"), "4");
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    relay_stop(relay);
    rig_stop(&rig);
}
END_TEST

START_TEST(records_may_arrive_in_pieces)
{
    struct rig rig = rig_start(OVER_TLS, 1, NULL, NULL);
    struct relay *relay = relay_start(&rig.pool->servers[0].endpoint);
    ringmc_client *client = rig_client(&rig, relay_endpoint(relay)->address, NULL);
    relay_trickle(relay, 37, 1);
    set_text(client, "k", "v");
    const char *value = textf("%0100000d", 7);
    set_text(client, "k", value);
    relay_trickle(relay, 5001, 1);
    require(strcmp(get_text(client, "k"), value) == 0);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_CONNECTS), 1);
    ringmc_client_free(client);
    relay_stop(relay);
    rig_stop(&rig);
}
END_TEST

/* OpenSSL allocates for itself, so this asks the C library. Under a sanitizer that sees nothing. */
START_TEST(an_idle_connection_keeps_no_record_buffers)
{
    enum {
        CONNECTIONS = 9,
        MOST_BYTES = 32 * 1024
    };
    struct rig rig = rig_start(OVER_TLS, CONNECTIONS, NULL, NULL);
    const char *value = textf("%050000d", 7);
    set_text(rig.client, key_on(rig.client, 0, 0), value);
    const size_t before = mallinfo2().uordblks;
    for (size_t i = 1; i < CONNECTIONS; i++) {
        set_text(rig.client, key_on(rig.client, i, 0), value);
        assert_ok(try_get(rig.client, key_on(rig.client, i, 0), NULL));
    }
    ck_assert_uint_lt(mallinfo2().uordblks, before + (CONNECTIONS - 1) * MOST_BYTES);
    rig_stop(&rig);
}
END_TEST

void add_tls_tests(TCase *tests)
{
    tcase_add_test(tests, a_chain_is_followed_to_a_given_or_the_systems_ca);
    tcase_add_test(tests, names_and_addresses_are_matched);
    tcase_add_test(tests, a_client_certificate_is_shown);
    add_table_test(tests, sessions_are_resumed_until_the_server_restarts, resumers);
    tcase_add_test(tests, an_idle_close_does_not_cost_an_incr);
    tcase_add_test(tests, records_may_arrive_in_pieces);
    tcase_add_test(tests, an_idle_connection_keeps_no_record_buffers);
}
