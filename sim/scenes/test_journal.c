/* Journals that fill up. */
#include "scenes/scene.h"

#include <string.h>

enum {
    KEYS = 600,
    WRITERS = 4
};

static void write_keys_of(ringmc_client *client, size_t owner, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        assert_ok(set(client, key_on(client, owner), "v"));
    }
}

/* In odd variants the copies on the stand-in have not expired. */
START_TEST(standing_in_leaves_room_for_a_servers_own_suspects)
{
    scene_begin(3);
    ringmc_client *client = new_client(
        "012", text("%s journal-max=100 failover-ttl=%d", ways[_i / 2], _i % 2 ? 600 : 1));
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 2);
    write_keys_of(client, 2, 400);
    keep_calling(client, 4 * SIM_SECOND);
    take_out(client, 1);
    ck_assert_int_ge(delete_key(client, key), 0);
    bring_back(client, 1);
    assert_miss(client, key);
    scene_end();
}
END_TEST

/* Writes that the stand-in swallowed may land at any time, so they are suspects there. */
START_TEST(writes_lost_on_a_stand_in_leave_room_for_its_own_suspects)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", text("%s journal-max=10", ways[_i]));
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 2);
    sim_server_freeze(server(1));
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < 100; i++) {
        add_entry(batch, RINGMC_OP_SET, key_on(client, 2), "v");
    }
    assert_ok(run(client, batch));
    ringmc_batch_free(batch);
    ck_assert_int_ge(delete_key(client, key), 0);
    sim_server_thaw(server(1));
    await_return(client, 1);
    assert_miss(client, key);
    scene_end();
}
END_TEST

START_TEST(entries_for_one_key_see_each_other_on_a_distrusted_stand_in)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", text("%s journal-max=10", ways[_i]));
    take_out(client, 1);
    write_keys_of(client, 1, 20);
    bring_back(client, 1);
    keep_calling(client, SIM_SECOND);
    take_out(client, 1);
    const char *key = key_on(client, 1);
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *first = add_entry(batch, RINGMC_OP_ADD, key, "first");
    const ringmc_entry *second = add_entry(batch, RINGMC_OP_ADD, key, "second");
    const ringmc_entry *read = add_entry(batch, RINGMC_OP_GET, key, NULL);
    assert_ok(run(client, batch));
    assert_ok(ringmc_entry_status(first));
    ck_assert_int_eq(ringmc_entry_status(second), RINGMC_NOT_STORED);
    assert_ok(ringmc_entry_status(read));
    ringmc_batch_free(batch);
    assert_value(client, key, "first");
    scene_end();
}
END_TEST

/* Two owners, each within the cap, share one stand-in. */
START_TEST(a_stand_ins_full_journal_gives_no_stale_value)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", text("%s journal-max=500", ways[_i]));
    take_out(client, 1);
    take_out(client, 2);
    const char *keys[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = key_on(client, 1 + i % 2);
        assert_ok(set(client, keys[i], "old"));
    }
    bring_back(client, 1);
    bring_back(client, 2);
    for (size_t i = 0; i < KEYS; i++) {
        assert_ok(set(client, keys[i], "new"));
    }
    take_out(client, 1);
    take_out(client, 2);
    for (size_t i = 0; i < KEYS; i++) {
        assert_value_or_miss(client, keys[i], "new");
    }
    scene_end();
}
END_TEST

START_TEST(with_a_flush_an_overflow_gives_no_stale_value)
{
    scene_begin(3);
    ringmc_client *client =
        new_client("012", text("%s journal-max=20 flush-on-overflow=on", ways[_i]));
    write_keys(client, KEYS, "oldest");
    take_out(client, 2);
    write_keys(client, KEYS, "old");
    ck_assert_uint_gt(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    bring_back(client, 2);
    read_keys(client, KEYS, "old");
    write_keys(client, KEYS, "new");
    take_out(client, 2);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

static bool is_over;

static void keep_writing(void *client)
{
    while (!is_over) {
        write_keys(client, 100, "new");
        sim_sleep(5 * SIM_MS);
    }
}

/* In each round trip to the server, more of its keys change than its journal holds. */
START_TEST(a_flushed_server_returns_beside_steady_writers)
{
    scene_begin(3);
    ringmc_client *client =
        new_client("012", text("%s journal-max=10 flush-on-overflow=on", ways[_i]));
    write_keys(client, 100, "old");
    take_out(client, 2);
    write_keys(client, 100, "new");
    is_over = false;
    struct sim_fiber *writers[WRITERS];
    for (size_t i = 0; i < WRITERS; i++) {
        writers[i] = sim_spawn(sim_this_process(), keep_writing, client);
    }
    path_to(2)->latency = 5 * SIM_MS;
    sim_server_refuse(server(2), false);
    keep_calling(client, SIM_SECOND);
    ck_assert_msg(is_up(client, 2), "the server is still out");
    is_over = true;
    for (size_t i = 0; i < WRITERS; i++) {
        sim_join(writers[i]);
    }
    read_keys(client, 100, "new");
    scene_end();
}
END_TEST

START_TEST(stand_in_records_expire_with_their_copies)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", text("%s failover-ttl=2", _i ? "loop" : ""));
    take_out(client, 1);
    write_keys_of(client, 1, KEYS);
    const struct sim_usage *usage = sim_process_usage(sim_this_process());
    const size_t with_records = usage->bytes;
    keep_calling(client, 20 * SIM_SECOND);
    ck_assert_uint_le(usage->bytes, with_records - KEYS * strlen("key0000."));
    ck_assert_uint_eq(metric(client, 1, RINGMC_METRIC_JOURNAL), KEYS);
    scene_end();
}
END_TEST

START_TEST(all_journals_share_one_cap_in_bytes)
{
    enum {
        CAP = 256 * 1024,
        MANY = 20000
    };
    scene_begin(6);
    ringmc_client *client =
        new_client("012345", text("%s journal-bytes=%d flush-on-overflow=on", ways[_i], CAP));
    write_keys(client, 100, "old");
    for (size_t i = 2; i < 6; i++) {
        take_out(client, i);
    }
    const struct sim_usage *usage = sim_process_usage(sim_this_process());
    const size_t before = usage->bytes;
    for (size_t i = 0; i < MANY; i++) {
        assert_ok(
            set(client, text("a-rather-long-key-of-the-kind-that-programs-make-%zu", i), "v"));
    }
    ck_assert_uint_le(usage->bytes, before + CAP + CAP / 8);
    ck_assert_uint_gt(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    write_keys(client, 100, "new");
    for (size_t i = 2; i < 6; i++) {
        bring_back(client, i);
    }
    read_keys(client, 100, "new");
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, standing_in_leaves_room_for_a_servers_own_suspects, 0,
                        2 * (int)COUNT_OF(ways));
    /* With replicas those keys would be its own. */
    tcase_add_loop_test(tests, writes_lost_on_a_stand_in_leave_room_for_its_own_suspects, 0, 4);
    add_table_test(tests, entries_for_one_key_see_each_other_on_a_distrusted_stand_in, ways);
    add_table_test(tests, a_stand_ins_full_journal_gives_no_stale_value, ways);
    add_table_test(tests, with_a_flush_an_overflow_gives_no_stale_value, ways);
    add_table_test(tests, a_flushed_server_returns_beside_steady_writers, ways);
    tcase_add_loop_test(tests, stand_in_records_expire_with_their_copies, 0, 2);
    add_table_test(tests, all_journals_share_one_cap_in_bytes, ways);
}
