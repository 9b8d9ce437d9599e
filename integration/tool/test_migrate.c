/* The migrate command. Unless a test says otherwise, the third server joins the first two. */
#include "tool/run.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>

#define GROW(...) TOOL("migrate", "--servers", first_servers(2), "--to", pool->list, __VA_ARGS__)
#define grow(...) run_tool((struct command){.argv = GROW(__VA_ARGS__)})

enum column {
    LISTED = 1,
    STRAYS,
    MOVING,
    COPIED,
    PRESENT,
    GONE,
    FAILED
};

static size_t total(struct outcome migration, enum column column)
{
    return (size_t)column_sum(migration.out, column);
}

static size_t items_on(size_t index)
{
    return server_stat(&pool->servers[index], "curr_items");
}

/* Key number `nth` of those that the server at `index` of `list` owns. */
static const char *key_in(const char *list, size_t index, size_t nth)
{
    ringmc_client *client = make_client(list, NULL);
    const char *key = key_on(client, index, nth);
    ringmc_client_free(client);
    return key;
}

static const char *moving_key(size_t nth)
{
    return key_in(pool->list, 2, nth);
}

#define on_old_list(...)                                                                           \
    ck_assert_int_eq(ringmc("--servers", first_servers(2), __VA_ARGS__).status, 0)

START_TEST(the_new_list_hits_on_every_key)
{
    fill(first_servers(2), NULL, 9000);
    const size_t missing = 9000 - count_hits(pool->list, NULL, 9000);
    const struct outcome dry = grow("--dry-run");
    ck_assert_int_eq(dry.status, 0);
    ck_assert_uint_eq(total(dry, LISTED), 9000);
    ck_assert_uint_eq(total(dry, MOVING), missing);
    ck_assert_uint_eq(server_stat(&pool->servers[2], "cmd_set"), 0);

    const struct outcome real = grow("--");
    ck_assert_int_eq(real.status, 0);
    ck_assert_str_eq(real.err, "");
    ck_assert_uint_eq(total(real, COPIED), missing);
    ck_assert_uint_eq(items_on(2), missing);
    ck_assert_uint_eq(count_hits(pool->list, NULL, 9000), 9000);
    ck_assert_uint_eq(count_hits(first_servers(2), NULL, 9000), 9000);
}
END_TEST

START_TEST(items_keep_flags_lifetime_and_staleness_and_newer_ones_stay)
{
    on_old_list("set", moving_key(0), "a", "--flags", "4294967295", "--ttl", "1000");
    on_old_list("set", moving_key(1), "");
    on_old_list("set", moving_key(2), "c", "--ttl", "5000000");
    on_old_list("set", moving_key(3), "old");
    on_old_list("set", moving_key(4), "outdated");
    on_old_list("invalidate", moving_key(4));
    server_put(&pool->servers[2], moving_key(3), "new");

    const struct outcome migration = grow("--");
    ck_assert_uint_eq(total(migration, COPIED), 4);
    ck_assert_uint_eq(total(migration, PRESENT), 1);
    const struct server *joined = &pool->servers[2];
    ck_assert_uint_eq(server_item(joined, moving_key(0)).flags, UINT32_MAX);
    ck_assert_double_eq_tol((double)server_item(joined, moving_key(0)).ttl_s, 950, 52);
    ck_assert_int_eq(server_item(joined, moving_key(1)).ttl_s, -1);
    ck_assert_double_eq_tol((double)server_item(joined, moving_key(2)).ttl_s, 5000000, 100);
    ck_assert_str_eq(server_item(joined, moving_key(3)).value, "new");
    assert_contains(ringmc("inspect", moving_key(4)).out, "\tstale\n");
}
END_TEST

START_TEST(strays_are_left_alone)
{
    const char *key = moving_key(0);
    ringmc_client *old = make_client(first_servers(2), NULL);
    server_put(&pool->servers[1 - route_of(old, key)], key, "left by a failover");
    ringmc_client_free(old);
    const struct outcome migration = grow("--");
    ck_assert_uint_eq(total(migration, STRAYS), 1);
    ck_assert_uint_eq(items_on(2), 0);
    assert_contains(migration.err, "'ringmc detect' checks the dialect");
}
END_TEST

START_TEST(every_dialect_is_followed_with_a_namespace_and_binary_keys)
{
    const char *shrunk = textf("%s,%s", address_of(2), address_of(0));
    for (size_t i = 0; ringmc_dialect_name(i); i++) {
        const char *dialect = ringmc_dialect_name(i);
        const char *prefix = textf("n%zu:", i);
        const char *const *settings = ARGS("dialect", dialect, "namespace", prefix);
        fill(pool->list, settings, 100);
        const struct outcome migration =
            ringmc("migrate", "--to", shrunk, "--dialect", dialect, "--namespace", prefix);
        ck_assert_uint_eq(total(migration, STRAYS), 0);
        ck_assert_msg(count_hits(shrunk, settings, 100) == 100, "%s misses", dialect);
    }
    ck_assert_int_eq(
        ringmc("set", "--servers", address_of(0), "--binary-keys", "b:a b\n", "v").status, 0);
    ck_assert_uint_eq(total(ringmc("migrate", "--servers", address_of(0), "--to", address_of(1),
                                   "--namespace", "b:"),
                            COPIED),
                      1);
    assert_outcome(ringmc("get", "--servers", address_of(1), "--binary-keys", "b:a b\n"), 0, "v");
}
END_TEST

START_TEST(every_replica_is_filled_from_the_first_that_exists)
{
    const char *const *settings = ARGS("replicas", "2");
    fill(first_servers(2), settings, 900);
    /* One key has an outdated second copy on the server that is listed first; one has no first. */
    const char *uneven = NULL;
    const char *orphan = NULL;
    ringmc_client *old = make_client(first_servers(2), NULL);
    for (size_t nth = 0; !orphan; nth++) {
        if (route_of(old, moving_key(nth)) == 1) {
            *(uneven ? &orphan : &uneven) = moving_key(nth);
        }
    }
    ringmc_client_free(old);
    server_put(&pool->servers[0], uneven, "outdated");
    ck_assert_str_eq(server_ask(&pool->servers[1], textf("delete %s\r\n", orphan)), "DELETED");

    ck_assert_int_eq(grow("--replicas", "2").status, 0);
    ck_assert_str_eq(server_item(&pool->servers[2], uneven).value, uneven);
    ck_assert_str_eq(server_item(&pool->servers[2], orphan).value, orphan);
    server_kill(&pool->servers[0]);
    ck_assert_uint_eq(count_hits(pool->list, settings, 900), 900);
}
END_TEST

START_TEST(a_slow_migration_shows_progress_and_can_be_interrupted)
{
    fill(first_servers(2), NULL, 3000);
    const int64_t start_ms = now_ms();
    struct dialogue slow = dialogue_start(&(struct command){
        .argv =
            ARGS("sh", "-c",
                 "exec \"$0\" migrate --timeout 60s --rate 20 --servers \"$1\" --to \"$2\" 2>&1",
                 RINGMC_TOOL, first_servers(2), pool->list),
        .environment = ARGS("TERM=xterm"),
        .terminal_output = true});
    ck_assert_str_eq(stream_read(&slow.from, 1), "\r");
    wait_until(items_on(2) >= 10);
    kill(slow.process.pid, SIGTERM);
    assert_contains(dialogue_finish(&slow).out, " copied; server 1 of 2");
    ck_assert_int_le((int64_t)items_on(2), 2 + (now_ms() - start_ms) * 20 / 1000);

    const struct outcome again = grow("--");
    ck_assert_uint_ge(total(again, PRESENT), 10);
    ck_assert_uint_eq(count_hits(pool->list, NULL, 3000), 3000);
}
END_TEST

START_TEST(nothing_goes_to_a_stand_in)
{
    fill(first_servers(2), NULL, 600);
    server_kill(&pool->servers[2]);
    const struct outcome migration = grow("--");
    ck_assert_int_eq(migration.status, 3);
    ck_assert_uint_gt(total(migration, FAILED), 0);
    ck_assert_uint_eq(total(migration, FAILED), total(migration, MOVING));
    ck_assert_uint_eq(count_parts(migration.err, address_of(2)), 1);
    ck_assert_uint_eq(items_on(0) + items_on(1), 600);

    restart_server(&pool->servers[2]);
    server_kill(&pool->servers[0]);
    const struct outcome half = grow("--");
    ck_assert_int_eq(half.status, 3);
    assert_contains(half.err, textf("cannot list the keys of %s", address_of(0)));
    ck_assert_uint_gt(total(half, COPIED), 0);
}
END_TEST

START_TEST(a_delete_that_overtakes_a_copy_is_not_undone)
{
    struct relay *relay = relay_start(&pool->servers[1].endpoint);
    fill(address_of(0), NULL, 3);
    relay_cut_replies(relay);
    struct dialogue tool =
        dialogue_start(&(struct command){.argv = TOOL("migrate", "--servers", address_of(0), "--to",
                                                      relay_endpoint(relay)->address)});
    wait_until(items_on(1) == 3);
    /* As a client with --previous deletes key:0 just before its copy lands, and sets key:1 after.
     */
    ck_assert_int_eq(ringmc("delete", "--servers", address_of(0), "key:0", "key:1").status, 0);
    server_put(&pool->servers[1], "key:1", "newer");
    relay_pass(relay);

    ck_assert_uint_eq(total(dialogue_finish(&tool), GONE), 2);
    ck_assert_ptr_null(server_item(&pool->servers[1], "key:0").value);
    ck_assert_str_eq(server_item(&pool->servers[1], "key:1").value, "newer");
    ck_assert_str_eq(server_item(&pool->servers[1], "key:2").value, "key:2");
    relay_stop(relay);
}
END_TEST

static void serve_as_old_server(struct stream *connection, size_t number, void *expiry)
{
    (void)number;
    char listing[80];
    (void)snprintf(listing, sizeof listing, "key=k exp=%lld la=1 size=60\nEND\r\n",
                   (long long)*(time_t *)expiry);
    for (const char *line; (line = stream_read_line(connection)) != NULL;) {
        const char *reply = strcmp(line, "lru_crawler metadump all") == 0    ? listing
                            : strcmp(line, "lru_crawler metadump hash") == 0 ? "BADCLASS\r\n"
                            : strcmp(line, "gets k") == 0 ? "VALUE k 7 1 5\r\nv\r\nEND\r\n"
                            : strcmp(line, "stats") == 0  ? "END\r\n"
                                                          : "ERROR\r\n";
        (void)stream_write_text(connection, reply);
    }
}

START_TEST(a_server_without_meta_commands_can_be_left)
{
    time_t expiry = time(NULL) + 1000;
    struct mock *old = mock_start(serve_as_old_server, &expiry);
    const struct outcome migration =
        ringmc("migrate", "--servers", mock_endpoint(old)->address, "--to", address_of(0));
    ck_assert_msg(migration.status == 0, "%s", migration.err);
    ck_assert_uint_eq(server_item(&pool->servers[0], "k").flags, 7);
    ck_assert_double_eq_tol((double)server_item(&pool->servers[0], "k").ttl_s, 1000, 100);
    mock_stop(old);
}
END_TEST

START_TEST(a_piped_password_serves_all_servers_also_on_odd_sockets)
{
    const char *folder = textf("%s/a:b", temp_folder());
    ck_assert_int_eq(mkdir(folder, 0700), 0);
    struct pool *locked = start_pool_with(
        2, &(struct server_config){.args = ARGS("-Y", temp_file("users", "app:s3cret\n")),
                                   .socket_folder = folder});
    const char *lists[2];
    for (size_t i = 0; i < 2; i++) {
        lists[i] = textf("'--SOCKET=\"%s\"'", locked->servers[i].endpoint.address);
    }
    const char *tool =
        "echo s3cret | \"$0\" --timeout 60s --auth ascii --user app --password-file /dev/stdin";
    assert_outcome(run_script(textf("%s set k v --servers %s && %s migrate --servers %s --to %s "
                                    ">&2 && %s get k --servers %s",
                                    tool, lists[0], tool, lists[0], lists[1], tool, lists[1])),
                   0, "v");
    pool_stop(locked);
}
END_TEST

START_TEST(large_values_pass_in_bounded_memory)
{
    enum {
        SIZE = 400000,
        COUNT = 100
    };
    ringmc_client *client = make_client(address_of(0), NULL);
    const char *value = textf("%0*d", SIZE, 7);
    for (size_t i = 0; i < COUNT; i++) {
        set_text(client, textf("key:%zu", i), value);
    }
    ringmc_client_free(client);
    /* A sanitizer keeps freed memory for a while, unless it is told not to. */
    const char *given = getenv("ASAN_OPTIONS");
    const char *const *environment =
        ARGS(textf("ASAN_OPTIONS=%s:quarantine_size_mb=0", given ? given : ""));
    long peaks_kb[2];
    for (size_t is_real = 0; is_real < 2; is_real++) {
        const struct outcome migration = run_command(
            &(struct command){.argv = TOOL("migrate", "--servers", address_of(0), "--to",
                                           address_of(1), is_real ? "--" : "--dry-run"),
                              .environment = environment});
        ck_assert_uint_eq(total(migration, COPIED), is_real * COUNT);
        struct rusage usage;
        ck_assert_int_eq(getrusage(RUSAGE_CHILDREN, &usage), 0);
        peaks_kb[is_real] = usage.ru_maxrss;
    }
    ck_assert_int_lt(peaks_kb[1] - peaks_kb[0], SIZE / 1024 * COUNT * 3 / 4);
    ck_assert(strcmp(server_item(&pool->servers[1], "key:99").value, value) == 0);
}
END_TEST

void add_migrate_tests(TCase *tests)
{
    tcase_add_test(tests, the_new_list_hits_on_every_key);
    tcase_add_test(tests, items_keep_flags_lifetime_and_staleness_and_newer_ones_stay);
    tcase_add_test(tests, strays_are_left_alone);
    tcase_add_test(tests, every_dialect_is_followed_with_a_namespace_and_binary_keys);
    tcase_add_test(tests, every_replica_is_filled_from_the_first_that_exists);
    tcase_add_test(tests, a_slow_migration_shows_progress_and_can_be_interrupted);
    tcase_add_test(tests, nothing_goes_to_a_stand_in);
    tcase_add_test(tests, a_delete_that_overtakes_a_copy_is_not_undone);
    tcase_add_test(tests, a_server_without_meta_commands_can_be_left);
    tcase_add_test(tests, a_piped_password_serves_all_servers_also_on_odd_sockets);
    tcase_add_test(tests, large_values_pass_in_bounded_memory);
}
