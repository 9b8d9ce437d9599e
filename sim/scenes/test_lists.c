/* Changes of the server list bring back no old value, and lose no hit that they need not. */
#include "scenes/scene.h"

enum {
    KEYS = 60,
    ENDPOINT = 5
};

enum means {
    BY_CALL,
    WITH_PREVIOUS,
    BY_DISCOVERY,
    MEANS
};

static enum means means;
static const char *current_list;

static void change_list(ringmc_client *client, const char *servers)
{
    if (means == BY_DISCOVERY) {
        publish(ENDPOINT, servers);
        assert_ok(ringmc_client_discover(client, NULL));
    } else {
        set_servers(client, servers, means == WITH_PREVIOUS ? current_list : NULL);
    }
    current_list = servers;
}

/* `variant` picks one of the ways, and one of the means of changing the list. */
static ringmc_client *begin(int variant, const char *servers)
{
    scene_begin(ENDPOINT + 1);
    means = (enum means)(variant % MEANS);
    current_list = servers;
    const char *way = ways[variant / MEANS];
    if (means != BY_DISCOVERY) {
        return new_client(servers, way);
    }
    ringmc_client *client =
        new_client(NULL, text("%s discover=%s", way, sim_server_address(server(ENDPOINT))));
    change_list(client, servers);
    return client;
}

START_TEST(a_new_server_fails_after_a_scale_out)
{
    ringmc_client *client = begin(_i, "01");
    write_keys(client, KEYS, "old");
    change_list(client, "0123");
    write_keys(client, KEYS, "new");
    sim_server_kill(server(2));
    read_keys(client, KEYS, "new");
    sim_server_kill(server(3));
    ck_assert_uint_gt(read_keys(client, KEYS, "new"), 0);
    scene_end();
}
END_TEST

START_TEST(a_scale_out_is_undone)
{
    ringmc_client *client = begin(_i, "01");
    write_keys(client, KEYS, "old");
    change_list(client, "012");
    write_keys(client, KEYS, "new");
    change_list(client, "01");
    ck_assert_uint_gt(read_keys(client, KEYS, "new"), 0);
    scene_end();
}
END_TEST

START_TEST(a_server_is_put_back_after_deletes)
{
    ringmc_client *client = begin(_i, "012");
    write_keys(client, KEYS, "old");
    change_list(client, "01");
    write_keys(client, KEYS, NULL);
    keep_calling(client, 2 * SIM_SECOND);
    change_list(client, "012");
    read_keys(client, KEYS, NULL);
    scene_end();
}
END_TEST

START_TEST(a_server_is_put_back_after_a_flush)
{
    ringmc_client *client = begin(_i, "012");
    write_keys(client, KEYS, "old");
    change_list(client, "01");
    assert_ok(flush_all(client));
    change_list(client, "012");
    read_keys(client, KEYS, NULL);
    scene_end();
}
END_TEST

START_TEST(a_server_is_put_back_during_a_flush)
{
    ringmc_client *client = begin(_i, "012");
    write_keys(client, KEYS, "old");
    change_list(client, "01");
    ringmc_batch *flush = ringmc_batch_new(client);
    assert_ok(ringmc_batch_add_per_server(flush, RINGMC_OP_FLUSH, NULL, NULL));
    change_list(client, "012");
    assert_ok(run(client, flush));
    ringmc_batch_free(flush);
    read_keys(client, KEYS, NULL);
    scene_end();
}
END_TEST

START_TEST(a_server_leaves_and_is_put_back_with_its_suspects)
{
    ringmc_client *client = begin(_i, "012");
    write_keys(client, KEYS, "old");
    take_out(client, 2);
    write_keys(client, KEYS, "new");
    change_list(client, "01");
    change_list(client, "013");
    sim_server_refuse(server(2), false);
    change_list(client, "012");
    read_keys(client, KEYS, "new");
    await_return(client, 2);
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(the_first_list_returns_after_fourteen_others)
{
    static const char *const others[] = {"12",  "13",  "14",  "23",   "24", "34", "123",
                                         "124", "134", "234", "1234", "1",  "2",  "3"};
    ringmc_client *client = begin(_i, "01");
    write_keys(client, KEYS, "old");
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        change_list(client, others[i]);
    }
    write_keys(client, KEYS, "new");
    change_list(client, "01");
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(a_stand_in_becomes_the_owner)
{
    ringmc_client *client = begin(_i, "012");
    take_out(client, 2);
    write_keys(client, KEYS, "old");
    bring_back(client, 2);
    write_keys(client, KEYS, "new");
    change_list(client, "01");
    read_keys(client, KEYS, "new");
    scene_end();
}
END_TEST

START_TEST(the_same_list_keeps_the_hits_on_a_stand_in)
{
    ringmc_client *client = begin(_i, "012");
    take_out(client, 2);
    write_keys(client, KEYS, "v");
    for (int i = 0; i < 20; i++) {
        change_list(client, "012");
        keep_calling(client, 50 * SIM_MS);
    }
    ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);
    scene_end();
}
END_TEST

START_TEST(keys_that_stay_where_they_are_keep_their_hits)
{
    ringmc_client *client = begin(_i, "012");
    take_out(client, 2);
    write_keys(client, KEYS, "v");
    /* Discovery places keys by the servers' names. */
    ringmc_client *before = new_client(means == BY_DISCOVERY ? "ab" : "01", "");
    ringmc_client *after = new_client(means == BY_DISCOVERY ? "abd" : "013", "");
    change_list(client, "0123");
    keep_calling(client, 200 * SIM_MS);
    size_t stayers = 0;
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = text("k%zu", i);
        if (owner_of(before, key) == owner_of(after, key)) {
            assert_value(client, key, "v");
            stayers++;
        }
    }
    ck_assert_uint_gt(stayers, KEYS / 3);
    scene_end();
}
END_TEST

START_TEST(a_flush_covers_the_previous_list)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    write_keys(client, KEYS, "old");
    set_servers(client, "01", "012");
    assert_ok(flush_all(client));
    read_keys(client, KEYS, NULL);
    read_keys(new_client("012", ways[_i]), KEYS, NULL);
    scene_end();
}
END_TEST

START_TEST(a_flush_fails_if_a_previous_server_is_down)
{
    scene_begin(3);
    ringmc_client *client = new_client("01", text("%s previous=%s", ways[_i], list_of("012")));
    sim_server_refuse(server(2), true);
    assert_status(flush_all(client), RINGMC_EDOWN);
    scene_end();
}
END_TEST

static void scale_out(void *client)
{
    set_servers(client, "012", NULL);
}

static void write_during_scale_out(const char *options)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", options);
    const char *key = key_on(client, 2);
    assert_ok(set(client, key, "oldest"));
    set_servers(client, "01", NULL);
    assert_ok(set(client, key, "old"));
    begin_pause(SIM_MS, scale_out, client);
    assert_ok(set(client, key, "new"));
    end_pause();
    assert_value_or_miss(client, key, "new");
    set_servers(client, "01", NULL);
    assert_value_or_miss(client, key, "new");
    scene_end();
}

START_TEST(the_list_changes_at_each_step_of_a_write)
{
    pause_at_each_step(write_during_scale_out, ways[_i]);
}
END_TEST

void add_tests(TCase *tests)
{
    const int variants = MEANS * (int)COUNT_OF(ways);
    tcase_add_loop_test(tests, a_new_server_fails_after_a_scale_out, 0, variants);
    tcase_add_loop_test(tests, a_scale_out_is_undone, 0, variants);
    tcase_add_loop_test(tests, a_server_is_put_back_after_deletes, 0, variants);
    tcase_add_loop_test(tests, a_server_is_put_back_after_a_flush, 0, variants);
    tcase_add_loop_test(tests, a_server_is_put_back_during_a_flush, 0, variants);
    tcase_add_loop_test(tests, a_server_leaves_and_is_put_back_with_its_suspects, 0, variants);
    tcase_add_loop_test(tests, the_first_list_returns_after_fourteen_others, 0, variants);
    tcase_add_loop_test(tests, a_stand_in_becomes_the_owner, 0, variants);
    tcase_add_loop_test(tests, the_same_list_keeps_the_hits_on_a_stand_in, 0, variants);
    tcase_add_loop_test(tests, keys_that_stay_where_they_are_keep_their_hits, 0, variants);
    add_table_test(tests, a_flush_covers_the_previous_list, ways);
    add_table_test(tests, a_flush_fails_if_a_previous_server_is_down, ways);
    add_table_test(tests, the_list_changes_at_each_step_of_a_write, ways);
}
