/* Clean-ups and fences: what could not be proved deleted, or might still land, stays suspect. */
#include "scenes/scene.h"

#include <string.h>

enum {
    KEYS = 30
};

START_TEST(a_server_is_clean_when_readmitted_after_a_broken_clean_up)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", text("%s retry=10ms", ways[_i]));
    const char *hot = key_on(client, 2);
    write_keys(client, KEYS, "old");
    take_out(client, 2);
    write_keys(client, KEYS, NULL);

    /* The probe passes, and the server is gone before the deletes have arrived. */
    path_to(2)->latency = 20 * SIM_MS;
    sim_server_refuse(server(2), false);
    const uint64_t commands = sim_server_counts(server(2))->commands;
    const uint64_t sent = metric(client, 2, RINGMC_METRIC_BYTES_SENT);
    while (sim_server_counts(server(2))->commands == commands ||
           metric(client, 2, RINGMC_METRIC_BYTES_SENT) < sent + 50) {
        ck_assert_int_lt(sim_now(), 10 * SIM_SECOND);
        keep_calling(client, SIM_MS);
    }
    sim_server_refuse(server(2), true);
    keep_calling(client, 100 * SIM_MS);
    ck_assert(!is_up(client, 2));

    path_to(2)->latency = 50;
    sim_server_refuse(server(2), false);
    while (!is_up(client, 2)) {
        ck_assert_int_lt(sim_now(), 10 * SIM_SECOND);
        rest(client, 10 * SIM_MS);
        assert_ok(set(client, hot, "v"));
    }
    read_keys(new_client("012", ways[_i]), KEYS, NULL);
    scene_end();
}
END_TEST

static const struct {
    const char *options;
    const char *key;
    const char *command;
    const char *answer;
} refusals[] = {
    {"", "k", "delete ", "ERROR\r\n"},
    {"loop", "k", "delete ", "ERROR\r\n"},
    {"", "k", "delete ", "SERVER_ERROR busy\r\n"},
    {"", "k", "delete ", "CLIENT_ERROR not allowed\r\n"},
    {"binary-keys=on", "a b", "md ", "ERROR\r\n"},
    {"binary-keys=on replicas=2", "a b", "md ", "ERROR\r\n"},
};

START_TEST(refused_clean_ups_cost_few_connections)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    write_keys(client, 4000, "old");
    take_out(client, 1);
    write_keys(client, 4000, "new");
    struct trap trap = {.part = "delete ", .verdict = SIM_SWALLOW, .answer = "ERROR\r\n"};
    set_trap(1, &trap);
    bring_back(client, 1);
    keep_calling(client, 20 * SIM_SECOND);
    ck_assert_uint_le(sim_server_counts(server(1))->accepted, 40);

    set_trap(1, NULL);
    keep_calling(client, 20 * SIM_SECOND);
    read_keys(new_client("01", ""), 4000, "new");
    scene_end();
}
END_TEST

START_TEST(a_set_gets_past_a_refused_clean_up)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", refusals[_i].options);
    const char *key = refusals[_i].key;
    const size_t owner = owner_of(client, key);
    take_out(client, owner);
    assert_ok(set(client, key, "old"));
    struct trap trap = {
        .part = refusals[_i].command, .verdict = SIM_SWALLOW, .answer = refusals[_i].answer};
    set_trap(owner, &trap);
    bring_back(client, owner);
    const uint64_t accepted = sim_server_counts(server(owner))->accepted;
    assert_ok(set(client, key, "new"));
    ck_assert_uint_le(sim_server_counts(server(owner))->accepted - accepted, 4);
    ck_assert_str_eq(held_by(owner, key), "new");
    scene_end();
}
END_TEST

START_TEST(a_clean_up_that_is_refused_is_not_done)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", refusals[_i].options);
    const char *key = refusals[_i].key;
    const size_t owner = owner_of(client, key);
    assert_ok(set(client, key, "old"));
    take_out(client, owner);
    assert_ok(set(client, key, "new"));

    struct trap trap = {
        .part = refusals[_i].command, .verdict = SIM_SWALLOW, .answer = refusals[_i].answer};
    set_trap(owner, &trap);
    sim_server_refuse(server(owner), false);
    for (int i = 0; i < 1000; i++) {
        ck_assert_str_ne(get(client, key), "old");
        rest(client, 10 * SIM_MS);
    }
    ck_assert_uint_gt(trap.caught, 0);

    set_trap(owner, NULL);
    await_return(client, owner);
    assert_value_or_miss(client, key, "new");
    scene_end();
}
END_TEST

/* Reads of `key` give "new" or a miss from its next successful set until `duration` has passed. */
static void overwrite_and_watch(ringmc_client *client, const char *key, int64_t duration)
{
    const int64_t end = sim_now() + duration;
    while (set(client, key, "new") != RINGMC_OK) {
        ck_assert_int_lt(sim_now(), end);
    }
    while (sim_now() < end) {
        const char *value = get(client, key);
        ck_assert_msg(value[0] == '(' || strcmp(value, "new") == 0, "%s gave %s", key, value);
        rest(client, 50 * SIM_MS);
    }
    await_return(client, 1);
    assert_value_or_miss(client, key, "new");
}

/* Even variants give up at the deadline, and odd ones when the server is ejected. */
START_TEST(a_fence_is_kept_while_it_drains)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i / 2]);
    ringmc_batch *batch = ringmc_batch_new(client);
    const char *key = NULL;
    for (int i = 0; i < 200; i++) {
        key = key_on(client, 1);
        add_entry(batch, RINGMC_OP_SET, key, "late");
    }
    assert_status(nudge(client, 1), RINGMC_MISS);
    struct trap trap = {.part = "late", .delay = 50 * SIM_MS};
    set_trap(1, &trap);
    ringmc_batch_set_deadline_ms(batch, _i % 2 ? 0 : 100);
    sim_server_freeze(server(1));
    (void)run(client, batch);
    ringmc_batch_free(batch);
    sim_server_thaw(server(1));

    overwrite_and_watch(client, key, 30 * SIM_SECOND);
    ck_assert_uint_eq(trap.caught, 200);
    scene_end();
}
END_TEST

START_TEST(a_late_write_does_not_undo_a_later_one)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    sim_conn_delay(sim_conn_at(server(1), 0), SIM_UP, 3 * SIM_SECOND);
    assert_ok(set(client, key, "late"));
    overwrite_and_watch(client, key, 10 * SIM_SECOND);
    scene_end();
}
END_TEST

START_TEST(a_write_behind_a_cut_does_not_undo_a_later_one)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    path_to(1)->is_cut[SIM_UP] = true;
    assert_ok(set(client, key, "late"));
    keep_calling(client, 13 * SIM_SECOND); /* the next retransmission is 12 s away */
    path_to(1)->is_cut[SIM_UP] = false;
    overwrite_and_watch(client, key, 30 * SIM_SECOND);
    scene_end();
}
END_TEST

static void readmit(void *client)
{
    sim_server_refuse(server(1), false);
    keep_calling(client, SIM_SECOND);
}

static void write_during_readmission(const char *options)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", options);
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    take_out(client, 1);
    begin_pause(SIM_SECOND, readmit, client);
    assert_ok(set(client, key, "new"));
    end_pause();
    assert_value_or_miss(client, key, "new");
    bring_back(client, 1);
    assert_ok(set(client, key, "newest"));
    take_out(client, 1);
    assert_value_or_miss(client, key, "newest");
    scene_end();
}

START_TEST(the_owner_returns_at_each_step_of_a_write)
{
    pause_at_each_step(write_during_readmission, ways[_i]);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_server_is_clean_when_readmitted_after_a_broken_clean_up, ways);
    tcase_add_test(tests, refused_clean_ups_cost_few_connections);
    add_table_test(tests, a_set_gets_past_a_refused_clean_up, refusals);
    add_table_test(tests, a_clean_up_that_is_refused_is_not_done, refusals);
    tcase_add_loop_test(tests, a_fence_is_kept_while_it_drains, 0, 2 * (int)COUNT_OF(ways));
    add_table_test(tests, a_late_write_does_not_undo_a_later_one, ways);
    add_table_test(tests, a_write_behind_a_cut_does_not_undo_a_later_one, ways);
    add_table_test(tests, the_owner_returns_at_each_step_of_a_write, ways);
}
