/* Writes of one key keep their order, whenever another thread changes who is up. */
#include "scenes/scene.h"

#include <string.h>

static const char *const channels[] = {"loop", "loop protocol=binary", "loop binary-keys=on",
                                       "loop replicas=2", "loop failover=recompute"};

static void free_when_done(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)data;
    assert_ok(status);
    ringmc_batch_free(batch);
}

static void submit_set(ringmc_client *client, const char *key, const char *value)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, key, value);
    assert_ok(ringmc_channel_submit(sim_loop_channel(loop_of(client)), batch, free_when_done, NULL,
                                    NULL));
}

/* Server 1's key must have server 2 as its stand-in, or it would find server 0 out too soon. */
static const char *key_from_1_to_2(ringmc_client *client)
{
    ringmc_client *without = new_client("02", "");
    const char *key = key_on(client, 1);
    while (owner_of(without, key) != 2) {
        key = key_on(client, 1);
    }
    return key;
}

static void find_0_out(void *client)
{
    (void)nudge(client, 0);
}

/* Its connections stay, and stay silent; new ones are turned away. */
static void shut_door(size_t index)
{
    sim_server_limits(server(index))->connections = 0;
}

static void write_across_two_ejections(const char *options)
{
    scene_begin(3);
    ringmc_client *client =
        new_client("012", text("%s timeout=10s deadline=60s retry=60s", options));
    const char *key = key_on(client, 0);
    const char *other_key = key_from_1_to_2(client);
    struct trap lose_sets = {.part = "value", .verdict = SIM_SWALLOW};
    set_trap(0, &lose_sets);
    set_trap(1, &lose_sets);
    submit_set(client, key, "first value");
    submit_set(client, other_key, "other value");
    rest(client, SIM_MS);
    ck_assert_uint_ge(lose_sets.caught, 2);
    shut_door(0);
    shut_door(1);
    assert_ok(ringmc_set(client, other_key, strlen(other_key), "v", 1, 0, 0, NULL));
    ck_assert(!is_up(client, 1));

    begin_pause(10 * SIM_MS, find_0_out, client);
    submit_set(client, key, "second value");
    rest(client, SIM_MS);
    end_pause();
    sim_loop_drain(loop_of(client));
    assert_value_or_miss(client, key, "second value");
    scene_end();
}

START_TEST(a_channel_keeps_order_across_two_ejections)
{
    pause_at_each_step(write_across_two_ejections, channels[_i]);
}
END_TEST

static void readmit_0(void *client)
{
    sim_server_refuse(server(0), false);
    keep_calling(client, 500 * SIM_MS);
}

static void eject_0(void *client)
{
    sim_server_refuse(server(0), true);
    (void)nudge(client, 0);
}

static void write_in_order(ringmc_client *client, void (*meanwhile)(void *client))
{
    const char *key = key_on(client, 0);
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, key, "first");
    add_entry(batch, RINGMC_OP_SET, key_on(client, 1), "other");
    add_entry(batch, RINGMC_OP_DELETE, key, NULL);
    add_entry(batch, RINGMC_OP_SET, key, "last");
    begin_pause(500 * SIM_MS, meanwhile, client);
    assert_ok(run(client, batch));
    end_pause();
    ringmc_batch_free(batch);
    assert_value_or_miss(client, key, "last");
    bring_back(client, 0);
    assert_value_or_miss(client, key, "last");
    take_out(client, 0);
    assert_value_or_miss(client, key, "last");
}

static void write_across_an_ejection(const char *options)
{
    scene_begin(3);
    write_in_order(new_client("012", options), eject_0);
    scene_end();
}

static void write_across_a_readmission(const char *options)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", options);
    take_out(client, 0);
    write_in_order(client, readmit_0);
    scene_end();
}

START_TEST(a_batch_keeps_order_across_an_ejection)
{
    pause_at_each_step(write_across_an_ejection, ways[_i]);
}
END_TEST

START_TEST(a_batch_keeps_order_across_a_readmission)
{
    pause_at_each_step(write_across_a_readmission, ways[_i]);
}
END_TEST

/* The second write has a plan, as it also deletes on the stand-in. The first has none. */
START_TEST(order_holds_when_a_server_is_named_between_two_writes)
{
    scene_begin(3);
    ringmc_client *other = new_client("012", "journal=shared");
    ringmc_client *client = new_client("012", "loop journal=shared timeout=5s");
    const char *key = key_on(client, _i);
    assert_miss(client, key);
    struct trap lose_sets = {.part = "value", .verdict = SIM_SWALLOW};
    set_trap(_i, &lose_sets);
    submit_set(client, key, "first value");
    rest(client, SIM_MS);
    assert_ok(set(other, key_on(client, _i), "other value"));
    rest(client, 2 * SIM_SECOND);
    submit_set(client, key, "second value");
    sim_loop_drain(loop_of(client));
    assert_value_or_miss(client, key, "second value");
    scene_end();
}
END_TEST

static void free_when_late(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)data;
    ck_assert_int_lt(status, 0);
    ringmc_batch_free(batch);
}

static ringmc_batch *doomed_set(ringmc_client *client, const char *key, uint32_t deadline_ms)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_SET, key, "doomed");
    ringmc_batch_set_deadline_ms(batch, deadline_ms);
    return batch;
}

/* The blocking set makes the key a suspect on the stand-in, so that those after it queue up. */
START_TEST(order_holds_when_a_write_in_between_gives_up_after_a_readmission)
{
    scene_begin(2);
    ringmc_client *client =
        new_client("01", text("%s timeout=5s deadline=60s retry=10ms", channels[_i]));
    const char *key = key_on(client, 0);
    assert_status(nudge(client, 1), RINGMC_MISS);
    sim_server_freeze(server(1));
    sim_server_refuse(server(0), true);
    submit_set(client, key, "first value");
    rest(client, 10 * SIM_MS);
    ringmc_batch *blocking = doomed_set(client, key, 10);
    free_when_late(NULL, blocking, run_on(NULL, blocking));
    assert_ok(ringmc_channel_submit(sim_loop_channel(loop_of(client)),
                                    doomed_set(client, key, 2000), free_when_late, NULL, NULL));
    submit_set(client, key, "last value");
    rest(client, 10 * SIM_MS);
    ck_assert(!is_up(client, 0));
    sim_server_refuse(server(0), false);
    rest(client, 200 * SIM_MS);
    (void)ringmc_client_upkeep(client, 500, NULL);
    ck_assert(is_up(client, 0));
    sim_loop_drain(loop_of(client));
    assert_value(client, key, "last value");
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, order_holds_when_a_write_in_between_gives_up_after_a_readmission,
                   channels);
    tcase_add_loop_test(tests, order_holds_when_a_server_is_named_between_two_writes, 0, 3);
    add_table_test(tests, a_channel_keeps_order_across_two_ejections, channels);
    add_table_test(tests, a_batch_keeps_order_across_an_ejection, ways);
    add_table_test(tests, a_batch_keeps_order_across_a_readmission, ways);
}
