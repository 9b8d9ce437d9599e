/* Servers that held a key under an earlier list, when journals are tight or lists come fast. */
#include "scenes/scene.h"

enum {
    KEYS = 300
};

/* From an address to a name, and back. */
static const char *const spellings[][2] = {{"0", "a"}, {"a", "0"}};

START_TEST(a_respelled_server_stands_in_without_its_old_values)
{
    scene_begin(2);
    ringmc_client *client = new_client(spellings[_i][0], "");
    write_keys(client, KEYS, "old");
    set_servers(client, text("%s1", spellings[_i][1]), NULL);
    write_keys(client, KEYS, "new");
    sim_server_kill(server(1));
    ck_assert_uint_gt(read_keys(client, KEYS, "new"), 0);
    scene_end();
}
END_TEST

START_TEST(a_server_that_is_respelled_while_out_keeps_its_suspects)
{
    scene_begin(2);
    ringmc_client *client = new_client(spellings[_i][0], "");
    write_keys(client, KEYS, "old");
    set_servers(client, text("%s1", spellings[_i][0]), NULL);
    sim_server_refuse(server(0), true);
    write_keys(client, KEYS, "new");
    set_servers(client, text("%s1", spellings[_i][1]), NULL);
    sim_server_refuse(server(0), false);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(an_overflow_on_a_former_home_is_flushed_when_its_keys_return)
{
    scene_begin(2);
    ringmc_client *client = new_client("0", "journal-max=10 flush-on-overflow=on");
    write_keys(client, KEYS, "old");
    set_servers(client, "01", NULL);
    write_keys(client, KEYS, "new");
    assert_ok(ringmc_client_upkeep(client, 1000, NULL));
    ck_assert_uint_eq(read_keys(client, KEYS, "new"), KEYS);
    set_servers(client, "0", NULL);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(another_outage_does_not_take_the_share_of_a_server_that_has_left)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", "journal-bytes=200K");
    const char *key = key_on(client, 2);
    assert_ok(set(client, key, "old"));
    take_out(client, 1);
    write_keys(client, KEYS, "any");
    set_servers(client, "01", NULL);
    assert_ok(set(client, key, "new"));
    set_servers(client, "012", NULL);
    assert_value_or_miss(client, key, "new");
    ck_assert_uint_eq(events(client, RINGMC_EVENT_JOURNAL_OVERFLOW), 0);
    scene_end();
}
END_TEST

START_TEST(two_lists_in_a_row_keep_many_copies_on_a_stand_in)
{
    const size_t many = 20000;
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    take_out(client, 1);
    write_keys(client, many, "v");
    set_servers(client, "10", NULL);
    set_servers(client, "01", NULL);
    ck_assert_uint_eq(read_keys(client, many, "v"), many);
    scene_end();
}
END_TEST

START_TEST(a_delete_at_the_old_home_does_not_overtake_a_set_that_waits_for_a_server)
{
    scene_begin(2);
    ringmc_client *client = new_client("0", ways[_i]);
    set_servers(client, "0", "1");
    take_out(client, 0);
    rest(client, SIM_MS);
    sim_server_refuse(server(0), false);
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, "k", "v");
    add_entry(batch, RINGMC_OP_DELETE, "k", NULL);
    assert_ok(run(client, batch));
    ringmc_batch_free(batch);
    assert_miss(client, "k");
    scene_end();
}
END_TEST

START_TEST(the_connections_that_clean_former_homes_close_again)
{
    scene_begin(2);
    ringmc_client *client = new_client("0", "");
    set_servers(client, "01", NULL);
    write_keys(client, KEYS, "v");
    keep_calling(client, SIM_SECOND);
    ck_assert_uint_eq(sim_server_counts(server(0))->open, 2);
    keep_calling(client, 10 * SIM_SECOND);
    ck_assert_uint_eq(sim_server_counts(server(0))->open, 1);
    scene_end();
}
END_TEST

START_TEST(a_reader_that_polls_sooner_copies_nothing_that_a_writer_then_outdates)
{
    scene_begin(3);
    publish(2, "0");
    const char *options = text("discover=%s discover-interval=5", sim_server_address(server(2)));
    ringmc_client *writer = new_client(NULL, options);
    ringmc_client *reader = new_client(NULL, options);
    write_keys(writer, KEYS, "old");
    assert_ok(ringmc_client_discover(reader, NULL));
    publish(2, "01");
    assert_ok(ringmc_client_discover(reader, NULL));
    ck_assert_uint_eq(read_keys(reader, KEYS, "old"), KEYS);
    write_keys(writer, KEYS, "new");
    assert_ok(ringmc_client_discover(writer, NULL));
    ck_assert_uint_eq(read_keys(writer, KEYS, "new"), KEYS);

    rest(reader, 7 * SIM_SECOND);
    ck_assert_uint_eq(read_keys(reader, KEYS, "new"), KEYS);
    ringmc_client *newcomer = new_client(NULL, options);
    ck_assert_uint_eq(read_keys(newcomer, KEYS, "new"), KEYS);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_reader_that_polls_sooner_copies_nothing_that_a_writer_then_outdates);
    add_table_test(tests, a_respelled_server_stands_in_without_its_old_values, spellings);
    add_table_test(tests, a_server_that_is_respelled_while_out_keeps_its_suspects, spellings);
    tcase_add_test(tests, an_overflow_on_a_former_home_is_flushed_when_its_keys_return);
    tcase_add_test(tests, another_outage_does_not_take_the_share_of_a_server_that_has_left);
    tcase_add_test(tests, two_lists_in_a_row_keep_many_copies_on_a_stand_in);
    add_table_test(tests, a_delete_at_the_old_home_does_not_overtake_a_set_that_waits_for_a_server,
                   ways);
    tcase_add_test(tests, the_connections_that_clean_former_homes_close_again);
}
