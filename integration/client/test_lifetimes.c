/* Lifetimes are seconds from now, however memcached would read the number. */
#include "client/checks.h"
#include "client/rig.h"

#include <time.h>

enum {
    DAY_S = 24 * 60 * 60,
    /* The server's clock ticks in seconds, and the machine may be busy. */
    SLACK_S = PATIENCE_MS / 1000
};

static const ringmc_op ops_with_lifetime[] = {RINGMC_OP_SET,  RINGMC_OP_ADD, RINGMC_OP_REPLACE,
                                              RINGMC_OP_CAS,  RINGMC_OP_GAT, RINGMC_OP_GATS,
                                              RINGMC_OP_TOUCH};

/* Make `op` able to succeed on `key`, and return the CAS value that it may need. */
static uint64_t prepare(ringmc_client *client, ringmc_op op, const char *key)
{
    ringmc_item *item = NULL;
    assert_ok(ringmc_set(client, TEXT(key), TEXT("v"), 5000, 0, NULL));
    assert_ok(ringmc_gets(client, TEXT(key), &item, NULL));
    const uint64_t cas = ringmc_item_cas(item);
    ringmc_item_free(item);
    if (op == RINGMC_OP_ADD) {
        assert_ok(ringmc_delete(client, TEXT(key), NULL));
    }
    return cas;
}

static ringmc_status call(ringmc_client *client, ringmc_op op, const char *key, uint32_t ttl_s,
                          ringmc_error *error)
{
    const uint64_t cas = prepare(client, op, key);
    ringmc_item *item = NULL;
    ringmc_status status = RINGMC_OK;
    switch (op) {
    case RINGMC_OP_SET:
        return ringmc_set(client, TEXT(key), TEXT("v"), ttl_s, 0, error);
    case RINGMC_OP_ADD:
        return ringmc_add(client, TEXT(key), TEXT("v"), ttl_s, 0, error);
    case RINGMC_OP_REPLACE:
        return ringmc_replace(client, TEXT(key), TEXT("v"), ttl_s, 0, error);
    case RINGMC_OP_CAS:
        return ringmc_cas(client, TEXT(key), TEXT("v"), ttl_s, 0, cas, error);
    case RINGMC_OP_TOUCH:
        return ringmc_touch(client, TEXT(key), ttl_s, error);
    default:
        status = (op == RINGMC_OP_GAT ? ringmc_gat : ringmc_gats)(client, TEXT(key), ttl_s, &item,
                                                                  error);
        ringmc_item_free(item);
        return status;
    }
}

static ringmc_status call_with_expiry(struct rig *rig, ringmc_op op, int64_t unix_time)
{
    const uint64_t cas = prepare(rig->client, op, "k");
    ringmc_batch_clear(rig->batch);

    ringmc_entry *entry = add_entry(rig->batch, op, "k", "v");
    ringmc_entry_set_cas(entry, op == RINGMC_OP_CAS ? cas : 0);
    ringmc_entry_set_expiry(entry, unix_time);
    (void)ringmc_batch_run(rig->batch, NULL);
    return ringmc_entry_status(entry);
}

/* That "k" is there, and lives this long if the server can be asked; 0 is no limit. */
static void assert_lives(const struct rig *rig, int64_t ttl_s)
{
    ck_assert_pstr_eq(get_text(rig->client, "k"), "v");
    if (rig_takes_plain_text(rig)) {
        const int64_t left = server_item(&rig->pool->servers[0], "k").ttl_s;
        ck_assert_msg(ttl_s == 0 ? left == -1 : left > ttl_s - SLACK_S && left < ttl_s + SLACK_S,
                      "%lld s are left of %lld", (long long)left, (long long)ttl_s);
    }
}

START_TEST(a_lifetime_counts_from_now_also_past_30_days)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const uint32_t lifetimes[] = {0, 100, 30 * DAY_S, 30 * DAY_S + 1, 365 * DAY_S};
    for (size_t op = 0; op < COUNT_OF(ops_with_lifetime); op++) {
        for (size_t i = 0; i < COUNT_OF(lifetimes); i++) {
            assert_ok(call(rig.client, ops_with_lifetime[op], "k", lifetimes[i], NULL));
            assert_lives(&rig, lifetimes[i]);
        }
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(items_expire)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    set_text(rig.client, "lasting", "v");
    for (size_t op = 0; op < COUNT_OF(ops_with_lifetime); op++) {
        assert_ok(call(rig.client, ops_with_lifetime[op], textf("k%zu", op), 1, NULL));
    }
    for (size_t op = 0; op < COUNT_OF(ops_with_lifetime); op++) {
        wait_until(try_get(rig.client, textf("k%zu", op), NULL) == RINGMC_MISS);
    }
    ck_assert_pstr_eq(get_text(rig.client, "lasting"), "v");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_lifetime_past_2038_is_refused)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const uint32_t until_2038 = (uint32_t)(INT32_MAX - time(NULL));
    const uint32_t lifetimes[] = {until_2038 + 1, INT32_MAX, 1U << 31, UINT32_MAX};
    for (size_t op = 0; op < COUNT_OF(ops_with_lifetime); op++) {
        for (size_t i = 0; i < COUNT_OF(lifetimes); i++) {
            ringmc_error error;
            assert_status(call(rig.client, ops_with_lifetime[op], "k", lifetimes[i], &error),
                          RINGMC_EINVAL);
            assert_contains(error.message, "2038");
        }
        if (ops_with_lifetime[op] != RINGMC_OP_ADD) {
            assert_lives(&rig, 5000);
        }
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(an_absolute_time_is_asked_for_by_name)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    for (size_t i = 0; i < COUNT_OF(ops_with_lifetime); i++) {
        const ringmc_op op = ops_with_lifetime[i];
        assert_ok(call_with_expiry(&rig, op, time(NULL) + 1000));
        assert_lives(&rig, 1000);
        assert_ok(call_with_expiry(&rig, op, INT32_MAX));
        assert_lives(&rig, INT32_MAX - time(NULL));
        assert_ok(call_with_expiry(&rig, op, 0));
        assert_lives(&rig, -1);
        assert_status(call_with_expiry(&rig, op, (int64_t)INT32_MAX + 1), RINGMC_EINVAL);
        assert_status(call_with_expiry(&rig, op, (int64_t)1 << 32), RINGMC_EINVAL);
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(a_time_in_the_past_expires_the_item_at_once)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const int64_t times[] = {time(NULL) - 1000, 30 * DAY_S, 100, 1, -1, INT64_MIN};
    for (size_t op = 0; op < COUNT_OF(ops_with_lifetime); op++) {
        for (size_t i = 0; i < COUNT_OF(times); i++) {
            assert_ok(call_with_expiry(&rig, ops_with_lifetime[op], times[i]));
            ck_assert_ptr_null(get_text(rig.client, "k"));
        }
    }
    rig_stop(&rig);
}
END_TEST

START_TEST(what_the_server_would_ignore_is_refused)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    const ringmc_op ops[] = {RINGMC_OP_APPEND, RINGMC_OP_PREPEND, RINGMC_OP_INCR, RINGMC_OP_DELETE,
                             RINGMC_OP_GET};
    set_text(rig.client, "k", "v");
    for (size_t i = 0; i < COUNT_OF(ops); i++) {
        ringmc_batch_clear(rig.batch);
        ringmc_entry *timed = add_entry(rig.batch, ops[i], "k", "x");
        ringmc_entry *flagged = add_entry(rig.batch, ops[i], "k", "x");
        ringmc_entry_set_ttl_s(timed, 5);
        ringmc_entry_set_flags(flagged, 5);
        assert_status(ringmc_batch_run(rig.batch, NULL), RINGMC_EINVAL);
        assert_contains(ringmc_entry_message(timed), "lifetime");
        assert_entry(flagged, RINGMC_EINVAL);
        assert_contains(ringmc_entry_message(flagged), "flags");
    }
    assert_lives(&rig, 0);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_delayed_flush_also_takes_later_items)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    assert_ok(ringmc_batch_add_per_server(rig.batch, RINGMC_OP_FLUSH, NULL, NULL));
    ringmc_entry *flush = ringmc_batch_entry(rig.batch, 0);
    set_text(rig.client, "before", "v");
    ringmc_entry_set_ttl_s(flush, 40 * DAY_S);
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    ck_assert_pstr_eq(get_text(rig.client, "before"), "v");

    ringmc_entry_set_ttl_s(flush, 3);
    add_entry(rig.batch, RINGMC_OP_SET, "during", "v");
    assert_ok(ringmc_batch_run(rig.batch, NULL));
    wait_until(try_get(rig.client, "before", NULL) == RINGMC_MISS);
    ck_assert_ptr_null(get_text(rig.client, "during"));
    rig_stop(&rig);
}
END_TEST

void add_tests(TCase *tests)
{
    add_flavoured_test(tests, a_lifetime_counts_from_now_also_past_30_days);
    add_slow_flavoured_test(tests, items_expire);
    add_flavoured_test(tests, a_lifetime_past_2038_is_refused);
    add_flavoured_test(tests, an_absolute_time_is_asked_for_by_name);
    add_flavoured_test(tests, a_time_in_the_past_expires_the_item_at_once);
    add_flavoured_test(tests, what_the_server_would_ignore_is_refused);
    add_slow_flavoured_test(tests, a_delayed_flush_also_takes_later_items);
}
