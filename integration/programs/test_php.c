/* Debian's PHP and its memcached extension, from the command line. */
#include "client/credentials.h"
#include "programs/locks.h"
#include "programs/program.h"

#include <string.h>

#define PHP(...) ARGS("/usr/bin/php", PHP_FLAGS, __VA_ARGS__)

static void assert_php_passes(enum library library, const char *const *argv)
{
    assert_script_passes(&(struct program){.library = library, .argv = argv, .real_time = true});
}

static struct outcome set_and_get(const char *list, const char *options, const char *password)
{
    return run_program(&(struct program){.library = DROP_IN,
                                         .argv = PHP(SCRIPT("php/results.php"), list),
                                         .options = options,
                                         .password = password,
                                         .real_time = true});
}

static void check_commands(enum library library, const char *protocol)
{
    /* With its maintainer, a server lists only the keys that have gone cold. */
    const struct server_config config = {.args = ARGS("-o", "no_lru_maintainer")};
    struct pool *pool = start_pool_with(3, &config);
    assert_php_passes(library, PHP(SCRIPT("php/commands.php"), pool->list, protocol));
    pool_stop(pool);
}

START_TEST(commands_work_in_text)
{
    check_commands(_i, "text");
}
END_TEST

START_TEST(commands_work_in_binary)
{
    check_commands(_i, "binary");
}
END_TEST

static void check_sharing(const char *placement, enum library writer, enum library reader)
{
    struct pool *pool = start_pool(3);
    const bool weighted = strcmp(placement, "weighted") == 0;
    const char *list = weighted ? list_with(pool, ARGS(":1", ":2", ":3")) : pool->list;
    assert_php_passes(writer, PHP(SCRIPT("php/share.php"), list, placement, "write"));
    assert_php_passes(reader, PHP(SCRIPT("php/share.php"), list, placement, "read"));
    for (size_t i = 0; i < pool->count; i++) {
        ck_assert_uint_gt(server_stat(&pool->servers[i], "curr_items"), 0);
    }
    pool_stop(pool);
}

static const char *const placements[] = {"modulo", "ketama", "weighted", "prefixed"};

START_TEST(both_libraries_share_a_pool)
{
    check_sharing(placements[_i], SYSTEM, DROP_IN);
    check_sharing(placements[_i], DROP_IN, SYSTEM);
}
END_TEST

START_TEST(a_handle_works_on_both_sides_of_a_fork)
{
    struct pool *pool = start_pool(2);
    assert_php_passes(DROP_IN, PHP(SCRIPT("php/fork.php"), pool->list));
    pool_stop(pool);
}
END_TEST

START_TEST(only_the_drop_in_keeps_connections_between_handles)
{
    struct pool *pool = start_pool(2);
    const uint64_t before[] = {server_stat(&pool->servers[0], "total_connections"),
                               server_stat(&pool->servers[1], "total_connections")};
    assert_php_passes(_i, PHP(SCRIPT("php/handles.php"), pool->list, "50"));
    for (size_t i = 0; i < COUNT_OF(before); i++) {
        ck_assert_uint_eq(connections_since(&pool->servers[i], before[i]), _i == DROP_IN ? 1 : 50);
    }
    pool_stop(pool);
}
END_TEST

START_TEST(a_frozen_server_costs_one_timeout)
{
    struct pool *pool = start_pool(1);
    server_freeze(&pool->servers[0]);
    assert_php_passes(DROP_IN, PHP(SCRIPT("php/frozen.php"), pool->list));
    pool_stop(pool);
}
END_TEST

START_TEST(options_open_a_locked_server)
{
    const struct locked_pool locked = start_locked_pool(_i, 1);
    const char *list = locked.pool->list;
    ck_assert_str_eq(set_and_get(list, locked.options, PASSWORD).out, "SUCCESS\nvalue\n");
    pool_stop(locked.pool);
}
END_TEST

START_TEST(the_password_may_be_in_a_file)
{
    const struct locked_pool locked = start_locked_pool(_i, 1);
    const char *list = locked.pool->list;
    const char *file = temp_file("password", PASSWORD "\n");
    const char *options = textf("%s password-file=%s", locked.options, file);
    ck_assert_str_eq(set_and_get(list, options, "wrong").out, "SUCCESS\nvalue\n");
    ck_assert_str_eq(set_and_get(list, locked.options, "wrong").out,
                     "AUTHENTICATION FAILURE\nAUTHENTICATION FAILURE\n");
    pool_stop(locked.pool);
}
END_TEST

START_TEST(options_replace_the_list)
{
    struct pool *pool = start_pool(2);
    const struct server *named = &pool->servers[0];
    const struct server *chosen = &pool->servers[1];
    const uint64_t before = server_stat(named, "total_connections");
    const char *options = textf("servers=%s", chosen->endpoint.address);
    ck_assert_str_eq(set_and_get(named->endpoint.address, options, NULL).out, "SUCCESS\nvalue\n");
    ck_assert_pstr_eq(server_item(chosen, "secret").value, "value");
    ck_assert_uint_eq(connections_since(named, before), 0);
    pool_stop(pool);
}
END_TEST

static const struct {
    const char *options;
    const char *complaint;
} bad_settings[] = {
    {"tsl=on", "tsl"},
    {"tls=perhaps", "perhaps"},
    {"timeout=soon tls=on", "soon"},
    {"tls-ca=/nonexistent/ca.pem", "/nonexistent/ca.pem"},
    {"auth=ascii user=" USER, "password"},
    {"auth=ascii user=" USER " password-file=/nonexistent/word", "/nonexistent/word"},
};

START_TEST(a_bad_setting_never_means_plain_text)
{
    struct pool *pool = start_pool(1);
    const uint64_t before = server_stat(&pool->servers[0], "total_connections");
    const struct outcome outcome = set_and_get(pool->list, bad_settings[_i].options, NULL);
    ck_assert_str_eq(outcome.out, "INVALID ARGUMENTS\nINVALID ARGUMENTS\n");
    assert_contains(outcome.err, bad_settings[_i].complaint);
    ck_assert_uint_eq(count_occurrences(outcome.err, "\n"), 1);
    ck_assert_uint_eq(connections_since(&pool->servers[0], before), 0);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_test_of_both(tests, commands_work_in_text);
    add_test_of_both(tests, commands_work_in_binary);
    add_table_test(tests, both_libraries_share_a_pool, placements);
    tcase_add_test(tests, a_handle_works_on_both_sides_of_a_fork);
    add_test_of_both(tests, only_the_drop_in_keeps_connections_between_handles);
    tcase_add_test(tests, a_frozen_server_costs_one_timeout);
    tcase_add_loop_test(tests, options_open_a_locked_server, 0, LOCK_COUNT);
    tcase_add_loop_test(tests, the_password_may_be_in_a_file, ASCII_LOGIN, LOCK_COUNT);
    tcase_add_test(tests, options_replace_the_list);
    add_table_test(tests, a_bad_setting_never_means_plain_text, bad_settings);
}
