/* A pool that grows or shrinks, with the old list as `previous`. */
#include "storm/homes.h"
#include "storm/writes.h"

enum {
    KEYS = 600
};

static struct pool *pool;
static const char *four;
static ringmc_client *client;

/* For a key that the fifth server takes over. */
static const char *key;
static struct server *old_owner;
static struct server *new_owner;

static void start(void)
{
    pool = start_pool(5);
    four = part_of(pool, 0, 4);
    client = make_client(pool->list, NULL);
    key = key_on(client, 4, 0);
    old_owner = &pool->servers[home_of(four, key, 0)];
    new_owner = &pool->servers[4];
    assert_ok(ringmc_client_set_servers(client, four, NULL, NULL));
}

static void stop(void)
{
    ringmc_client_free(client);
    pool_stop(pool);
}

static void use_client(const char *list, const char *const *settings)
{
    ringmc_client_free(client);
    client = make_client(list, settings);
}

static void grow(void)
{
    assert_ok(ringmc_client_set_servers(client, pool->list, four, NULL));
}

static const char *const *const resizings[] = {
    ARGS("replicas", "1"),
    ARGS("replicas", "2"),
    ARGS("replicas", "2", "load-factor", "1"),
    ARGS("dialect", "libmemcached-modula"),
    ARGS("dialect", "libmemcached-modula", "replicas", "2"),
    ARGS("namespace", "app:", "dialect", "stable"),
};

static void assert_resizing_loses_no_hit(const char *from, const char *to, size_t row)
{
    use_client(from, resizings[row]);
    set_numbered(client, KEYS, "v");
    assert_ok(ringmc_client_set_servers(client, to, from, NULL));
    assert_numbered(client, KEYS, "v");
    assert_ok(ringmc_client_set_servers(client, to, NULL, NULL));
    assert_numbered(client, KEYS, "v");
}

START_TEST(growing_from_4_to_5_loses_no_hit)
{
    assert_resizing_loses_no_hit(four, pool->list, _i);
}
END_TEST

START_TEST(shrinking_from_5_to_4_loses_no_hit)
{
    assert_resizing_loses_no_hit(pool->list, four, _i);
}
END_TEST

START_TEST(the_only_copy_of_a_counter_follows_a_shrinking_pool)
{
    use_client(pool->list, ARGS("replicas", "2"));
    set_text(client, key, "1");
    assert_ok(ringmc_incr(client, TEXT(key), 1, NULL, NULL));
    assert_ok(ringmc_client_set_servers(client, four, pool->list, NULL));
    assert_reads(client, key, "2");
}
END_TEST

START_TEST(with_replicas_a_kill_during_the_change_loses_no_hit)
{
    use_client(four, ARGS("replicas", "2"));
    set_numbered(client, KEYS, "v");
    grow();
    server_kill(&pool->servers[_i]);
    assert_numbered(client, KEYS, "v");
}
END_TEST

START_TEST(the_option_does_for_a_new_client_what_the_call_does)
{
    set_text(client, key, "v");
    use_client(pool->list, NULL);
    assert_reads(client, key, NULL);
    use_client(pool->list, ARGS("previous", four));
    assert_reads(client, key, "v");
}
END_TEST

static const int64_t lifetimes_s[] = {-1, 1000, 2592000, 2592100, 90 * 86400L};

START_TEST(a_copy_has_the_flags_and_the_remaining_lifetime)
{
    const int64_t ttl_s = lifetimes_s[_i];
    assert_ok(ringmc_set(client, TEXT(key), "a\0b", 3, ttl_s < 0 ? 0 : ttl_s, UINT32_MAX, NULL));
    const int64_t left_s = server_item(old_owner, key).ttl_s;
    grow();
    ringmc_item *item = NULL;
    assert_ok(ringmc_get(client, TEXT(key), &item, NULL));
    ck_assert(item_is(item, "a\0b", 3));
    ck_assert_uint_eq(ringmc_item_flags(item), UINT32_MAX);
    ringmc_item_free(item);
    const struct held_item copy = server_item(new_owner, key);
    ck_assert_uint_eq(copy.length, 3);
    ck_assert_uint_eq(copy.flags, UINT32_MAX);
    assert_lifetime(copy.ttl_s, left_s);
}
END_TEST

START_TEST(an_invalidated_item_keeps_its_mark)
{
    set_text(client, key, "v");
    assert_ok(ringmc_invalidate(client, TEXT(key), 0, NULL));
    grow();
    assert_reads(client, key, "v");
    ringmc_item *item = NULL;
    assert_ok(ringmc_inspect(client, TEXT(key), &item, NULL));
    ck_assert(ringmc_item_is_stale(item));
    ringmc_item_free(item);
}
END_TEST

START_TEST(a_binary_key_moves_too)
{
    use_client(four, ARGS("binary-keys", "on"));
    for (size_t i = 0; i < 100; i++) {
        set_text(client, textf("key %zu", i), textf("%zu", i));
    }
    grow();
    for (size_t i = 0; i < 100; i++) {
        assert_reads(client, textf("key %zu", i), textf("%zu", i));
    }
    ck_assert_uint_gt(server_stat(new_owner, "curr_items"), 0);
}
END_TEST

START_TEST(add_sees_an_item_that_has_not_moved_yet)
{
    set_text(client, key, "old");
    grow();
    assert_status(ringmc_add(client, TEXT(key), TEXT("new"), 0, 0, NULL), RINGMC_NOT_STORED);
    assert_reads(client, key, "old");
}
END_TEST

/* As an eviction would. */
static void drop_new_copy(void)
{
    (void)server_ask(new_owner, textf("delete %s\r\n", key));
}

START_TEST(a_write_works_on_the_moved_item_and_leaves_nothing_old)
{
    for (size_t i = 0; i < WRITE_COUNT; i++) {
        assert_ok(ringmc_client_set_servers(client, four, pool->list, NULL));
        set_old(client, TEXT(key));
        grow();
        assert_ok(apply_write(client, &writes[i], TEXT(key)));
        assert_written(new_owner, key, &writes[i]);
        assert_holds(old_owner, key, NULL);
        drop_new_copy();
        assert_reads(client, key, NULL);
    }
}
END_TEST

START_TEST(with_replicas_a_write_leaves_nothing_old)
{
    use_client(four, ARGS("replicas", "2"));
    for (size_t i = 0; i < WRITE_COUNT; i++) {
        assert_ok(ringmc_client_set_servers(client, four, pool->list, NULL));
        set_old(client, TEXT(key));
        grow();
        assert_ok(apply_write(client, &writes[i], TEXT(key)));
        assert_written(new_owner, key, &writes[i]);
        if (writes[i].drops_other_copies) {
            assert_holds(old_owner, key, NULL);
        } else {
            assert_written(old_owner, key, &writes[i]);
        }
        assert_holds(&pool->servers[home_of(four, key, 1)], key, NULL);
    }
}
END_TEST

START_TEST(a_set_that_is_too_big_leaves_nothing_old)
{
    set_text(client, key, "old");
    grow();
    const char *large = textf("%02000000d", 1);
    assert_status(ringmc_set(client, TEXT(key), TEXT(large), 0, 0, NULL), RINGMC_ETOOBIG);
    assert_reads(client, key, NULL);
}
END_TEST

START_TEST(a_flush_also_empties_a_server_that_is_only_in_the_old_list)
{
    use_client(pool->list, NULL);
    set_text(client, key, "old");
    assert_ok(ringmc_client_set_servers(client, four, pool->list, NULL));
    ringmc_batch *batch = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(batch, RINGMC_OP_FLUSH, NULL, NULL));
    ck_assert_uint_eq(ringmc_batch_count(batch), pool->count);
    assert_ok(ringmc_batch_run(batch, NULL));
    ringmc_batch_free(batch);
    assert_holds(&pool->servers[4], key, NULL);
    assert_reads(client, key, NULL);
}
END_TEST

START_TEST(a_dead_old_owner_fails_no_call)
{
    set_text(client, key, "old");
    grow();
    server_kill(old_owner);
    if (_i == 0) {
        assert_reads(client, key, NULL);
    } else if (_i == 1) {
        assert_status(ringmc_delete(client, TEXT(key), NULL), RINGMC_MISS);
    }
    set_text(client, key, "new");
    assert_reads(client, key, "new");
}
END_TEST

START_TEST(an_ejected_old_owner_is_cleaned_before_it_is_asked_again)
{
    struct relay *relay = relay_start(&new_owner->endpoint);
    const char *five = textf("%s,%s", four, relay_endpoint(relay)->address);
    use_client(five, ARGS("retry", "5ms"));
    key = key_on(client, 4, 0);
    set_text(client, key, "old");
    assert_ok(ringmc_client_set_servers(client, four, five, NULL));
    relay_refuse(relay);
    relay_reset_all(relay);
    assert_reads(client, key, NULL);
    assert_status(ringmc_delete(client, TEXT(key), NULL), RINGMC_MISS);
    relay_pass(relay);
    await_clean_return(client, 4);
    assert_reads(client, key, NULL);
    assert_holds(new_owner, key, NULL);
    relay_stop(relay);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    add_table_test(tests, growing_from_4_to_5_loses_no_hit, resizings);
    add_table_test(tests, shrinking_from_5_to_4_loses_no_hit, resizings);
    tcase_add_test(tests, the_only_copy_of_a_counter_follows_a_shrinking_pool);
    tcase_add_loop_test(tests, with_replicas_a_kill_during_the_change_loses_no_hit, 0, 5);
    tcase_add_test(tests, the_option_does_for_a_new_client_what_the_call_does);
    add_table_test(tests, a_copy_has_the_flags_and_the_remaining_lifetime, lifetimes_s);
    tcase_add_test(tests, an_invalidated_item_keeps_its_mark);
    tcase_add_test(tests, a_binary_key_moves_too);
    tcase_add_test(tests, add_sees_an_item_that_has_not_moved_yet);
    tcase_add_test(tests, a_write_works_on_the_moved_item_and_leaves_nothing_old);
    tcase_add_test(tests, with_replicas_a_write_leaves_nothing_old);
    tcase_add_test(tests, a_flush_also_empties_a_server_that_is_only_in_the_old_list);
    tcase_add_test(tests, a_set_that_is_too_big_leaves_nothing_old);
    tcase_add_loop_test(tests, a_dead_old_owner_fails_no_call, 0, 3);
    tcase_add_test(tests, an_ejected_old_owner_is_cleaned_before_it_is_asked_again);
}
