/* Changing the server list of a live client. */
#include "storm/homes.h"
#include "support/thread.h"

#include <stdatomic.h>
#include <stdio.h>

enum {
    KEYS = 100,
    THREADS = 3,
    CHANGES = 60
};

static struct pool *pool;
static const char *four;
static ringmc_client *client;

static void start(void)
{
    pool = start_pool(5);
    four = part_of(pool, 0, 4);
    client = make_client(four, NULL);
}

static void stop(void)
{
    ringmc_client_free(client);
    pool_stop(pool);
}

static size_t listed_count(void)
{
    ringmc_servers *servers = NULL;
    assert_ok(ringmc_client_copy_servers(client, &servers, NULL));
    const size_t count = ringmc_servers_count(servers);
    ringmc_servers_free(servers);
    return count;
}

START_TEST(servers_that_stay_keep_their_connections_and_others_lose_them)
{
    struct relay *relays[3];
    const char *addresses[3];
    for (size_t i = 0; i < 3; i++) {
        relays[i] = relay_start(&pool->servers[i].endpoint);
        addresses[i] = relay_endpoint(relays[i])->address;
    }
    const char *before = textf("%s,%s", addresses[0], addresses[1]);
    const char *after = textf("%s,%s:2", addresses[2], addresses[0]);
    assert_ok(ringmc_client_set_servers(client, before, NULL, NULL));
    set_numbered(client, KEYS, "v");
    assert_ok(ringmc_client_set_servers(client, after, before, NULL));
    assert_numbered(client, KEYS, "v");
    assert_ok(ringmc_client_set_servers(client, after, NULL, NULL));
    assert_numbered(client, KEYS, "v");
    wait_until(relay_counts(relays[1]).open == 0);
    for (size_t i = 0; i < 3; i++) {
        ck_assert_uint_eq(relay_counts(relays[i]).accepted, 1);
        ck_assert_uint_eq(relay_counts(relays[i]).open, i != 1);
        relay_stop(relays[i]);
    }
}
END_TEST

START_TEST(a_server_that_stays_keeps_its_health)
{
    server_kill(&pool->servers[1]);
    set_numbered(client, KEYS, "v");
    assert_ok(ringmc_client_set_servers(client, part_of(pool, 1, 4), NULL, NULL));
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_UP), 0);
    ck_assert_uint_gt(metric_of(client, 0, RINGMC_METRIC_JOURNAL), 0);
    set_numbered(client, KEYS, "w");
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 1);
    restart_server(&pool->servers[1]);
    await_clean_return(client, 0);
}
END_TEST

START_TEST(a_bad_list_changes_nothing)
{
    set_numbered(client, KEYS, "v");
    ringmc_error error;
    assert_status(ringmc_client_set_servers(client, "", NULL, NULL), RINGMC_EINVAL);
    assert_status(ringmc_client_set_servers(client, NULL, four, NULL), RINGMC_EINVAL);
    assert_status(ringmc_client_set_servers(client, pool->list, "[::1", &error), RINGMC_EINVAL);
    assert_contains(error.message, "previous");
    ck_assert_uint_eq(listed_count(), 4);
    assert_numbered(client, KEYS, "v");
}
END_TEST

static void *set_first_key(void *data)
{
    set_text(client, data, "v");
    return NULL;
}

START_TEST(a_call_under_way_ends_well_when_its_server_is_removed)
{
    struct relay *relay = relay_start(&pool->servers[4].endpoint);
    const char *old = relay_endpoint(relay)->address;
    assert_ok(ringmc_client_set_servers(client, old, NULL, NULL));
    relay_cut(relay);
    const pthread_t writer = start_background_thread(set_first_key, "k");
    wait_until(relay_counts(relay).held_bytes > 0);
    assert_ok(ringmc_client_set_servers(client, four, NULL, NULL));
    set_numbered(client, KEYS, "v");
    relay_pass(relay);
    pthread_join(writer, NULL);
    assert_holds(&pool->servers[4], "k", "v");
    wait_until(try_get(client, "k", NULL) >= 0 && relay_counts(relay).open == 0);
    relay_stop(relay);
}
END_TEST

static atomic_bool is_over;
static _Atomic size_t rounds;

static void *read_all(void *data)
{
    for (; !is_over; rounds++) {
        assert_numbered(client, KEYS, "v");
    }
    return data;
}

/* A write that a change overtakes may be lost, as in any cache, but must not be undone. */
static void *write_own(void *data)
{
    for (size_t version = 0; !is_over; version++, rounds++) {
        char value[32];
        snprintf(value, sizeof value, "%zu", version);
        set_text(client, data, value);
        if (version % 3 == 0) {
            require(ringmc_delete(client, TEXT((const char *)data), NULL) >= 0);
        }
        const char *read = get_text(client, data);
        if (read) {
            assert_text_at(read, version % 3 == 0 ? NULL : value, __FILE__, __LINE__);
        }
    }
    return NULL;
}

static void *change_lists(void *data)
{
    for (size_t i = 0; i < CHANGES; i++) {
        const size_t seen = rounds;
        assert_ok(ringmc_client_set_servers(client, i % 2 ? four : pool->list,
                                            i % 2 ? pool->list : four, NULL));
        require(listed_count() >= 4);
        wait_until(rounds > seen);
    }
    return data;
}

START_TEST(threads_change_the_list_while_others_use_it)
{
    ringmc_client_free(client);
    client = make_client(pool->list, ARGS("replicas", _i % 2 ? "2" : "1"));
    static char keys[THREADS][32];
    for (size_t i = 0; i < THREADS; i++) {
        snprintf(keys[i], sizeof keys[i], "%s", key_on(client, 4, KEYS + i));
    }
    assert_ok(ringmc_client_set_servers(client, four, pool->list, NULL));
    set_numbered(client, KEYS, "v");
    pthread_t users[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        users[i] = start_background_thread(_i < 2 ? read_all : write_own, keys[i]);
    }
    const pthread_t changer = start_background_thread(change_lists, NULL);
    change_lists(NULL);
    pthread_join(changer, NULL);
    is_over = true;
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(users[i], NULL);
    }
    assert_numbered(client, KEYS, "v");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_test(tests, servers_that_stay_keep_their_connections_and_others_lose_them);
    tcase_add_test(tests, a_server_that_stays_keeps_its_health);
    tcase_add_test(tests, a_bad_list_changes_nothing);
    tcase_add_test(tests, a_call_under_way_ends_well_when_its_server_is_removed);
    tcase_add_loop_test(tests, threads_change_the_list_while_others_use_it, 0, 4);
}
