/* Certificates, keys and CAs that change on disk under a running client. */
#include "secure/secure.h"

#include "net/tls.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/pem.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_SIZE = 2048,
    THREADS = 4
};

enum way {
    BY_RENAME,
    IN_PLACE,
    BY_LINK_SWAP
};

static const enum way ways[] = {BY_RENAME, IN_PLACE, BY_LINK_SWAP};

static struct certificate own;   /* the server's */
static struct certificate known; /* a client's that the server accepts */
static struct pool *pool;
static struct relay *relay;
static ringmc_client *client;
static const char *folder;

static const char *path_of(const char *name)
{
    return textf("%s/%s", folder, name);
}

static const char *text_of(const char *path)
{
    return read_file(path, NULL);
}

/* Every file gets the same size and time, so only its contents tell. */
static void write_alike(const char *path, const char *text)
{
    write_file(path, textf("%-*s", FILE_SIZE, text), FILE_SIZE);
    require(utimensat(AT_FDCWD, path, (struct timespec[2]){{1, 0}, {1, 0}}, 0) == 0);
}

static void install(enum way way, const char *name, const char *text)
{
    if (way == IN_PLACE) {
        write_alike(path_of(name), text);
    } else if (way == BY_RENAME) {
        write_alike(path_of("incoming"), text);
        require(rename(path_of("incoming"), path_of(name)) == 0);
    } else {
        /* As in a Kubernetes volume: the name stays, and a link on the way to its file moves. */
        const char *version = temp_folder();
        const char *link = textf("..%s", name);
        write_alike(textf("%s/%s", version, name), text);
        require(symlink(version, path_of("incoming")) == 0);
        require(rename(path_of("incoming"), path_of(link)) == 0);
        require(symlink(textf("%s/%s", link, name), path_of(name)) == 0 || errno == EEXIST);
    }
}

static void install_identity(enum way way, struct certificate identity)
{
    install(way, "me.pem", text_of(identity.file));
    install(way, "me.key", text_of(identity.key));
}

static void start_server(void)
{
    own = make_local_certificate(NULL);
    known = make_local_certificate(NULL);
    folder = temp_folder();
    pool = start_tls_server(textf("%s,ssl_session_cache", tls_server_options(own, &known)));
    relay = relay_start(&pool->servers[0].endpoint);
}

static void start_client(const char *trust, struct certificate identity)
{
    client =
        make_client(relay_endpoint(relay)->address,
                    ARGS(trust ? "tls-ca" : "tls", trust ? trust : "on", "tls-cert", identity.file,
                         "tls-key", identity.key, "failover", "off", "retry", "1ms"));
}

static struct certificate installed(void)
{
    return (struct certificate){path_of("me.pem"), path_of("me.key")};
}

static void stop_all(void)
{
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}

static ringmc_status reconnect(void)
{
    relay_close_all(relay);
    return ringmc_set(client, "k", 1, "v", 1, 0, 0, NULL);
}

static uint64_t resumptions(void)
{
    return metric_of(client, 0, RINGMC_METRIC_TLS_RESUMPTIONS);
}

/* So that a session from before a change would hide that change. */
static void assert_resumes(void)
{
    wait_until(reconnect() == RINGMC_OK);
    const uint64_t before = resumptions();
    assert_ok(reconnect());
    ck_assert_uint_eq(resumptions(), before + 1);
}

START_TEST(a_new_connection_shows_the_new_certificate)
{
    start_server();
    install_identity(ways[_i], known);
    start_client(own.file, installed());
    assert_resumes();

    install_identity(ways[_i], make_local_certificate(NULL));
    set_text(client, "open", "connections go on");
    ck_assert_int_ne(reconnect(), RINGMC_OK);
    install_identity(ways[_i], known);
    assert_resumes();
    stop_all();
}
END_TEST

static void assert_trust_follows(enum way way, const char *name)
{
    assert_resumes();
    install(way, name, text_of(make_authority().file));
    assert_status(reconnect(), RINGMC_ETLS);
    install(way, name, text_of(own.file));
    assert_resumes();
    stop_all();
}

START_TEST(trust_follows_a_file)
{
    start_server();
    install(ways[_i], "ca.pem", text_of(own.file));
    start_client(path_of("ca.pem"), known);
    assert_trust_follows(ways[_i], "ca.pem");
}
END_TEST

static const char *hashed_name_of(const char *path)
{
    BIO *file = BIO_new_file(path, "r");
    X509 *x509 = PEM_read_bio_X509(file, NULL, NULL, NULL);
    const char *name = textf("%08lx.0", X509_subject_name_hash(x509));
    X509_free(x509);
    BIO_free(file);
    return name;
}

START_TEST(trust_follows_a_folder)
{
    start_server();
    const char *name = hashed_name_of(own.file);
    install(ways[_i], name, text_of(own.file));
    install(IN_PLACE, "00000000.0", "never a certificate");
    start_client(folder, known);
    assert_resumes();
    write_file(path_of(name), text_of(own.file), 100);
    assert_ok(reconnect());
    install(ways[_i], name, text_of(own.file));
    assert_trust_follows(ways[_i], name);
}
END_TEST

START_TEST(trust_follows_the_systems_bundle)
{
    start_server();
    install(BY_RENAME, "ca.pem", text_of(own.file));
    require(setenv("SSL_CERT_FILE", path_of("ca.pem"), 1) == 0); /* NOLINT(concurrency-mt-unsafe) */
    start_client(NULL, known);
    assert_trust_follows(BY_RENAME, "ca.pem");
}
END_TEST

START_TEST(relative_paths_outlast_a_change_of_folder)
{
    start_server();
    install(BY_RENAME, "ca.pem", text_of(own.file));
    require(chdir(folder) == 0);
    start_client("ca.pem", known);
    require(chdir("/") == 0);
    assert_trust_follows(BY_RENAME, "ca.pem");
}
END_TEST

START_TEST(half_a_renewal_keeps_the_last_good_set)
{
    start_server();
    const struct certificate next = make_local_certificate(NULL);
    install_identity(IN_PLACE, known);
    start_client(own.file, installed());
    assert_resumes();

    write_file(path_of("me.pem"), "", 0);
    assert_ok(reconnect());
    write_file(path_of("me.pem"), text_of(next.file), 100);
    assert_ok(reconnect());
    require(unlink(path_of("me.pem")) == 0);
    assert_ok(reconnect());
    install(IN_PLACE, "me.pem", text_of(next.file));
    assert_ok(reconnect());
    restart_server(&pool->servers[0]);
    assert_ok(reconnect());

    install(IN_PLACE, "me.key", text_of(next.key));
    ck_assert_int_ne(reconnect(), RINGMC_OK);
    stop_all();
}
END_TEST

START_TEST(a_key_from_a_pipe_is_read_once)
{
    start_server();
    int ends[2];
    const char *key = text_of(known.key);
    require(pipe(ends) == 0 && write(ends[1], key, strlen(key)) > 0 && close(ends[1]) == 0);
    start_client(own.file, (struct certificate){known.file, textf("/dev/fd/%d", ends[0])});
    assert_resumes();
    stop_all();
}
END_TEST

static atomic_size_t begun;
static atomic_bool is_over;

static void *begin_connections(void *context)
{
    struct ringmc_tls_ticket ticket = {.is_useless = false};
    while (!is_over) {
        struct ringmc_tls *tls = ringmc_tls_new(context, "localhost", &ticket);
        require(tls != NULL);
        ringmc_tls_free(tls);
        begun++;
    }
    return NULL;
}

/* For the sanitizers: an edition is freed once, and not under another thread. */
START_TEST(threads_connect_while_the_files_change)
{
    const char *const authorities[] = {text_of(make_authority().file),
                                       text_of(make_authority().file)};
    folder = temp_folder();
    install(BY_RENAME, "ca.pem", authorities[0]);
    ringmc_options *options = make_options(ARGS("tls-ca", path_of("ca.pem")));
    struct ringmc_tls_context *context = NULL;
    assert_ok(ringmc_tls_context_new(options, &context, NULL));
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        require(pthread_create(&threads[i], NULL, begin_connections, context) == 0);
    }
    for (size_t i = 1; i <= 10; i++) {
        install(BY_RENAME, "ca.pem", authorities[i % 2]);
        const size_t before = begun;
        wait_until(begun > before + THREADS);
    }
    is_over = true;
    for (size_t i = 0; i < THREADS; i++) {
        require(pthread_join(threads[i], NULL) == 0);
    }
    ringmc_tls_context_free(context);
    ringmc_options_free(options);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_new_connection_shows_the_new_certificate, ways);
    add_table_test(tests, trust_follows_a_file, ways);
    add_table_test(tests, trust_follows_a_folder, ways);
    tcase_add_test(tests, trust_follows_the_systems_bundle);
    tcase_add_test(tests, relative_paths_outlast_a_change_of_folder);
    tcase_add_test(tests, half_a_renewal_keeps_the_last_good_set);
    tcase_add_test(tests, a_key_from_a_pipe_is_read_once);
    tcase_add_test(tests, threads_connect_while_the_files_change);
}
