/* Two or more copies of each item. */
#include "storm/homes.h"
#include "storm/writes.h"

#include <stdio.h>

enum {
    SERVERS = 4,
    KEYS = 400
};

static struct pool *pool;
static ringmc_client *client;

static void start(void)
{
    pool = start_pool(SERVERS);
    client = make_client(pool->list, ARGS("replicas", "2", "retry", "5ms"));
}

static void stop(void)
{
    ringmc_client_free(client);
    pool_stop(pool);
}

static void use_settings(const char *const *settings)
{
    ringmc_client_free(client);
    client = make_client(pool->list, settings);
}

static struct server *home(const char *key, size_t nth)
{
    return &pool->servers[home_of(pool->list, key, nth)];
}

START_TEST(killing_any_one_server_loses_no_hit)
{
    set_numbered(client, KEYS, "v");
    server_kill(&pool->servers[_i]);
    assert_numbered(client, KEYS, "v");
    ck_assert_uint_eq(metric_of(client, _i, RINGMC_METRIC_UP), 0);

    use_settings(ARGS("replicas", "2"));
    for (size_t i = 0; i < KEYS; i++) {
        assert_reads(client, textf("key:%zu", i), textf("v:%zu", i));
    }
}
END_TEST

START_TEST(no_dialect_or_failover_mode_loses_a_hit)
{
    const char *const modes[] = {"minimal", "off"};
    const char *list = list_with(pool, ARGS(":1", ":5", ":2", ":3"));
    for (size_t i = 0; ringmc_dialect_name(i); i++) {
        const char *dialect = ringmc_dialect_name(i);
        ringmc_client *own =
            make_client(list, ARGS("replicas", "2", "dialect", dialect, "failover", modes[_i]));
        set_numbered(own, KEYS, dialect);
        server_kill(&pool->servers[i % SERVERS]);
        assert_numbered(own, KEYS, dialect);
        restart_server(&pool->servers[i % SERVERS]);
        ringmc_client_free(own);
    }
}
END_TEST

START_TEST(a_server_that_returns_empty_loses_no_hit)
{
    set_numbered(client, KEYS, "v");
    restart_server(&pool->servers[0]);
    assert_numbered(client, KEYS, "v");
}
END_TEST

START_TEST(more_replicas_than_servers_put_a_copy_on_each)
{
    use_settings(ARGS("replicas", "6"));
    set_text(client, "k", "v");
    for (size_t i = 0; i < SERVERS; i++) {
        assert_holds(&pool->servers[i], "k", "v");
    }
}
END_TEST

START_TEST(a_write_updates_or_drops_the_other_copies)
{
    use_settings(ARGS("replicas", "3"));
    for (size_t i = 0; i < WRITE_COUNT; i++) {
        set_old(client, TEXT("k"));
        assert_ok(apply_write(client, &writes[i], TEXT("k")));
        assert_written(home("k", 0), "k", &writes[i]);
        for (size_t nth = 1; nth < 3; nth++) {
            if (writes[i].drops_other_copies) {
                assert_holds(home("k", nth), "k", NULL);
            } else {
                assert_written(home("k", nth), "k", &writes[i]);
            }
        }
        assert_holds(home("k", 3), "k", NULL);
    }
}
END_TEST

START_TEST(a_write_whose_condition_fails_changes_no_copy)
{
    assert_status(ringmc_replace(client, TEXT("k"), TEXT("x"), 0, 0, NULL), RINGMC_NOT_STORED);
    assert_holds(home("k", 1), "k", NULL);
    assert_ok(ringmc_add(client, TEXT("k"), TEXT("v"), 0, 0, NULL));
    assert_status(ringmc_add(client, TEXT("k"), TEXT("x"), 0, 0, NULL), RINGMC_NOT_STORED);
    assert_status(ringmc_cas(client, TEXT("k"), TEXT("x"), 0, 0, 99999, NULL), RINGMC_CHANGED);
    assert_status(ringmc_incr(client, TEXT("k"), 1, NULL, NULL), RINGMC_ENOTNUMBER);
    assert_holds(home("k", 0), "k", "v");
    assert_holds(home("k", 1), "k", "v");
}
END_TEST

START_TEST(a_delete_reaches_a_copy_that_the_owner_lacks)
{
    server_put(home("k", 1), "k", "v");
    assert_ok(ringmc_delete(client, TEXT("k"), NULL));
    assert_holds(home("k", 1), "k", NULL);
    assert_status(ringmc_delete(client, TEXT("k"), NULL), RINGMC_MISS);
}
END_TEST

START_TEST(a_set_that_is_too_big_leaves_no_old_copy)
{
    set_text(client, "k", "old");
    const char *large = textf("%02000000d", 1);
    assert_status(ringmc_set(client, TEXT("k"), TEXT(large), 0, 0, NULL), RINGMC_ETOOBIG);
    assert_reads(client, "k", NULL);
}
END_TEST

/* What a key holds by the entries so far: a count, or nothing if it is below 0. */
struct expectation {
    ringmc_status status;
    long read;
};

static struct expectation add_modelled(ringmc_batch *batch, const char *key, long *held,
                                       uint64_t *seed)
{
    static const ringmc_op ops[] = {RINGMC_OP_GET,  RINGMC_OP_GET,    RINGMC_OP_INSPECT,
                                    RINGMC_OP_GAT,  RINGMC_OP_SET,    RINGMC_OP_ADD,
                                    RINGMC_OP_INCR, RINGMC_OP_DELETE, RINGMC_OP_REPLACE};
    const ringmc_op op = ops[next_random(seed) % COUNT_OF(ops)];
    const long before = *held;
    if (op == RINGMC_OP_SET || op == RINGMC_OP_ADD || op == RINGMC_OP_REPLACE) {
        const long number = next_random(seed) % 1000000;
        add_entry(batch, op, key, textf("%ld", number));
        const bool stores = op == RINGMC_OP_SET || (op == RINGMC_OP_ADD) == (before < 0);
        *held = stores ? number : before;
        return (struct expectation){stores ? RINGMC_OK : RINGMC_NOT_STORED, -1};
    }
    add_entry(batch, op, key, NULL);
    if (before < 0) {
        return (struct expectation){RINGMC_MISS, -1};
    }
    *held = op == RINGMC_OP_DELETE ? -1 : before + (op == RINGMC_OP_INCR);
    return (struct expectation){RINGMC_OK, *held == before ? before : -1};
}

START_TEST(entries_for_one_key_keep_their_order_in_a_big_batch)
{
    enum {
        ENTRIES = 20000,
        MODELLED = 200
    };
    if (_i == 1) {
        use_settings(ARGS("replicas", "3", "load-factor", "1"));
    } else if (_i == 2) {
        server_kill(&pool->servers[0]);
    }
    static struct expectation expected[ENTRIES];
    long held[MODELLED];
    memset(held, -1, sizeof held);
    uint64_t seed = 1;
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < ENTRIES; i++) {
        const size_t number = next_random(&seed) % MODELLED;
        char key[16];
        snprintf(key, sizeof key, "key:%zu", number);
        expected[i] = add_modelled(batch, key, &held[number], &seed);
    }
    assert_ok(ringmc_batch_run(batch, NULL));
    for (size_t i = 0; i < ENTRIES; i++) {
        assert_entry(ringmc_batch_entry(batch, i), expected[i].status);
        if (expected[i].read >= 0) {
            const char *value = textf("%ld", expected[i].read);
            assert_hit(ringmc_batch_entry(batch, i), value);
        }
    }
    ringmc_batch_free(batch);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_loop_test(tests, killing_any_one_server_loses_no_hit, 0, SERVERS);
    tcase_add_loop_test(tests, no_dialect_or_failover_mode_loses_a_hit, 0, 2);
    tcase_add_test(tests, a_server_that_returns_empty_loses_no_hit);
    tcase_add_test(tests, more_replicas_than_servers_put_a_copy_on_each);
    tcase_add_test(tests, a_write_updates_or_drops_the_other_copies);
    tcase_add_test(tests, a_write_whose_condition_fails_changes_no_copy);
    tcase_add_test(tests, a_delete_reaches_a_copy_that_the_owner_lacks);
    tcase_add_test(tests, a_set_that_is_too_big_leaves_no_old_copy);
    tcase_add_loop_test(tests, entries_for_one_key_keep_their_order_in_a_big_batch, 0, 3);
}
