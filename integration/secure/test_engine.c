/* Failover, replicas, event loops, threads and forks over the binary protocol, TLS and logins. */
#include "client/checks.h"
#include "client/rig.h"
#include "secure/poll_loop.h"
#include "support/thread.h"

#include <stdlib.h>

enum {
    KEYS = 40,
    THREADS = 8,
    ROUNDS = 20
};

static void run_on_keys(ringmc_batch *batch, ringmc_op op, const char *value)
{
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < KEYS; i++) {
        add_entry(batch, op, textf("key:%zu", i), value);
    }
    (void)ringmc_batch_run(batch, NULL);
}

static void store_all(ringmc_batch *batch, const char *value)
{
    run_on_keys(batch, RINGMC_OP_SET, value);
    for (size_t i = 0; i < KEYS; i++) {
        assert_entry(ringmc_batch_entry(batch, i), RINGMC_OK);
    }
}

static void assert_all_are(ringmc_batch *batch, const char *value)
{
    run_on_keys(batch, RINGMC_OP_GET, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        assert_hit(ringmc_batch_entry(batch, i), value);
    }
}

/* A client only probes and cleans inside a call. */
static bool is_calm_after_a_call(ringmc_client *client)
{
    (void)try_get(client, "nudge", NULL);
    return metric_of(client, 0, RINGMC_METRIC_UP) && metric_of(client, 1, RINGMC_METRIC_UP) &&
           metric_of(client, 0, RINGMC_METRIC_JOURNAL) == 0;
}

START_TEST(replicas_outlive_a_killed_server_and_it_returns)
{
    struct rig rig = rig_start(_i, 2, NULL, ARGS("replicas", "2", "retry", "10ms"));
    store_all(rig.batch, "old");
    server_kill(&rig.pool->servers[0]);
    assert_all_are(rig.batch, "old");
    store_all(rig.batch, "new");
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_UP), 0);

    restart_server(&rig.pool->servers[0]);
    wait_until(is_calm_after_a_call(rig.client));
    store_all(rig.batch, "newer");
    server_kill(&rig.pool->servers[1]);
    assert_all_are(rig.batch, "newer");
    rig_stop(&rig);
}
END_TEST

START_TEST(a_frozen_server_returns_without_stale_items)
{
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    const char *key = key_on(rig.client, 0, 0);
    ringmc_client *client =
        rig_client(&rig, rig.pool->list, ARGS("timeout", "300ms", "retry", "10ms"));
    wait_until(is_calm_after_a_call(client) && try_get(client, key, NULL) == RINGMC_MISS);
    set_text(rig.client, key, "old");
    server_freeze(&rig.pool->servers[0]);
    wait_until(ringmc_set(client, TEXT(key), TEXT("late"), 0, 0, NULL) == RINGMC_OK);
    wait_until(ringmc_set(client, TEXT(key), TEXT("new"), 0, 0, NULL) == RINGMC_OK);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_UP), 0);

    server_thaw(&rig.pool->servers[0]);
    wait_until(is_calm_after_a_call(client));
    ck_assert_ptr_null(get_text(rig.client, key));
    ringmc_client_free(client);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_stalled_handshake_or_login_does_not_hold_up_a_loop)
{
    enum {
        LENGTH = 900 * 1000
    };
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    struct poll_loop loop;
    poll_loop_start(&loop, rig.client);
    server_freeze(&rig.pool->servers[0]);
    ringmc_batch *stalled = ringmc_batch_new(rig.client);
    const ringmc_entry *add = add_entry(stalled, RINGMC_OP_ADD, key_on(rig.client, 0, 0), "v");
    bool stalled_is_done = false;
    poll_loop_submit(&loop, stalled, &stalled_is_done);

    char *noise = make_noise(LENGTH, 1);
    const char *key = key_on(rig.client, 1, 0);
    ringmc_entry_set_value(add_entry(rig.batch, RINGMC_OP_SET, key, NULL), noise, LENGTH);
    const ringmc_entry *read = add_entry(rig.batch, RINGMC_OP_GET, key, NULL);
    bool is_done = false;
    poll_loop_submit(&loop, rig.batch, &is_done);
    poll_loop_run_until(&loop, &is_done);
    assert_hit_bytes(read, noise, LENGTH);
    ck_assert(!stalled_is_done);

    /* The add had not left, so it may move. */
    server_kill(&rig.pool->servers[0]);
    poll_loop_run_until(&loop, &stalled_is_done);
    assert_entry(add, RINGMC_OK);
    ck_assert_str_eq(ringmc_entry_server(add), rig.pool->servers[1].endpoint.address);
    ringmc_channel_free(loop.channel);
    ringmc_batch_free(stalled);
    free(noise);
    rig_stop(&rig);
}
END_TEST

START_TEST(a_batch_may_be_cancelled_in_a_handshake_or_login)
{
    struct rig rig = rig_start(_i, 2, NULL, NULL);
    struct poll_loop loop;
    poll_loop_start(&loop, rig.client);
    server_freeze(&rig.pool->servers[0]);
    const ringmc_entry *add = add_entry(rig.batch, RINGMC_OP_ADD, key_on(rig.client, 0, 0), "v");
    ringmc_batch *other = ringmc_batch_new(rig.client);
    add_entry(other, RINGMC_OP_GET, key_on(rig.client, 1, 0), NULL);
    bool is_done = false;
    bool other_is_done = false;
    poll_loop_submit(&loop, rig.batch, &is_done);
    poll_loop_submit(&loop, other, &other_is_done);
    poll_loop_run_until(&loop, &other_is_done);
    ringmc_channel_cancel(loop.channel, rig.batch);
    poll_loop_run_until(&loop, &is_done);
    assert_entry(add, RINGMC_ECANCELED);

    server_thaw(&rig.pool->servers[0]);
    poll_loop_submit(&loop, rig.batch, &is_done);
    poll_loop_run_until(&loop, &is_done);
    assert_entry(add, RINGMC_OK);
    ringmc_channel_free(loop.channel);
    ringmc_batch_free(other);
    rig_stop(&rig);
}
END_TEST

static ringmc_status fill_with_count(void *count, const void *key, size_t key_len,
                                     ringmc_fill *fill)
{
    (void)key;
    (void)key_len;
    const char *value = textf("%d", ++*(int *)count);
    return ringmc_fill_set(fill, TEXT(value), 0);
}

START_TEST(only_meta_calls_need_the_text_protocol)
{
    struct rig rig = rig_start(_i, 1, NULL, ARGS("binary-keys", "on"));
    ringmc_fetcher *fetcher = ringmc_fetcher_new(rig.client, fill_with_count, 0);
    ringmc_item *item = NULL;
    int fills = 0;
    for (int i = 0; i < 2; i++) {
        assert_ok(ringmc_fetch(fetcher, TEXT("a key\r\n"), &fills, &item, NULL));
        ck_assert(item_is(item, TEXT("1")));
        ringmc_item_free(item);
    }
    const ringmc_status expected = rig_is_binary(&rig) ? RINGMC_ENOTSUP : RINGMC_MISS;
    assert_status(ringmc_inspect(rig.client, TEXT("k"), &item, NULL), expected);
    assert_status(ringmc_invalidate(rig.client, TEXT("k"), 0, NULL), expected);
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    ringmc_fetcher_free(fetcher);
    rig_stop(&rig);
}
END_TEST

static void count_up(void *client)
{
    for (int i = 0; i < ROUNDS; i++) {
        assert_ok(ringmc_incr(client, TEXT("n"), 1, NULL, NULL));
    }
}

static void *count_up_in_thread(void *client)
{
    count_up(client);
    return NULL;
}

START_TEST(threads_share_a_client_and_its_session)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    set_text(rig.client, "n", "0");
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        threads[i] = start_background_thread(count_up_in_thread, rig.client);
    }
    for (size_t i = 0; i < THREADS; i++) {
        require(pthread_join(threads[i], NULL) == 0);
    }
    ck_assert_pstr_eq(get_text(rig.client, "n"), textf("%d", THREADS * ROUNDS));
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_EJECTIONS), 0);
    rig_stop(&rig);
}
END_TEST

static void count_up_and_free(void *client)
{
    count_up(client);
    ringmc_client_free(client);
}

/* One byte from the child on the parent's connection would break its TLS stream. */
START_TEST(a_forked_child_leaves_the_parents_connection_alone)
{
    struct rig rig = rig_start(_i, 1, NULL, NULL);
    set_text(rig.client, "n", "0");
    struct process child = fork_child(count_up_and_free, rig.client);
    count_up(rig.client);
    ck_assert_int_eq(process_wait(&child), 0);
    ck_assert_pstr_eq(get_text(rig.client, "n"), textf("%d", 2 * ROUNDS));
    ck_assert_uint_eq(metric_of(rig.client, 0, RINGMC_METRIC_CONNECTS), 1);
    rig_stop(&rig);
}
END_TEST

/* Each batch is a little longer, so that a TLS record would end at many places in a command. */
START_TEST(a_batch_of_sets_may_span_records)
{
    struct rig rig = rig_start(_i, 1, NULL, ARGS("timeout", "5s", "failover", "off"));
    const char *value = textf("%0700d", 0);
    for (size_t count = 20; count < 80; count++) {
        ringmc_batch_clear(rig.batch);
        for (size_t i = 0; i < count; i++) {
            add_entry(rig.batch, RINGMC_OP_SET, textf("key:%zu", i), value);
        }
        assert_ok(ringmc_batch_run(rig.batch, NULL));
    }
    rig_stop(&rig);
}
END_TEST

void add_tests(TCase *tests)
{
    const int last = FLAVOUR_COUNT - 1;
    add_test_of_flavours(tests, replicas_outlive_a_killed_server_and_it_returns, OVER_BINARY, last);
    add_test_of_flavours(tests, a_frozen_server_returns_without_stale_items, OVER_TLS, last);
    add_test_of_flavours(tests, a_stalled_handshake_or_login_does_not_hold_up_a_loop, OVER_TLS,
                         last);
    add_test_of_flavours(tests, a_batch_may_be_cancelled_in_a_handshake_or_login, OVER_TLS, last);
    add_test_of_flavours(tests, a_batch_of_sets_may_span_records, OVER_TLS, last);
    add_test_of_flavours(tests, only_meta_calls_need_the_text_protocol, OVER_BINARY, WITH_SASL);
    add_test_of_flavours(tests, threads_share_a_client_and_its_session, OVER_TLS, last);
    add_test_of_flavours(tests, a_forked_child_leaves_the_parents_connection_alone, OVER_TLS, last);
}
