/* Pages and sessions under Debian's PHP-FPM, whose worker outlives the requests. */
#include "programs/fpm.h"
#include "programs/locks.h"

#include <string.h>

#define CACHE_PAGE SCRIPT("php/cache_page.php")
#define SESSION_PAGE SCRIPT("php/session_page.php")
#define PERSISTENT "php_flag[memcached.sess_persistent] = on"

enum {
    VISITORS = 10,
    OUTAGE_VISITORS = 100,
    OUTAGE_ROUNDS = 4
};

/* Each visitor comes for the time number `round`. */
static void assert_round(const struct fpm *fpm, const char *list, int round)
{
    for (int i = 0; i < VISITORS; i++) {
        const struct page page = fpm_visit(fpm, SESSION_PAGE, list, textf("visitor-%d", i));
        ck_assert_str_eq(page.warnings, "");
        ck_assert_str_eq(page.body, textf("%d", round));
    }
}

static const char *const session_kinds[] = {
    "",
    PERSISTENT,
    "php_flag[memcached.sess_binary_protocol] = off",
    "php_value[memcached.sess_consistent_hash_type] = ketama_weighted",
};

START_TEST(sessions_carry_on_across_both_libraries)
{
    struct pool *pool = start_pool(3);
    struct fpm hosts[LIBRARY_COUNT];
    for (enum library library = 0; library < LIBRARY_COUNT; library++) {
        hosts[library] =
            fpm_start(&(struct fpm_config){.library = library, .pool_lines = session_kinds[_i]});
    }
    assert_round(&hosts[SYSTEM], pool->list, 1);
    assert_round(&hosts[DROP_IN], pool->list, 2);
    assert_round(&hosts[DROP_IN], pool->list, 3);
    assert_round(&hosts[SYSTEM], pool->list, 4);
    fpm_stop(&hosts[SYSTEM]);
    fpm_stop(&hosts[DROP_IN]);
    pool_stop(pool);
}
END_TEST

START_TEST(a_worker_keeps_one_connection)
{
    struct pool *pool = start_pool(1);
    const uint64_t before = server_stat(&pool->servers[0], "total_connections");
    struct fpm fpm =
        fpm_start(&(struct fpm_config){.library = DROP_IN, .pool_lines = session_kinds[_i]});
    assert_round(&fpm, pool->list, 1);
    assert_round(&fpm, pool->list, 2);
    ck_assert_uint_eq(connections_since(&pool->servers[0], before), 1);
    fpm_stop(&fpm);
    pool_stop(pool);
}
END_TEST

static const struct {
    bool in_master;
    const char *session_kind;
} ways[] = {{true, ""}, {true, PERSISTENT}, {false, ""}, {false, PERSISTENT}};

START_TEST(options_reach_the_worker)
{
    const struct locked_pool locked = start_locked_pool(TLS, 2);
    struct fpm_config config = {.library = DROP_IN, .pool_lines = ways[_i].session_kind};
    if (ways[_i].in_master) {
        config.options = locked.options;
    } else {
        config.pool_lines =
            textf("%s\nenv[RINGMC_OPTIONS] = \"%s\"", config.pool_lines, locked.options);
    }
    struct fpm fpm = fpm_start(&config);
    assert_round(&fpm, locked.pool->list, 1);
    assert_round(&fpm, locked.pool->list, 2);
    fpm_stop(&fpm);
    pool_stop(locked.pool);
}
END_TEST

static size_t count_ejections(const char *log, const struct server *server)
{
    /* With the space, one port is not taken for the start of another. */
    return count_occurrences(read_file(log, NULL), textf("%s ejected", server->endpoint.address));
}

/* On a machine that stands still, healthy servers time out too, and their items are lost. */
static bool others_were_ejected(const char *log, const struct pool *pool,
                                const struct server *frozen)
{
    for (size_t i = 0; i < pool->count; i++) {
        if (&pool->servers[i] != frozen && count_ejections(log, &pool->servers[i]) > 0) {
            return true;
        }
    }
    return false;
}

static const char *const outage_pages[] = {CACHE_PAGE, SESSION_PAGE};

START_TEST(a_frozen_server_fails_no_request)
{
    struct pool *pool = start_pool(4);
    const struct server *frozen = &pool->servers[2];
    const char *log = temp_file("events", "");
    struct fpm fpm = fpm_start(&(struct fpm_config){
        .library = DROP_IN,
        .options = textf("failover=minimal timeout=500ms log=%s", log),
        .real_time = true,
    });
    server_freeze(frozen);
    for (int i = 0; i < OUTAGE_ROUNDS * OUTAGE_VISITORS; i++) {
        const char *visitor = textf("visitor-%d", i % OUTAGE_VISITORS);
        const struct page page = fpm_visit(&fpm, outage_pages[_i], pool->list, visitor);
        const bool counted = strcmp(page.body, textf("%d", i / OUTAGE_VISITORS + 1)) == 0;
        ck_assert_msg(counted || others_were_ejected(log, pool, frozen), "request %d gave '%s': %s",
                      i, page.body, page.warnings);
    }
    /* Only the request that ejects it waits for it. */
    ck_assert_uint_eq(count_ejections(log, frozen), 1);
    fpm_stop(&fpm);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, sessions_carry_on_across_both_libraries, session_kinds);
    add_table_test(tests, a_worker_keeps_one_connection, session_kinds);
    add_table_test(tests, options_reach_the_worker, ways);
    add_table_test(tests, a_frozen_server_fails_no_request, outage_pages);
}
