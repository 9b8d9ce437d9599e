/* A call ends at its deadline, not before and not after, and that blames no server by itself. */
#include "scenes/scene.h"

#define TIMEOUT (500 * SIM_MS)

static const char *const drivers[] = {"", "loop"};

/* Waits are rounded up to a millisecond. */
static void assert_ends_at(ringmc_client *client, ringmc_batch *batch, uint32_t deadline_ms)
{
    const int64_t start = sim_now();
    const int64_t waited_before = waited();
    ringmc_batch_set_deadline_ms(batch, deadline_ms);
    assert_status(run(client, batch), RINGMC_ETIMEOUT);
    ck_assert_int_ge(sim_now() - start, deadline_ms * SIM_MS);
    ck_assert_int_le(waited() - waited_before, (deadline_ms + 1) * SIM_MS);
}

START_TEST(it_ends_only_what_is_unanswered)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", drivers[_i]);
    const char *live = key_on(client, 0);
    const char *frozen = key_on(client, 1);
    assert_ok(set(client, live, "v"));
    sim_server_freeze(server(1));

    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *late = add_entry(batch, RINGMC_OP_GET, frozen, NULL);
    const ringmc_entry *unsure = add_entry(batch, RINGMC_OP_INCR, frozen, NULL);
    const ringmc_entry *answered = add_entry(batch, RINGMC_OP_GET, live, NULL);
    assert_ends_at(client, batch, 300);
    assert_contains(ringmc_entry_message(late), "deadline of 300 ms");
    assert_contains(ringmc_entry_message(late), sim_server_address(server(1)));
    assert_status(ringmc_entry_status(unsure), RINGMC_EUNCERTAIN);
    assert_ok(ringmc_entry_status(answered));
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

static const ringmc_op hurried_ops[] = {RINGMC_OP_GET, RINGMC_OP_SET};

START_TEST(one_below_the_timeout_still_finds_a_frozen_server_out)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "deadline=100ms");
    const char *key = key_on(client, 1);
    const char *value = hurried_ops[_i] == RINGMC_OP_SET ? "v" : NULL;
    sim_server_freeze(server(1));
    size_t waits = 0;
    while (call(client, hurried_ops[_i], key, value) < 0) {
        ck_assert_int_le(sim_now(), 2 * TIMEOUT);
        waits++;
    }
    ck_assert_uint_ge(waits, 5);
    ck_assert(!is_up(client, 1));
    scene_end();
}
END_TEST

START_TEST(a_slow_server_misses_it_but_stays)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", drivers[_i]);
    assert_ok(set(client, "a", "1"));
    assert_ok(set(client, "b", "2"));
    sim_server_limits(server(0))->command_time = 200 * SIM_MS;
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_GET, "a", NULL);
    assert_ends_at(client, batch, 20);
    ringmc_batch_free(batch);

    assert_value(client, "b", "2");
    keep_calling(client, 4 * TIMEOUT);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(a_trickle_outlasts_the_timeout_but_not_the_deadline)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", drivers[_i]);
    const char *slow_key = key_on(client, 1);
    const char *quick_key = key_on(client, 0);
    assert_ok(set(client, slow_key, text("%0*d", 100000, 0)));
    assert_ok(set(client, quick_key, "v"));

    path_to(1)->bytes_per_second[SIM_DOWN] = 30000;
    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *slow = add_entry(batch, RINGMC_OP_GET, slow_key, NULL);
    const ringmc_entry *quick = add_entry(batch, RINGMC_OP_GET, quick_key, NULL);
    assert_ends_at(client, batch, 1500);
    assert_contains(ringmc_entry_message(slow), "deadline of 1500 ms");
    assert_ok(ringmc_entry_status(quick));
    ck_assert_uint_eq(metric(client, 1, RINGMC_METRIC_TIMEOUTS), 0);
    ringmc_batch_free(batch);

    /* The rest of that reply must not be taken for the next one. */
    path_to(1)->bytes_per_second[SIM_DOWN] = 0;
    assert_miss(client, key_on(client, 1));
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(one_between_two_copies_ends_every_entry_and_leaves_no_old_value)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "replicas=2");
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "1"));
    sim_server_freeze(server(1));

    ringmc_batch *batch = ringmc_batch_new(client);
    const ringmc_entry *first = add_entry(batch, RINGMC_OP_INCR, key, NULL);
    for (size_t i = 0; i < 100; i++) {
        add_entry(batch, i % 2 ? RINGMC_OP_GET : RINGMC_OP_INCR, key, NULL);
    }
    assert_ends_at(client, batch, 400);
    assert_ok(ringmc_entry_status(first));
    for (size_t i = 1; i < ringmc_batch_count(batch); i++) {
        assert_status(ringmc_entry_status(ringmc_batch_entry(batch, i)), RINGMC_ETIMEOUT);
    }
    ringmc_batch_free(batch);
    ck_assert_str_eq(held_by(0, key), "2");

    sim_server_thaw(server(1));
    sim_server_kill(server(0));
    assert_miss(client, key);
    write_keys(client, 50, "v");
    ck_assert_uint_eq(read_keys(client, 50, "v"), 50);
    scene_end();
}
END_TEST

/* Each call here comes after a rest that would earn it thousands of deletes. */
START_TEST(a_caller_in_a_hurry_is_given_few_deletes)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    take_out(client, 1);
    write_keys(client, 30000, "v");
    sim_server_refuse(server(1), false);

    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_batch_set_deadline_ms(batch, 20);
    add_entry(batch, RINGMC_OP_GET, key_on(client, 0), NULL);
    const struct sim_server_counts *counts = sim_server_counts(server(1));
    for (size_t calls = 0; calls < 8; calls++) {
        const uint64_t before = counts->commands;
        assert_ok(run(client, batch));
        sim_sleep(200 * SIM_MS);
        ck_assert_uint_le(counts->commands - before, 1000);
    }
    ck_assert_uint_gt(counts->commands, 100);
    ringmc_batch_free(batch);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, it_ends_only_what_is_unanswered, drivers);
    add_table_test(tests, one_below_the_timeout_still_finds_a_frozen_server_out, hurried_ops);
    add_table_test(tests, a_slow_server_misses_it_but_stays, drivers);
    add_table_test(tests, a_trickle_outlasts_the_timeout_but_not_the_deadline, drivers);
    tcase_add_test(tests, one_between_two_copies_ends_every_entry_and_leaves_no_old_value);
    tcase_add_test(tests, a_caller_in_a_hurry_is_given_few_deletes);
}
