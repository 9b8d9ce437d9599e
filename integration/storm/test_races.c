/*
 * Two callers and one key. A relay holds the slow caller at a chosen step while the quick one goes
 * by. Both give the servers the same node names, so they agree on where the key belongs.
 */
#include "storm/homes.h"
#include "storm/writes.h"
#include "support/thread.h"

#include <stdatomic.h>
#include <stdio.h>

static struct pool *pool;
static struct relay *relays[2];
static ringmc_client *slow;
static ringmc_client *quick;
static const char *key; /* owned by server 1; server 0 is its old owner, or has its replica */

static const char *node(const struct endpoint *endpoint, size_t index)
{
    return textf("%s:1 node%zu", endpoint->address, index);
}

static ringmc_client *open_client(const struct endpoint *first, const struct endpoint *second,
                                  bool moving)
{
    const char *list = textf("%s,%s", node(first, 0), node(second, 1));
    ringmc_client *client =
        make_client(list, ARGS("dialect", "stable", "replicas", moving ? "1" : "2"));
    for (size_t i = 0; i < 2; i++) {
        const char *absent = key_on(client, i, 1);
        assert_status(ringmc_invalidate(client, TEXT(absent), 0, NULL), RINGMC_MISS);
    }
    assert_ok(ringmc_client_set_servers(client, list, moving ? node(first, 0) : NULL, NULL));
    return client;
}

static void start(bool moving)
{
    pool = start_pool(2);
    for (size_t i = 0; i < 2; i++) {
        relays[i] = relay_start(&pool->servers[i].endpoint);
    }
    slow = open_client(relay_endpoint(relays[0]), relay_endpoint(relays[1]), moving);
    quick = open_client(&pool->servers[0].endpoint, &pool->servers[1].endpoint, moving);
    key = key_on(quick, 1, 0);
}

static void stop(void)
{
    ringmc_client_free(slow);
    ringmc_client_free(quick);
    relay_stop(relays[0]);
    relay_stop(relays[1]);
    pool_stop(pool);
}

static void *get_slowly(void *data)
{
    (void)get_text(slow, key);
    return data;
}

START_TEST(a_copy_under_way_undoes_no_write)
{
    start(true);
    server_put(&pool->servers[0], key, OLD_VALUE);
    relay_cut_replies(relays[0]);
    const pthread_t reader = start_background_thread(get_slowly, NULL);
    wait_until(relay_counts(relays[0]).held_bytes > strlen(OLD_VALUE));
    assert_ok(apply_write(quick, &writes[_i], TEXT(key)));
    relay_pass(relays[0]);
    pthread_join(reader, NULL);
    assert_reads(quick, key, writes[_i].value);
    assert_reads(slow, key, writes[_i].value);
    assert_holds(&pool->servers[0], key, NULL);
    stop();
}
END_TEST

static void *swap_slowly(void *item)
{
    assert_ok(ringmc_cas(slow, TEXT(key), TEXT(OLD_VALUE), 0, 0, ringmc_item_cas(item), NULL));
    ringmc_item_free(item);
    return NULL;
}

START_TEST(a_late_copy_of_a_cas_does_not_outlive_a_newer_write)
{
    start(false);
    set_text(quick, key, "first");
    ringmc_item *item = NULL;
    assert_ok(ringmc_gets(slow, TEXT(key), &item, NULL));
    relay_cut(relays[0]);
    const pthread_t writer = start_background_thread(swap_slowly, item);
    wait_until(relay_counts(relays[0]).held_bytes > 0);
    assert_ok(apply_write(quick, &writes[_i], TEXT(key)));
    relay_pass(relays[0]);
    pthread_join(writer, NULL);
    assert_holds(&pool->servers[1], key, writes[_i].value);
    if (server_item(&pool->servers[0], key).value) {
        assert_holds(&pool->servers[0], key, writes[_i].value);
    }
    stop();
}
END_TEST

enum {
    THREADS = 3,
    KEYS = 300
};

static _Atomic size_t current;

static void *read_current(void *data)
{
    for (size_t number = 0; number < KEYS; number = current) {
        char name[32];
        snprintf(name, sizeof name, "key:%zu", number);
        require(try_get(quick, name, NULL) >= 0);
    }
    return data;
}

static void put_old_values(const char *value)
{
    ringmc_client *old = make_client(pool->servers[0].endpoint.address, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        set_text(old, textf("key:%zu", i), value);
    }
    ringmc_client_free(old);
}

START_TEST(racing_readers_bring_nothing_old_back)
{
    start(true);
    put_old_values("old");
    pthread_t readers[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        readers[i] = start_background_thread(read_current, NULL);
    }
    for (size_t i = 0; i < KEYS; current = ++i) {
        const char *name = textf("key:%zu", i);
        if (i % 2) {
            set_text(quick, name, "new");
            assert_reads(quick, name, "new");
        } else {
            assert_ok(ringmc_delete(quick, TEXT(name), NULL));
        }
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(readers[i], NULL);
    }
    for (size_t i = 0; i < KEYS; i++) {
        assert_reads(quick, textf("key:%zu", i), i % 2 ? "new" : NULL);
    }
    stop();
}
END_TEST

static void *count_each(void *data)
{
    for (size_t i = 0; i < KEYS; i++) {
        char name[32];
        snprintf(name, sizeof name, "key:%zu", i);
        assert_ok(ringmc_incr(quick, TEXT(name), 1, NULL, NULL));
    }
    return data;
}

START_TEST(racing_counters_lose_no_count_in_the_move)
{
    start(true);
    put_old_values("0");
    pthread_t counters[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        counters[i] = start_background_thread(count_each, NULL);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(counters[i], NULL);
    }
    for (size_t i = 0; i < KEYS; i++) {
        assert_reads(quick, textf("key:%zu", i), textf("%d", THREADS));
    }
    stop();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_copy_under_way_undoes_no_write, writes);
    tcase_add_loop_test(tests, a_late_copy_of_a_cas_does_not_outlive_a_newer_write, 0,
                        VALUE_WRITE_COUNT);
    tcase_add_test(tests, racing_readers_bring_nothing_old_back);
    tcase_add_test(tests, racing_counters_lose_no_count_in_the_move);
}
