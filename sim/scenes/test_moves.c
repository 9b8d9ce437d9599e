/* The name of server 0 moves to a spare machine, and back. Server 1 stays where it is. */
#include "scenes/crowd.h"

enum {
    SPARE = 2,
    ENDPOINT = 3,
    KEYS = 20
};

enum fate {
    ALIVE,
    REFUSING,
    BLACK_HOLED,
    FROZEN,
    FATES
};

static const struct setup {
    bool discovers;
    const char *options;
} setups[] = {
    {false, ""}, {false, "loop"}, {false, "protocol=binary"}, {true, ""}, {true, "loop"},
};

static const struct setup *setup;

/* An endpoint keeps its version, as when a node is replaced. */
static void place(size_t first, size_t second)
{
    if (setup->discovers) {
        sim_server_set_cluster(server(ENDPOINT), 1,
                               text("cache0.sim|%s|11211 cache1.sim|%s|11211",
                                    sim_server_ip(server(first)), sim_server_ip(server(second))));
    } else {
        sim_name_set("cache0.sim", (struct sim_server *[]){server(first)}, 1);
        sim_name_set("cache1.sim", (struct sim_server *[]){server(second)}, 1);
    }
}

static ringmc_client *begin(size_t row, const char *more)
{
    setup = &setups[row];
    scene_begin(4);
    place(0, 1);
    const char *options = text("%s %s discover-interval=2", setup->options, more);
    ringmc_client *client = setup->discovers
                                ? new_client(NULL, text("%s discover=%s", options, list_of("3")))
                                : new_client("ab", options);
    write_keys(client, KEYS, "old");
    return client;
}

static void befall(size_t index, int fate, bool is_on)
{
    if (fate == REFUSING) {
        sim_server_refuse(server(index), is_on);
    } else if (fate == BLACK_HOLED) {
        cut(index, is_on);
    } else if (fate == FROZEN) {
        (is_on ? sim_server_freeze : sim_server_thaw)(server(index));
    }
}

static void move_to(ringmc_client *client, size_t index)
{
    const size_t moves = events(client, RINGMC_EVENT_MOVED);
    place(index, 1);
    /* A write that is stuck on its way to the old address holds it up for 3 s. */
    keep_calling(client, 6 * SIM_SECOND);
    ck_assert(is_up(client, 0));
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), moves + 1);
}

START_TEST(all_connections_move_together_with_one_event)
{
    ringmc_client *client = begin((size_t)_i / FATES, "");
    const char *key = key_on(client, 0);
    crowd_writes((struct crowd){client, 5, 2, key, "old"});
    befall(0, _i % FATES, true);
    move_to(client, SPARE);
    const uint64_t commands = sim_server_counts(server(0))->commands;
    crowd_reads((struct crowd){client, 5, 2, key, "(miss)"});
    assert_ok(set(client, key, "new"));
    crowd_reads((struct crowd){client, 8, 2, key, "new"});
    ck_assert_str_eq(held_by(SPARE, key), "new");
    ck_assert_uint_eq(sim_server_counts(server(0))->commands, commands);
    ck_assert_uint_eq(connections_to(0), 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 1);
    ck_assert_uint_le(events(client, RINGMC_EVENT_EJECTED), _i % FATES == ALIVE ? 0 : 1);
    scene_end();
}
END_TEST

START_TEST(a_name_that_moves_back_brings_only_unchanged_keys_back)
{
    ringmc_client *client = begin((size_t)_i / FATES, "");
    const char *kept = key_on(client, 0);
    const char *deleted = key_on(client, 0);
    assert_ok(set(client, kept, "kept"));
    assert_ok(set(client, deleted, "old"));
    befall(0, _i % FATES, true);
    write_keys(client, KEYS / 2, "new");
    move_to(client, SPARE);
    write_keys(client, KEYS, "new");
    assert_status(delete_key(client, deleted), RINGMC_MISS);
    befall(0, _i % FATES, false);
    rest(client, 540 * SIM_SECOND);
    move_to(client, 0);
    read_keys(client, KEYS, "new");
    assert_miss(client, deleted);
    assert_value(client, kept, "kept");
    write_keys(client, KEYS, "newest");
    move_to(client, SPARE);
    read_keys(client, KEYS, "newest");
    scene_end();
}
END_TEST

START_TEST(deletes_that_the_old_address_was_owed_are_not_lost)
{
    ringmc_client *client = begin((size_t)_i, "");
    take_out(client, 0);
    write_keys(client, KEYS, "new");
    move_to(client, SPARE);
    sim_server_refuse(server(0), false);
    move_to(client, 0);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(a_flush_also_covers_the_address_that_was_left)
{
    ringmc_client *client = begin((size_t)_i, "");
    move_to(client, SPARE);
    assert_ok(flush_all(client));
    move_to(client, 0);
    read_keys(client, KEYS, NULL);
    scene_end();
}
END_TEST

START_TEST(too_many_changes_count_as_an_overflow_when_it_moves_back)
{
    ringmc_client *client = begin((size_t)_i, "journal-max=2 flush-on-overflow=on");
    move_to(client, SPARE);
    write_keys(client, KEYS, "new");
    move_to(client, 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 1);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

/* Server 1 then has what server 0 once stored, and is asked for it as a stand-in. */
START_TEST(a_name_that_takes_over_another_servers_address_gives_no_old_value)
{
    ringmc_client *client = begin((size_t)_i, "");
    move_to(client, SPARE);
    place(SPARE, 0);
    for (int i = 0; i < 400; i++) {
        (void)nudge(client, 1);
        rest(client, 10 * SIM_MS);
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 2);
    write_keys(client, KEYS, "new");
    sim_server_refuse(server(SPARE), true);
    read_keys(client, KEYS, "new");
    ck_assert(!is_up(client, 0));
    scene_end();
}
END_TEST

static const char *const journals[] = {"", "journal-max=2 flush-on-overflow=on"};

START_TEST(copies_that_a_stand_in_left_at_its_old_address_do_not_come_back)
{
    ringmc_client *client = begin(0, journals[_i]);
    take_out(client, 1);
    write_keys(client, KEYS, "guest");
    move_to(client, SPARE);
    bring_back(client, 1);
    write_keys(client, KEYS, "new");
    move_to(client, 0);
    take_out(client, 1);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(the_upkeep_call_alone_notices_a_move)
{
    ringmc_client *client = begin((size_t)_i, "");
    const char *key = key_on(client, 0);
    place(SPARE, 1);
    for (int i = 0; i < 40; i++) {
        assert_ok(ringmc_client_upkeep(client, 100, NULL));
        sim_sleep(100 * SIM_MS);
    }
    assert_ok(set(client, key, "new"));
    ck_assert_str_eq(held_by(SPARE, key), "new");
    scene_end();
}
END_TEST

static void move_and_write(void *client)
{
    place(SPARE, 1);
    keep_calling(client, 4 * SIM_SECOND);
    write_keys(client, KEYS, "old");
    place(0, 1);
    keep_calling(client, 4 * SIM_SECOND);
}

static void play_write_across_moves(const char *options)
{
    ringmc_client *client = begin(0, text("%s deadline=60s", options));
    begin_pause(10 * SIM_SECOND, move_and_write, client);
    const char *key = owner_of(client, "k0") == 0 ? "k0" : key_on(client, 0);
    assert_ok(set(client, key, "paused"));
    end_pause();
    assert_ok(set(client, key, "new"));
    for (size_t i = 0; i < 2; i++) {
        place(i == 0 ? SPARE : 0, 1);
        keep_calling(client, 3 * SIM_SECOND);
        assert_value_or_miss(client, key, "new");
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}

START_TEST(a_write_that_is_paused_while_the_name_moves_leaves_no_old_value)
{
    pause_at_each_step(play_write_across_moves, "");
}
END_TEST

void add_tests(TCase *tests)
{
    const int cases = FATES * (int)COUNT_OF(setups);
    tcase_add_loop_test(tests, all_connections_move_together_with_one_event, 0, cases);
    tcase_add_loop_test(tests, a_name_that_moves_back_brings_only_unchanged_keys_back, 0, cases);
    add_table_test(tests, deletes_that_the_old_address_was_owed_are_not_lost, setups);
    add_table_test(tests, a_flush_also_covers_the_address_that_was_left, setups);
    add_table_test(tests, too_many_changes_count_as_an_overflow_when_it_moves_back, setups);
    add_table_test(tests, a_name_that_takes_over_another_servers_address_gives_no_old_value,
                   setups);
    add_table_test(tests, copies_that_a_stand_in_left_at_its_old_address_do_not_come_back,
                   journals);
    add_table_test(tests, the_upkeep_call_alone_notices_a_move, setups);
    tcase_add_test(tests, a_write_that_is_paused_while_the_name_moves_leaves_no_old_value);
}
