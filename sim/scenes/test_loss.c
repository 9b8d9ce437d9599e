/* A fault costs no more hits, items or calls than it must. */
#include "scenes/scene.h"

#include <string.h>

static const struct {
    ringmc_op op;
    const char *before; /* NULL for no item */
    const char *argument;
    const char *after;
} changes[] = {
    {RINGMC_OP_INCR, "1000", NULL, "1001"}, {RINGMC_OP_DECR, "1002", NULL, "1001"},
    {RINGMC_OP_APPEND, "a", "+", "a+"},     {RINGMC_OP_PREPEND, "a", "+", "+a"},
    {RINGMC_OP_ADD, NULL, "new", "new"},    {RINGMC_OP_CAS, "old", "new", "new"},
};

struct ambush {
    const char *key;
    const char *after;
    bool has_struck;
};

static enum sim_verdict reset_once_changed(void *data, struct sim_conn *conn,
                                           enum sim_direction direction, struct mc_bytes bytes)
{
    (void)conn;
    (void)bytes;
    struct ambush *ambush = data;
    if (direction == SIM_UP || ambush->has_struck) {
        return SIM_PASS;
    }
    ambush->has_struck = strcmp(held_by(0, ambush->key), ambush->after) == 0;
    return ambush->has_struck ? SIM_RESET : SIM_PASS;
}

START_TEST(an_item_outlives_a_lost_reply)
{
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        scene_begin(3);
        ringmc_client *client = new_client("012", ways[_i]);
        const char *key = key_on(client, 0);
        if (changes[i].before) {
            assert_ok(set(client, key, changes[i].before));
        }
        struct ambush ambush = {key, changes[i].after, false};
        sim_server_hook(server(0), reset_once_changed, &ambush);
        assert_status(call(client, changes[i].op, key, changes[i].argument), RINGMC_EUNCERTAIN);
        keep_calling(client, SIM_SECOND);
        assert_value(client, key, changes[i].after);
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
        scene_end();
    }
}
END_TEST

static const struct {
    const char *options;
    ringmc_op op;
    size_t count;
} batches[] = {
    {"", RINGMC_OP_GET, 300},
    {"", RINGMC_OP_GET, 40000},
    {"loop", RINGMC_OP_GET, 40000},
    {"protocol=binary", RINGMC_OP_GET, 40000},
    {"replicas=2 hedge=off", RINGMC_OP_GET, 40000},
    {"", RINGMC_OP_SET, 40000},
    {"loop", RINGMC_OP_DELETE, 40000},
};

START_TEST(a_frozen_server_holds_up_only_its_own_keys)
{
    scene_begin(3);
    ringmc_client *client =
        new_client("012", text("%s timeout=5s deadline=3s", batches[_i].options));
    const size_t count = batches[_i].count;
    const ringmc_op op = batches[_i].op;
    path_to(0)->buffer_size = 16 * 1024;
    write_keys(client, count, "v");
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < count; i++) {
        add_entry(batch, op, text("k%zu", i), op == RINGMC_OP_SET ? "w" : NULL);
    }
    sim_server_freeze(server(0));
    assert_status(run(client, batch), RINGMC_ETIMEOUT);
    for (size_t i = 0; i < count; i++) {
        if (owner_of(client, text("k%zu", i)) != 0) {
            assert_ok(ringmc_entry_status(ringmc_batch_entry(batch, i)));
        }
    }
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

static void write_for(ringmc_client *client, int64_t duration)
{
    for (const int64_t end = sim_now() + duration; sim_now() < end; rest(client, 20 * SIM_MS)) {
        assert_ok(set(client, text("k%d", (int)sim_below(1000)), "v"));
    }
}

START_TEST(sets_survive_a_rolling_restart)
{
    for (int64_t overlap = 0; overlap <= 2 * SIM_SECOND; overlap += 500 * SIM_MS) {
        scene_begin(2);
        ringmc_client *client = new_client(_i % 2 ? "ab" : "01", ways[_i / 2]);
        for (size_t i = 0; i < 4; i++) {
            sim_server_kill(server(i % 2));
            write_for(client, 8500 * SIM_MS);
            sim_server_restart(server(i % 2));
            write_for(client, overlap);
        }
        scene_end();
    }
}
END_TEST

START_TEST(the_first_call_after_a_total_outage_succeeds)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    write_keys(client, 30, "old");
    for (size_t i = 0; i < 3; i++) {
        sim_server_refuse(server(i), true);
    }
    keep_calling(client, 20 * SIM_SECOND);
    assert_status(set(client, "k0", "new"), RINGMC_EDOWN);
    for (size_t i = 0; i < 3; i++) {
        sim_server_refuse(server(i), false);
    }
    write_keys(client, 30, "new");
    keep_calling(client, 10 * SIM_SECOND);
    read_keys(client, 30, "new");
    scene_end();
}
END_TEST

START_TEST(calls_do_not_wait_again_for_silent_servers)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", ways[_i]);
    sim_server_freeze(server(0));
    sim_server_freeze(server(1));
    keep_calling(client, 3 * SIM_SECOND);
    const int64_t began = waited();
    for (int i = 0; i < 100; i++) {
        assert_status(nudge(client, 0), RINGMC_EDOWN);
    }
    ck_assert_int_le(waited() - began, 10 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(without_failover_an_ejected_servers_keys_fail_at_once)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", _i ? "failover=off loop" : "failover=off");
    take_out(client, 0);
    path_to(0)->latency = 100 * SIM_MS;
    const int64_t began = waited();
    assert_status(nudge(client, 0), RINGMC_EDOWN);
    ck_assert_int_eq(waited(), began);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, an_item_outlives_a_lost_reply, ways);
    add_table_test(tests, a_frozen_server_holds_up_only_its_own_keys, batches);
    tcase_add_loop_test(tests, sets_survive_a_rolling_restart, 0, 2 * (int)COUNT_OF(ways));
    add_table_test(tests, the_first_call_after_a_total_outage_succeeds, ways);
    add_table_test(tests, calls_do_not_wait_again_for_silent_servers, ways);
    tcase_add_loop_test(tests, without_failover_an_ejected_servers_keys_fail_at_once, 0, 2);
}
