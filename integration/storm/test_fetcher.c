/* Get-or-compute in one process. What a rival does meanwhile is done inside the fill. */
#include "storm/homes.h"

/* The MD5 of "k". Processes of different releases must agree on these keys. */
#define LEASE_KEY "ringmc:lease:8ce4b16b22b58894aa86c421e8759df3"
#define NOTE_KEY "ringmc:fill:8ce4b16b22b58894aa86c421e8759df3"

enum {
    TTL_S = 1000,
    FLAGS = 42
};

static struct pool *pool;
static ringmc_client *client;
static ringmc_fetcher *fetcher;

static size_t fills;
static ringmc_status fill_status;
static void (*during_fill)(void);

static ringmc_status fill_new(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)key;
    (void)key_len;
    ++*(size_t *)data;
    if (during_fill) {
        during_fill();
    }
    return fill_status == RINGMC_OK ? ringmc_fill_set(fill, TEXT("new"), FLAGS) : fill_status;
}

static void start_with(const char *const *server_args, const char *const *settings)
{
    pool = start_pool_with(1, &(struct server_config){.args = server_args});
    client = make_client(pool->list, settings);
    fetcher = ringmc_fetcher_new(client, fill_new, TTL_S);
    ringmc_fetcher_set_lease_s(fetcher, TTL_S);
}

static void start(void)
{
    start_with(NULL, NULL);
}

static void stop(void)
{
    ringmc_fetcher_free(fetcher);
    ringmc_client_free(client);
    pool_stop(pool);
}

/* The value of "k", or the failure's status in words. */
static const char *fetch(void)
{
    ringmc_item *item = NULL;
    const ringmc_status status = ringmc_fetch(fetcher, TEXT("k"), &fills, &item, NULL);
    require((item != NULL) == (status == RINGMC_OK));
    const char *text = item ? textf("%s", ringmc_item_value(item)) : ringmc_status_text(status);
    ringmc_item_free(item);
    return text;
}

static void set_with_ttl(const char *value, uint32_t ttl_s)
{
    assert_ok(ringmc_set(client, TEXT("k"), TEXT(value), ttl_s, 0, NULL));
}

static void see_only_the_lease(void)
{
    assert_holds(pool->servers, "k", NULL);
    assert_lifetime(server_item(pool->servers, LEASE_KEY).ttl_s, TTL_S + 1);
}

START_TEST(a_miss_is_filled_once_and_the_lease_is_given_up)
{
    if (_i == 1) {
        stop();
        start_with(ARGS("-C"), NULL);
    }
    during_fill = see_only_the_lease;
    ck_assert_str_eq(fetch(), "new");
    ck_assert_str_eq(fetch(), "new");
    ck_assert_uint_eq(fills, 1);
    ck_assert_uint_eq(server_item(pool->servers, "k").flags, FLAGS);
    assert_lifetime(server_item(pool->servers, "k").ttl_s, TTL_S);
    assert_holds(pool->servers, LEASE_KEY, NULL);
}
END_TEST

START_TEST(a_fill_that_fails_stores_nothing_and_frees_the_lease)
{
    fill_status = _i ? RINGMC_MISS : RINGMC_ESYSTEM;
    ck_assert_str_eq(fetch(), ringmc_status_text(fill_status));
    assert_holds(pool->servers, "k", NULL);
    assert_holds(pool->servers, LEASE_KEY, NULL);
}
END_TEST

static void store_newer(void)
{
    set_text(client, "k", "newer");
}

START_TEST(a_value_stored_during_the_fill_stays)
{
    if (_i == 1) {
        ringmc_fetcher_set_refresh_s(fetcher, 500);
        set_with_ttl("old", 400);
    }
    during_fill = store_newer;
    ck_assert_str_eq(fetch(), "new");
    assert_holds(pool->servers, "k", "newer");
}
END_TEST

static void take_over_the_lease(void)
{
    server_put(pool->servers, LEASE_KEY, "successor");
}

START_TEST(a_slow_filler_leaves_its_successors_lease_alone)
{
    during_fill = take_over_the_lease;
    ck_assert_str_eq(fetch(), "new");
    assert_holds(pool->servers, LEASE_KEY, "successor");
}
END_TEST

START_TEST(waiting_for_a_fill_ends_at_the_deadline)
{
    take_over_the_lease();
    ringmc_fetcher_set_deadline_ms(fetcher, 100);
    const int64_t start_ms = now_ms();
    ck_assert_str_eq(fetch(), ringmc_status_text(RINGMC_ETIMEOUT));
    ck_assert_int_ge(now_ms() - start_ms, 95);
    ck_assert_uint_eq(fills, 0);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
}
END_TEST

static void get_the_old_value_at_once(void)
{
    during_fill = NULL;
    ck_assert_str_eq(fetch(), "old");
    assert_holds(pool->servers, "k", "old");
}

START_TEST(one_caller_refreshes_early_while_others_get_the_item)
{
    ringmc_fetcher_set_refresh_s(fetcher, 500);
    set_with_ttl("old", 700);
    ck_assert_str_eq(fetch(), "old");
    set_with_ttl("old", 0);
    ck_assert_str_eq(fetch(), "old");
    set_with_ttl("old", 400);
    during_fill = get_the_old_value_at_once;
    ck_assert_str_eq(fetch(), "new");
    ck_assert_str_eq(fetch(), "new");
    ck_assert_uint_eq(fills, 1);
    assert_lifetime(server_item(pool->servers, "k").ttl_s, TTL_S);
}
END_TEST

START_TEST(a_stale_item_is_served_while_one_caller_fills_and_if_that_fails)
{
    ringmc_fetcher_set_stale_s(fetcher, 500);
    set_with_ttl("old", _i ? 0 : 400);
    if (_i == 1) {
        assert_ok(ringmc_invalidate(client, TEXT("k"), 0, NULL));
    }
    fill_status = RINGMC_ESYSTEM;
    ck_assert_str_eq(fetch(), "old");
    fill_status = RINGMC_OK;
    during_fill = get_the_old_value_at_once;
    ck_assert_str_eq(fetch(), "new");
    ck_assert_str_eq(fetch(), "new");
    ck_assert_uint_eq(fills, 2);
    assert_lifetime(server_item(pool->servers, "k").ttl_s, TTL_S + 500);
}
END_TEST

static void invalidate_again(void)
{
    during_fill = NULL;
    assert_ok(ringmc_invalidate(client, TEXT("k"), 0, NULL));
}

START_TEST(an_invalidation_during_the_fill_calls_for_another)
{
    ringmc_fetcher_set_stale_s(fetcher, 500);
    set_with_ttl("old", 400);
    during_fill = invalidate_again;
    for (size_t i = 0; i < 3; i++) {
        ck_assert_str_eq(fetch(), "new");
    }
    ck_assert_uint_eq(fills, 2);
}
END_TEST

START_TEST(a_refresh_that_finds_no_such_thing_is_a_miss)
{
    ringmc_fetcher_set_stale_s(fetcher, 500);
    set_with_ttl("old", 400);
    fill_status = RINGMC_MISS;
    ck_assert_str_eq(fetch(), ringmc_status_text(RINGMC_MISS));
}
END_TEST

static const struct way {
    const char *server_flag;
    const char *protocol;
} ways[] = {{NULL, "text"}, {NULL, "binary"}, {"-C", "text"}};

static void restart_in(const struct way *way)
{
    stop();
    start_with(ARGS(way->server_flag), ARGS("protocol", way->protocol));
}

static void delete_the_key(void)
{
    assert_status(ringmc_delete(client, TEXT("k"), NULL), RINGMC_MISS);
}

static void cancel_from_elsewhere(void)
{
    ringmc_client *writer = make_client(pool->list, NULL);
    assert_ok(ringmc_cancel_fill(writer, TEXT("k"), NULL));
    ringmc_client_free(writer);
}

/* As the manual tells other clients to. */
static void delete_the_note(void)
{
    ck_assert_str_eq(server_ask(pool->servers, "delete " NOTE_KEY "\r\n"), "DELETED");
}

START_TEST(a_fill_that_is_overtaken_or_cancelled_stores_nothing)
{
    restart_in(&ways[_i]);
    void (*const writers[])(void) = {delete_the_key, cancel_from_elsewhere, delete_the_note};
    for (size_t i = 0; i < COUNT_OF(writers); i++) {
        during_fill = writers[i];
        ck_assert_str_eq(fetch(), "new");
        ck_assert_uint_eq(fills, i + 1);
        assert_holds(pool->servers, "k", NULL);
        assert_holds(pool->servers, LEASE_KEY, NULL);
        assert_holds(pool->servers, NOTE_KEY, NULL);
    }
    assert_ok(ringmc_cancel_fill(client, TEXT("k"), NULL));
    assert_status(ringmc_cancel_fill(client, TEXT("bad key"), NULL), RINGMC_EKEY);
}
END_TEST

START_TEST(no_such_thing_is_remembered_beside_the_key)
{
    restart_in(&ways[_i]);
    ringmc_fetcher_set_absent_s(fetcher, 500);
    fill_status = RINGMC_MISS;
    ck_assert_str_eq(fetch(), ringmc_status_text(RINGMC_MISS));
    fill_status = RINGMC_OK;
    ck_assert_str_eq(fetch(), ringmc_status_text(RINGMC_MISS));
    ck_assert_uint_eq(fills, 1);
    assert_holds(pool->servers, "k", NULL);
    assert_holds(pool->servers, LEASE_KEY, NULL);

    const struct held_item note = server_item(pool->servers, NOTE_KEY);
    require(note.length == 40 && memcmp(note.value, "\1\2\0\0\0\0\0\0", 8) == 0);
    assert_lifetime(note.ttl_s, 500);
    cancel_from_elsewhere();
    ck_assert_str_eq(fetch(), "new");
}
END_TEST

START_TEST(a_note_that_cannot_be_read_is_replaced)
{
    ringmc_fetcher_set_absent_s(fetcher, 500);
    server_put(pool->servers, NOTE_KEY, _i ? "\1\2" : textf("\2\2%038d", 0));
    ck_assert_str_eq(fetch(), "new");
    assert_holds(pool->servers, "k", "new");
    assert_holds(pool->servers, NOTE_KEY, NULL);
}
END_TEST

static void kill_the_server(void)
{
    server_kill(pool->servers);
}

START_TEST(a_filler_keeps_its_value_when_the_server_dies_and_later_callers_compute_nothing)
{
    during_fill = kill_the_server;
    ck_assert_str_eq(fetch(), "new");
    ck_assert_str_eq(fetch(), ringmc_status_text(RINGMC_EDOWN));
    ck_assert_uint_eq(fills, 1);
}
END_TEST

START_TEST(long_and_binary_keys_have_a_lease_too)
{
    stop();
    start_with(NULL, ARGS("binary-keys", "on", "namespace", textf("%0*d", _i ? 200 : 150, 0)));
    const char *key = _i ? textf("%050d", 1) : textf("%36d", 1);
    ringmc_item *item = NULL;
    assert_ok(ringmc_fetch(fetcher, TEXT(key), &fills, &item, NULL));
    ringmc_item_free(item);
    assert_reads(client, key, "new");
    assert_status(ringmc_fetch(fetcher, "", 0, &fills, &item, NULL), RINGMC_EKEY);
    ck_assert_uint_eq(fills, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_loop_test(tests, a_miss_is_filled_once_and_the_lease_is_given_up, 0, 2);
    tcase_add_loop_test(tests, a_fill_that_fails_stores_nothing_and_frees_the_lease, 0, 2);
    tcase_add_loop_test(tests, a_value_stored_during_the_fill_stays, 0, 2);
    tcase_add_test(tests, a_slow_filler_leaves_its_successors_lease_alone);
    tcase_add_test(tests, waiting_for_a_fill_ends_at_the_deadline);
    tcase_add_test(tests, one_caller_refreshes_early_while_others_get_the_item);
    tcase_add_loop_test(tests, a_stale_item_is_served_while_one_caller_fills_and_if_that_fails, 0,
                        2);
    tcase_add_test(tests, an_invalidation_during_the_fill_calls_for_another);
    tcase_add_test(tests, a_refresh_that_finds_no_such_thing_is_a_miss);
    tcase_add_test(tests,
                   a_filler_keeps_its_value_when_the_server_dies_and_later_callers_compute_nothing);
    add_table_test(tests, a_fill_that_is_overtaken_or_cancelled_stores_nothing, ways);
    add_table_test(tests, no_such_thing_is_remembered_beside_the_key, ways);
    tcase_add_loop_test(tests, a_note_that_cannot_be_read_is_replaced, 0, 2);
    tcase_add_loop_test(tests, long_and_binary_keys_have_a_lease_too, 0, 2);
}
