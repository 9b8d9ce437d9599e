/* Writers that overtake a fill. */
#include "scenes/fetching.h"

#define NOTE_KEY "ringmc:fill:8ce4b16b22b58894aa86c421e8759df3"

enum change {
    DELETE,
    INVALIDATE,
    SET_AND_DELETE,
    REPLACE,
    FLUSH,
    CHANGES
};

static enum change change;
static ringmc_client *writer;

static void change_the_row(void)
{
    source.during_fill = NULL;
    source.row = "new";
    if (writer != first) {
        assert_ok(ringmc_cancel_fill(writer, "k", 1, NULL));
    }
    if (change == SET_AND_DELETE) {
        assert_ok(set(writer, "k", "new"));
    }
    if (change == REPLACE) {
        ck_assert_int_ge(call(writer, RINGMC_OP_REPLACE, "k", "new"), 0);
        return;
    }
    const ringmc_op op = change == INVALIDATE ? RINGMC_OP_INVALIDATE : RINGMC_OP_DELETE;
    ck_assert_int_ge(change == FLUSH ? flush_all(writer) : call(writer, op, "k", NULL), 0);
}

static void change_and_read(void *data)
{
    (void)data;
    change_the_row();
    /* Plain reads still get an invalidated item, and briefly one that another has cancelled. */
    if (writer == first && change != INVALIDATE) {
        assert_value_or_miss(first, "k", "new");
    }
    if (writer == first) {
        assert_fetches(first, "new");
    }
}

static bool is_refresh;

static void set_up_race(void)
{
    source.refresh_s = is_refresh || change == INVALIDATE ? 100 : 0;
    if (is_refresh) {
        assert_fetches(first, "old");
        sim_sleep(250 * SIM_SECOND);
    }
}

static void race_with(ringmc_client *other)
{
    writer = other;
    set_up_race();
    begin_pause(20 * SIM_MS, change_and_read, NULL);
    (void)fetch(first);
    end_pause();
    assert_fetches(first, source.row);
    assert_fetches(writer, source.row);
    scene_end();
}

static const struct race {
    const char *options;
    bool has_previous;
    size_t changes; /* the first so many kinds */
} races[] = {
    {"", false, CHANGES}, {"replicas=2", false, 1}, {"", true, 1}, {"journal=shared", false, 1}};

static const struct race *race;

static ringmc_client *with_lists(ringmc_client *client)
{
    if (race->has_previous) {
        set_servers(client, "1", "0");
    }
    return client;
}

static void race_with_own_thread(const char *options)
{
    begin_fetching(2, "01", options);
    race_with(with_lists(first));
}

static void race_with_other_client(const char *options)
{
    begin_fetching(2, "01", options);
    (void)with_lists(first);
    race_with(with_lists(new_client("01", options)));
}

START_TEST(a_change_at_any_step_of_a_fetch_outdates_its_fill)
{
    race = &races[_i];
    for (size_t i = 0; i < 2 * race->changes; i++) {
        change = (enum change)(i / 2);
        is_refresh = i % 2 == 1;
        pause_at_each_step(race_with_own_thread, race->options);
    }
}
END_TEST

START_TEST(another_client_cancels_a_fill_at_any_step)
{
    race = &races[_i];
    for (size_t i = 0; i < race->changes && i <= INVALIDATE; i++) {
        change = (enum change)i;
        is_refresh = change == INVALIDATE;
        pause_at_each_step(race_with_other_client, race->options);
    }
}
END_TEST

static void change_and_lose_the_owner(void)
{
    change_the_row();
    sim_server_kill(server(owner_of(first, "k")));
}

static void change_while_cut_off(void)
{
    const size_t owner = owner_of(first, "k");
    take_out(writer, owner);
    source.during_fill = NULL;
    source.row = "new";
    assert_ok(ringmc_cancel_fill(writer, "k", 1, NULL));
    ck_assert_int_ge(delete_key(writer, "k"), 0);
    free_client(writer);
    sim_server_refuse(server(owner), false);
}

START_TEST(a_cancel_holds_across_an_outage)
{
    const char *options = _i ? "journal=shared" : "";
    begin_fetching(3, "012", options);
    writer = new_client("012", options);
    change = DELETE;
    source.during_fill = _i ? change_while_cut_off : change_and_lose_the_owner;
    assert_fetches(first, "old");
    sim_sleep(_i * SIM_SECOND);
    assert_fetches(new_client("012", options), "new");
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

static void touch_into_the_past(void)
{
    source.during_fill = NULL;
    source.row = "new";
    ringmc_batch *batch = ringmc_batch_new(first);
    ringmc_entry_set_expiry(add_entry(batch, RINGMC_OP_TOUCH, "k", NULL), 1);
    assert_ok(run(first, batch));
    ringmc_batch_free(batch);
}

START_TEST(a_lifetime_that_is_over_counts_as_a_delete)
{
    begin_fetching(1, "0", "");
    source.during_fill = touch_into_the_past;
    assert_fetches(first, "old");
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(an_overtaken_fill_never_reaches_a_server)
{
    for (size_t way = 0; way < COUNT_OF(ways); way++) {
        begin_fetching(2, "01", ways[way]);
        writer = _i ? new_client("01", ways[way]) : first;
        change = DELETE;
        source.during_fill = change_the_row;
        struct trap stores = {.part = "old", .verdict = SIM_PASS};
        set_trap(owner_of(first, "k"), &stores);
        assert_fetches(first, "old");
        ck_assert_uint_eq(stores.caught, 0);
        assert_fetches(first, "new");
        scene_end();
    }
}
END_TEST

static void delete_elsewhere(void)
{
    source.during_fill = NULL;
    source.row = "new";
    assert_ok(delete_key(new_client("0", ""), "k"));
}

START_TEST(a_refresh_notices_another_clients_plain_delete)
{
    begin_fetching(1, "0", "");
    source.refresh_s = 100;
    assert_fetches(first, "old");
    sim_sleep(250 * SIM_SECOND);
    source.during_fill = delete_elsewhere;
    assert_fetches(first, "old");
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(a_refresh_is_stored_beside_a_slow_server)
{
    begin_fetching(2, "01", "replicas=2");
    source.refresh_s = 100;
    /* The servers' CAS values must differ. */
    assert_ok(set(new_client("0", ""), "other", "v"));
    assert_fetches(first, "old");
    sim_sleep(250 * SIM_SECOND);
    path_to(owner_of(first, "k"))->latency = 50 * SIM_MS;
    source.row = "new";
    assert_fetches(first, "new");
    ck_assert_str_eq(held_by(0, "k"), "new");
    ck_assert_str_eq(held_by(1, "k"), "new");
    scene_end();
}
END_TEST

static void write_other_keys(void)
{
    const uint64_t before = sim_server_counts(server(0))->commands;
    assert_status(delete_key(first, "other"), RINGMC_MISS);
    assert_status(call(first, RINGMC_OP_TOUCH, "k", NULL), RINGMC_MISS);
    ck_assert_uint_eq(sim_server_counts(server(0))->commands - before, 2);
}

START_TEST(other_writes_cost_nothing_and_leave_a_fill_alone)
{
    begin_fetching(1, "0", "");
    source.during_fill = write_other_keys;
    assert_fetches(first, "old");
    assert_value(first, "k", "old");
    assert_miss(first, LEASE_KEY);
    assert_miss(first, NOTE_KEY);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_change_at_any_step_of_a_fetch_outdates_its_fill, races);
    add_table_test(tests, another_client_cancels_a_fill_at_any_step, races);
    tcase_add_loop_test(tests, a_cancel_holds_across_an_outage, 0, 2);
    tcase_add_test(tests, a_lifetime_that_is_over_counts_as_a_delete);
    tcase_add_loop_test(tests, an_overtaken_fill_never_reaches_a_server, 0, 2);
    tcase_add_test(tests, a_refresh_notices_another_clients_plain_delete);
    tcase_add_test(tests, a_refresh_is_stored_beside_a_slow_server);
    tcase_add_test(tests, other_writes_cost_nothing_and_leave_a_fill_alone);
}
