/* RINGMC_OPTIONS. Each test has a process of its own, which reads it at its first call. */
#include "client/credentials.h"
#include "dropin/handles.h"
#include "names/name_server.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    KEYS = 60
};

static const char *log_file;

static void use_settings(const char *words)
{
    log_file = temp_file("events.log", "");
    ck_assert_int_eq(setenv("RINGMC_OPTIONS", textf("%s log='%s'", words, log_file), 1), 0);
}

static void write_keys(memcached_st *handle, const char *value)
{
    for (int i = 0; i < KEYS; i++) {
        assert_code(put(handle, textf("key:%d", i), value), SUCCESS);
    }
}

/* Returns the hits. Any other value, or a failure, fails the test. */
static int read_keys(memcached_st *handle, const char *value)
{
    int hits = 0;
    for (int i = 0; i < KEYS; i++) {
        const char *found = value_of(handle, textf("key:%d", i));
        hits += strcmp(found, value) == 0;
        ck_assert_msg(strcmp(found, value) == 0 || strcmp(found, "(NOT FOUND)") == 0,
                      "key:%d is %s", i, found);
    }
    return hits;
}

static const char *const protocols[] = {"", "--BINARY-PROTOCOL", "--NOREPLY"};

START_TEST(tls_and_a_login_reach_a_program_that_knows_neither)
{
    const struct certificate own = make_local_certificate(NULL);
    const bool is_sasl = _i % 2 == 1;
    const char *tls = tls_server_options(own, NULL);
    struct pool *pool = start_pool_with(
        2, &(struct server_config){
               .args = is_sasl ? ARGS("-Z", "-o", tls, "-S")
                               : ARGS("-Z", "-o", tls, "-Y", make_password_file(PASSWORD)),
               .environment = ARGS(make_sasl_variable(PASSWORD))});
    ck_assert_int_eq(setenv("RINGMC_PASSWORD", is_sasl ? PASSWORD : "unused", 1), 0);
    use_settings(textf("tls-ca=%s user=" USER " %s%s", own.file,
                       is_sasl ? "auth=sasl" : "auth=ascii password-file=",
                       is_sasl ? "" : temp_file("password", PASSWORD "\r\n")));
    memcached_st *handle = new_handle(pool, protocols[_i / 2]);
    write_keys(handle, "v");
    ck_assert_int_eq(read_keys(handle, "v"), KEYS);
    ck_assert_int_eq(
        memcached_add(handle, TEXT("key:0"), TEXT("v"), 0, 0),
        ((int[]){MEMCACHED_NOTSTORED, MEMCACHED_DATA_EXISTS, MEMCACHED_SUCCESS})[_i / 2]);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static const struct {
    const char *words;
    const char *cause;
} bad[] = {
    {"tls=yes-please", "tls"},
    {"tsl=on", "no option 'tsl'"},
    {"tls-ca=/nonexistent/ca.pem", "/nonexistent/ca.pem"},
    {"password=hunter2", "no option 'password'"},
    {"auth=sasl user=app", "RINGMC_PASSWORD"},
    {"auth=sasl user=app password-file=/nonexistent/password", "cannot read"},
    {"auth=sasl", "auth needs a user"},
    {"servers=cache:99999", "99999"},
    {"dialect=none", "no dialect"},
    {"journal=shared failover=recompute", "journal=shared"},
    {"namespace='a b'", "namespace"},
    {"hash-tag={} dialect=", "no dialect places keys"},
};

START_TEST(a_bad_setting_is_reported_once_and_nothing_is_sent)
{
    struct pool *pool = start_pool(1);
    const uint64_t before = connections_to(&pool->servers[0]);
    ck_assert_int_eq(unsetenv("RINGMC_PASSWORD"), 0);
    use_settings(bad[_i].words);
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        memcached_st *handle = new_handle(pool, protocols[i]);
        BEHAVE(handle, DISTRIBUTION, MEMCACHED_DISTRIBUTION_CONSISTENT_KETAMA_SPY);
        if (!strstr(bad[_i].words, "hash-tag")) {
            BEHAVE(handle, KETAMA, 1);
        }
        assert_code(put(handle, "k", "v"), INVALID_ARGUMENTS);
        assert_code(memcached_flush(handle, 0), INVALID_ARGUMENTS);
        ck_assert_str_eq(value_of(handle, "k"), FAILED_WITH(INVALID_ARGUMENTS));
        assert_contains(memcached_last_error_message(handle), bad[_i].cause);
        memcached_free(handle);
    }
    const char *log = read_file(log_file, NULL);
    assert_contains(log, bad[_i].cause);
    ck_assert_ptr_eq(strchr(log, '\n'), strrchr(log, '\n'));
    ck_assert_ptr_null(strstr(log, "hunter2"));
    ck_assert_uint_eq(connections_to(&pool->servers[0]), before);
    pool_stop(pool);
}
END_TEST

START_TEST(a_file_that_comes_late_is_found)
{
    struct pool *pool = start_pool(1);
    const char *path = textf("%s/password", temp_folder());
    use_settings(textf("auth=ascii user=" USER " password-file=%s", path));
    memcached_st *handle = new_handle(pool, "");
    assert_code(put(handle, "k", "v"), INVALID_ARGUMENTS);
    write_file(path, TEXT(PASSWORD));
    assert_code(put(handle, "k", "v"), SUCCESS);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static uint16_t late_port;

/* On a handle with another timeout, so that it needs a TLS context and a handshake of its own. */
static void call_at_exit(void)
{
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, PATIENCE_MS + 1);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_CONNECT_TIMEOUT, PATIENCE_MS);
    memcached_server_add(handle, "127.0.0.1", late_port);
    _exit(put(handle, "k", "v") == MEMCACHED_SUCCESS ? 0 : 1);
}

/* The test's own use of OpenSSL would settle what happens to that at exit, so it runs itself. */
__attribute__((constructor)) static void be_the_program_if_asked(void)
{
    const char *port = getenv("CALL_AT_EXIT");
    if (port) {
        late_port = (uint16_t)strtoul(port, NULL, 10);
        memcached_st *handle = memcached_create(NULL);
        (void)atexit(call_at_exit);
        memcached_server_add(handle, "127.0.0.1", late_port);
        (void)put(handle, "k", "v");
        exit(2);
    }
}

START_TEST(tls_still_works_in_the_programs_exit_handlers)
{
    const struct certificate own = make_local_certificate(NULL);
    struct pool *pool = start_pool_with(
        1, &(struct server_config){.args = ARGS("-Z", "-o", tls_server_options(own, NULL))});
    const struct outcome outcome = run_command(&(struct command){
        .argv = ARGS(BUILD_DIR "/integration/test-dropin-settings"),
        .environment = ARGS(textf("RINGMC_OPTIONS=tls-ca=%s", own.file),
                            textf("CALL_AT_EXIT=%d", pool->servers[0].endpoint.port))});
    ck_assert_int_eq(outcome.status, 0);
    pool_stop(pool);
}
END_TEST

START_TEST(tls_towards_a_plain_server_fails_and_stores_nothing)
{
    struct pool *pool = start_pool(1);
    use_settings(ARGS("tls=on", "tls-ca=", "tls-verify=on")[_i]);
    memcached_st *handle = new_handle(pool, "--POLL-TIMEOUT=2000");
    ck_assert(memcached_failed(put(handle, "k", "v")));
    ck_assert_uint_eq(server_stat(&pool->servers[0], "cmd_set"), 0);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static const struct {
    const char *configuration;
    memcached_server_distribution_t distribution;
    const char *dialect; /* that then has the same stand-ins, or NULL */
} placements[] = {
    {"", MEMCACHED_DISTRIBUTION_MODULA, "libmemcached-modula"},
    {"--BINARY-PROTOCOL", MEMCACHED_DISTRIBUTION_CONSISTENT, "libmemcached-consistent"},
    {"--HASH=md5", MEMCACHED_DISTRIBUTION_CONSISTENT, "libmemcached-consistent-md5"},
    {"--HASH=md5", MEMCACHED_DISTRIBUTION_CONSISTENT_WEIGHTED, "libmemcached"},
    {"--HASH=crc", MEMCACHED_DISTRIBUTION_MODULA, NULL},
    {"--HASH=murmur --NAMESPACE=app", MEMCACHED_DISTRIBUTION_CONSISTENT, NULL},
    {"--NAMESPACE=app --HASH-WITH-NAMESPACE", MEMCACHED_DISTRIBUTION_CONSISTENT_WEIGHTED, NULL},
    {"--NOREPLY", MEMCACHED_DISTRIBUTION_CONSISTENT_KETAMA_SPY, NULL},
    {"", MEMCACHED_DISTRIBUTION_VIRTUAL_BUCKET, NULL},
};

static memcached_st *placed_handle(const struct pool *pool, int row)
{
    memcached_st *handle = new_handle(pool, placements[row].configuration);
    BEHAVE(handle, DISTRIBUTION, placements[row].distribution);
    return handle;
}

static const char *stored_key(memcached_st *handle, const char *key)
{
    const char *prefix = memcached_callback_get(handle, MEMCACHED_CALLBACK_NAMESPACE, NULL);
    return textf("%s%s", prefix ? prefix : "", key);
}

START_TEST(failover_keeps_each_key_at_home_fails_no_call_and_leaves_no_stale_value)
{
    struct pool *pool = start_pool(4);
    struct relay *relay = relay_start(&pool->servers[3].endpoint);
    use_settings("failover=minimal retry=10ms");
    const struct endpoint hidden = pool->servers[3].endpoint;
    pool->servers[3].endpoint = *relay_endpoint(relay);
    memcached_st *handle = placed_handle(pool, _i);
    const char *list =
        textf("%s,%s,%s,%s", pool->servers[0].endpoint.address, pool->servers[1].endpoint.address,
              pool->servers[2].endpoint.address, pool->servers[3].endpoint.address);
    pool->servers[3].endpoint = hidden;
    write_keys(handle, "old");
    for (int i = 0; i < KEYS; i++) {
        const char *key = textf("key:%d", i);
        const struct server *home = &pool->servers[memcached_generate_hash(handle, TEXT(key))];
        ck_assert_pstr_eq(server_item(home, stored_key(handle, key)).value, "old");
    }

    relay_refuse(relay);
    relay_reset_all(relay);
    const char *moved = key_for(handle, 3, 0);
    assert_code(put(handle, moved, "new"), SUCCESS);
    write_keys(handle, "new");
    ck_assert_int_eq(read_keys(handle, "new"), KEYS);
    assert_contains(read_file(log_file, NULL), textf("%s ejected", relay_endpoint(relay)->address));
    if (placements[_i].dialect) {
        ringmc_client *client = make_client(list, ARGS("dialect", placements[_i].dialect));
        ck_assert_pstr_eq(get_text(client, moved), "new");
        ringmc_client_free(client);
    }

    relay_pass(relay);
    wait_until(read_keys(handle, "new") >= 0 && strstr(read_file(log_file, NULL), "readmitted"));
    ck_assert_str_eq(value_of(handle, moved), "(NOT FOUND)");
    memcached_free(handle);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(replicas_survive_a_server)
{
    struct pool *pool = start_pool(4);
    use_settings("replicas=2 failover=minimal");
    memcached_st *handle = placed_handle(pool, _i);
    write_keys(handle, "v");
    server_kill(&pool->servers[1]);
    ck_assert_int_eq(read_keys(handle, "v"), KEYS);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

static void write_new(void *handle)
{
    write_keys(handle, "new");
}

static void read_nothing_old(void *handle)
{
    (void)read_keys(handle, "new");
}

static void run_child(void (*work)(void *data), memcached_st *handle)
{
    struct process child = fork_child(work, handle);
    ck_assert_int_eq(process_wait(&child), 0);
}

START_TEST(the_shared_journal_outlives_the_worker_that_wrote)
{
    struct pool *pool = start_pool(4);
    struct relay *relay = relay_start(&pool->servers[3].endpoint);
    memcached_st *handle = new_handle(NULL, "--DISTRIBUTION=consistent");
    for (size_t i = 0; i < 4; i++) {
        add_endpoint(handle, i < 3 ? &pool->servers[i].endpoint : relay_endpoint(relay));
    }
    write_keys(handle, "old");
    /* The parent has read its settings, and each child reads them again. */
    use_settings("failover=minimal journal=shared deadline=60s");
    relay_refuse(relay);
    run_child(write_new, handle);
    relay_pass(relay);
    ck_assert_pstr_eq(server_item(&pool->servers[3], key_for(handle, 3, 0)).value, "old");
    run_child(read_nothing_old, handle);
    memcached_free(handle);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(a_service_gives_the_real_servers_in_place_of_the_programs)
{
    struct pool *pool = start_pool(3);
    struct name_server *names = name_server_start(false);
    name_server_set(names, "pod.test", ARGS("127.0.0.1"));
    name_server_set(names, "cache.test",
                    ARGS(textf("pod.test %d", pool->servers[0].endpoint.port),
                         textf("pod.test %d", pool->servers[1].endpoint.port)));
    use_settings(textf("nameserver=%s %s", name_server_address(names),
                       _i == 0 ? "servers=dnssrv+cache.test" : ""));
    memcached_st *handle = new_handle(NULL, "--DISTRIBUTION=consistent");
    assert_code(put(handle, "k", "v"), NO_SERVERS);
    assert_code(memcached_server_add(handle, _i == 0 ? "127.0.0.1" : "dnssrv+cache.test",
                                     pool->servers[2].endpoint.port),
                SUCCESS);
    write_keys(handle, "v");
    ck_assert_uint_eq(memcached_server_count(handle), 1);

    memcached_return_t code;
    memcached_stat_st *stats = memcached_stat(handle, NULL, &code);
    assert_code(code, SUCCESS);
    ck_assert_uint_eq(memcached_server_count(handle), 2);
    ck_assert_uint_eq(stats[0].curr_items + stats[1].curr_items, KEYS);
    const uint16_t port =
        memcached_server_port(memcached_server_by_key(handle, TEXT("key:0"), &code));
    ck_assert_pstr_eq(
        server_item(&pool->servers[port == pool->servers[1].endpoint.port], "key:0").value, "v");
    free(stats);
    memcached_free(handle);
    name_server_stop(names);
    pool_stop(pool);
}
END_TEST

START_TEST(a_server_that_the_program_was_shown_outlives_a_change_of_the_list)
{
    struct pool *pool = start_pool(2);
    struct name_server *names = name_server_start(false);
    const uint16_t first = pool->servers[0].endpoint.port;
    const uint16_t second = pool->servers[1].endpoint.port;
    name_server_set(names, "pod.test", ARGS("127.0.0.1"));
    name_server_set(names, "cache.test", ARGS(textf("pod.test %d", first)));
    use_settings(textf("nameserver=%s discover-interval=1", name_server_address(names)));
    memcached_st *handle = new_handle(NULL, "");
    assert_code(memcached_server_add(handle, "dnssrv+cache.test", 0), SUCCESS);
    const memcached_instance_st *shown = memcached_server_by_key(handle, TEXT("k"), NULL);
    ck_assert_uint_eq(memcached_server_port(shown), first);

    name_server_set(names, "cache.test", ARGS(textf("pod.test %d", second)));
    wait_until(put(handle, "k", "v") == MEMCACHED_SUCCESS &&
               memcached_server_port(memcached_server_by_key(handle, TEXT("k"), NULL)) == second);
    ck_assert_uint_eq(memcached_server_port(shown), first);

    name_server_set(names, "cache.test", ARGS(textf("pod.test %d", first)));
    wait_until(put(handle, "k", "v") == MEMCACHED_SUCCESS &&
               memcached_server_by_key(handle, TEXT("k"), NULL) == shown);
    memcached_free(handle);
    name_server_stop(names);
    pool_stop(pool);
}
END_TEST

START_TEST(a_question_to_one_server_goes_to_it_and_not_to_the_pool_of_the_settings)
{
    struct pool *pool = start_pool(3);
    const struct server *other = &pool->servers[2];
    const uint16_t port = other->endpoint.port;
    use_settings(textf("servers=%s,%s replicas=2 load-factor=2 failover=minimal journal=shared",
                       pool->servers[0].endpoint.address, pool->servers[1].endpoint.address));
    memcached_st *handle = new_handle(pool, "");
    write_keys(handle, "v");

    memcached_stat_st stat;
    assert_code(memcached_stat_servername(&stat, NULL, "127.0.0.1", port), SUCCESS);
    ck_assert_int_eq(stat.pid, (pid_t)server_stat(other, "pid"));
    ck_assert_int_eq(libmemcached_util_getpid("127.0.0.1", port, NULL), stat.pid);
    ck_assert(libmemcached_util_flush("127.0.0.1", port, NULL));
    ck_assert_uint_eq(server_stat(other, "cmd_flush"), 1);
    ck_assert_int_eq(read_keys(handle, "v"), KEYS);

    server_kill(&pool->servers[2]);
    ck_assert(!libmemcached_util_ping("127.0.0.1", port, NULL));
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_name_that_does_not_exist_is_a_failed_look_up)
{
    struct name_server *names = name_server_start(false);
    use_settings(textf("nameserver=%s", name_server_address(names)));
    memcached_st *handle = new_handle(NULL, "--SERVER=missing.test");
    assert_code(put(handle, "k", "v"), HOST_LOOKUP_FAILURE);
    memcached_free(handle);
    name_server_stop(names);
}
END_TEST

START_TEST(a_dialect_and_a_namespace_replace_the_programs)
{
    struct pool *pool = start_pool(3);
    use_settings("dialect=twemproxy namespace=shared: hash-tag={}");
    memcached_st *handle = new_handle(pool, "--NAMESPACE=own");
    ringmc_client *client = make_client(
        pool->list, ARGS("dialect", "twemproxy", "namespace", "shared:", "hash-tag", "{}"));
    for (int i = 0; i < KEYS; i++) {
        const char *key = textf(i % 2 ? "key:%d" : "{%d}:key", i);
        assert_code(put(handle, key, "v"), SUCCESS);
        ck_assert_pstr_eq(get_text(client, key), "v");
        ck_assert_uint_eq(memcached_generate_hash(handle, TEXT(key)), route_of(client, key));
    }
    ringmc_client_free(client);
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

START_TEST(a_timeout_replaces_the_programs)
{
    struct pool *pool = start_pool(1);
    use_settings("timeout=50ms");
    server_freeze(&pool->servers[0]);
    memcached_st *handle = new_handle(pool, "");
    ck_assert_str_eq(value_of(handle, "k"), FAILED_WITH(TIMEOUT));
    assert_contains(memcached_last_error_message(handle), "after 50 ms");
    memcached_free(handle);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, begin_on_the_drop_in, NULL);
    tcase_add_loop_test(tests, tls_and_a_login_reach_a_program_that_knows_neither, 0, 6);
    add_table_test(tests, a_bad_setting_is_reported_once_and_nothing_is_sent, bad);
    tcase_add_loop_test(tests, tls_towards_a_plain_server_fails_and_stores_nothing, 0, 3);
    add_table_test(tests, failover_keeps_each_key_at_home_fails_no_call_and_leaves_no_stale_value,
                   placements);
    add_table_test(tests, replicas_survive_a_server, placements);
    tcase_add_test(tests, a_file_that_comes_late_is_found);
    tcase_add_test(tests, tls_still_works_in_the_programs_exit_handlers);
    tcase_add_test(tests, the_shared_journal_outlives_the_worker_that_wrote);
    tcase_add_loop_test(tests, a_service_gives_the_real_servers_in_place_of_the_programs, 0, 2);
    tcase_add_test(tests, a_server_that_the_program_was_shown_outlives_a_change_of_the_list);
    tcase_add_test(tests, a_question_to_one_server_goes_to_it_and_not_to_the_pool_of_the_settings);
    tcase_add_test(tests, a_name_that_does_not_exist_is_a_failed_look_up);
    tcase_add_test(tests, a_dialect_and_a_namespace_replace_the_programs);
    tcase_add_test(tests, a_timeout_replaces_the_programs);
}
