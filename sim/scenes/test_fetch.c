/* Get-or-compute with many processes, with faults, and with writers that overtake a fill. */
#include "scenes/scene.h"

#include <inttypes.h>
#include <string.h>

/* Of three servers, "k" shares one with its lease, and "j" does not. */
#define LEASE_KEY "ringmc:lease:8ce4b16b22b58894aa86c421e8759df3"
#define LEASE_KEY_OF_J "ringmc:lease:363b122c528f54df4a0446b6bab05515"
#define NOTE_KEY "ringmc:fill:8ce4b16b22b58894aa86c421e8759df3"

enum {
    PROCESSES = 20,
    MOST_CALLERS = 40,
    TOO_BIG = 1100 * 1000
};

/* The source of the data, and how fetchers are set up. */
static struct source {
    const char *key;
    const char *row; /* NULL for no such thing */
    size_t failures; /* of the first fills */
    int64_t fill_time;
    void (*during_fill)(void); /* after the row was read */
    size_t fills;

    uint32_t ttl_s;
    uint32_t refresh_s;
    uint32_t stale_s;
    uint32_t absent_s;
} source;

static ringmc_client *first;
static ringmc_client *writer;

static void begin(size_t servers, const char *list, const char *options)
{
    scene_begin(servers);
    source = (struct source){.key = "k", .row = "old", .ttl_s = 300};
    first = new_client(list, options);
    writer = first;
}

static ringmc_status fill_from_row(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)data, (void)key, (void)key_len;
    const char *row = source.row;
    const bool fails = source.fills++ < source.failures;
    SIM_TRACE("FILL %zu", source.fills);
    if (source.during_fill) {
        source.during_fill();
    }
    sim_sleep(source.fill_time);
    if (fails) {
        return RINGMC_ECANCELED;
    }
    return row ? ringmc_fill_set(fill, row, strlen(row), 0) : RINGMC_MISS;
}

/* The start of the value, or the status in brackets. */
static const char *fetch(ringmc_client *client)
{
    ringmc_fetcher *fetcher = ringmc_fetcher_new(client, fill_from_row, source.ttl_s);
    ringmc_fetcher_set_refresh_s(fetcher, source.refresh_s);
    ringmc_fetcher_set_stale_s(fetcher, source.stale_s);
    ringmc_fetcher_set_absent_s(fetcher, source.absent_s);
    ringmc_item *item = NULL;
    const ringmc_status status =
        ringmc_fetch(fetcher, source.key, strlen(source.key), NULL, &item, NULL);
    const char *result =
        item ? text("%.3s", ringmc_item_value(item))
             : text("(%s)", status == RINGMC_MISS ? "miss" : ringmc_status_text(status));
    ringmc_item_free(item);
    ringmc_fetcher_free(fetcher);
    return result;
}

static void assert_fetches(ringmc_client *client, const char *expected)
{
    const char *result = fetch(client);
    ck_assert_str_eq(result, expected);
}

/* Many callers at once */

static struct throng {
    struct caller {
        ringmc_client *client;
        struct sim_fiber *fiber;
        int64_t delay;
        int64_t stays_for; /* calling, as a server process does */
        const char *result;
        int64_t took;
    } callers[MOST_CALLERS];
    size_t count;
} throng;

static void play_caller(void *data)
{
    struct caller *caller = data;
    sim_sleep(caller->delay);
    const int64_t began = sim_now();
    caller->result = fetch(caller->client);
    caller->took = sim_now() - began;
    for (const int64_t until = sim_now() + caller->stays_for; sim_now() < until;) {
        (void)ringmc_client_upkeep(caller->client, 20, NULL);
        sim_sleep(100 * SIM_MS);
    }
}

struct gathering {
    const char *list;
    const char *options;
    size_t processes;
    size_t threads;
    int64_t interval; /* between one's start and the next's */
    int64_t stays_for;
};

/* None begins before this fiber next waits. */
static void gather(struct gathering gathering)
{
    struct sim_process *processes[MOST_CALLERS];
    ringmc_client *clients[MOST_CALLERS];
    for (size_t i = 0; i < gathering.processes; i++) {
        processes[i] = sim_process_new();
        struct sim_process *home = sim_enter(processes[i]);
        clients[i] = new_client(gathering.list, gathering.options);
        (void)sim_enter(home);
    }
    throng.count = gathering.processes * gathering.threads;
    for (size_t i = 0; i < throng.count; i++) {
        struct caller *caller = &throng.callers[i];
        *caller = (struct caller){.client = clients[i / gathering.threads],
                                  .delay = (int64_t)i * gathering.interval,
                                  .stays_for = gathering.stays_for};
        caller->fiber = sim_spawn(processes[i / gathering.threads], play_caller, caller);
    }
}

/* Wait for them all. Returns how many got `result`. */
static size_t count_given(const char *result)
{
    size_t count = 0;
    for (size_t i = 0; i < throng.count; i++) {
        sim_join(throng.callers[i].fiber);
        count += strcmp(throng.callers[i].result, result) == 0;
    }
    return count;
}

static int64_t longest_fetch(void)
{
    int64_t longest = 0;
    for (size_t i = 0; i < throng.count; i++) {
        longest = throng.callers[i].took > longest ? throng.callers[i].took : longest;
    }
    return longest;
}

/* Faults during a fill */

enum mishap {
    PAUSE,
    KILL,
    RESTART,
    REFUSAL,
    MISHAPS
};

static void suffer(enum mishap mishap, struct sim_server *victim)
{
    if (mishap == PAUSE) {
        sim_server_freeze(victim);
    } else if (mishap == REFUSAL) {
        sim_server_refuse(victim, true);
    } else {
        sim_server_kill(victim);
    }
    sim_sleep(900 * SIM_MS);
    if (mishap == PAUSE) {
        sim_server_thaw(victim);
    } else if (mishap == REFUSAL) {
        sim_server_refuse(victim, false);
    } else if (mishap == RESTART) {
        sim_server_restart(victim);
    }
}

static const struct gathering troubled[] = {
    {"012", "", 6, 1, .stays_for = SIM_SECOND},
    {"012", "protocol=binary", 2, 3, .stays_for = SIM_SECOND},
    {"012", "replicas=2", 6, 1, .stays_for = SIM_SECOND},
    {"012", "journal=shared", 6, 1, .stays_for = SIM_SECOND},
    {"012", "journal=shared replicas=2", 2, 3, .stays_for = SIM_SECOND},
};

static const struct victim {
    const char *key;
    const char *holding;
} victims[] = {{"k", "k"}, {"j", "j"}, {"j", LEASE_KEY_OF_J}};

/* From the start of the first fill, which takes a second. Some fall between its last requests. */
static const int64_t moments[] = {0, 200000, 700000, 1000000, 1000150, 1000300, 1000450};

static void play_mishap(struct gathering gathering, enum mishap mishap, const struct victim *victim,
                        int64_t moment)
{
    begin(3, gathering.list, gathering.options);
    ck_assert_uint_eq(owner_of(first, "k"), owner_of(first, LEASE_KEY));
    ck_assert_uint_ne(owner_of(first, "j"), owner_of(first, LEASE_KEY_OF_J));
    source.key = victim->key;
    source.fill_time = SIM_SECOND;
    source.absent_s = mishap % 2 ? 30 : 0;
    gather(gathering);
    while (source.fills == 0) {
        sim_sleep(50);
    }
    sim_sleep(moment);
    suffer(mishap, server(owner_of(first, victim->holding)));
    const size_t served = count_given("old");
    ck_assert_msg(served == throng.count && source.fills <= 3 && longest_fetch() < 5 * SIM_SECOND,
                  "mishap %d of the server of %s at %" PRId64
                  " us: %zu served by %zu fills in %" PRId64 " us",
                  (int)mishap, victim->holding, moment, served, source.fills, longest_fetch());
    scene_end();
}

START_TEST(a_fault_at_any_moment_of_a_fill_costs_two_more_at_most)
{
    for (enum mishap mishap = 0; mishap < MISHAPS; mishap++) {
        for (size_t i = 0; i < COUNT_OF(victims); i++) {
            for (size_t j = 0; j < COUNT_OF(moments); j++) {
                play_mishap(troubled[_i], mishap, &victims[i], moments[j]);
            }
        }
    }
}
END_TEST

START_TEST(callers_that_come_during_and_after_a_pause_add_no_fills)
{
    const char *options = troubled[_i / 2].options;
    begin(2, "01", options);
    source.fill_time = 2 * SIM_SECOND;
    gather((struct gathering){"01", options, MOST_CALLERS, 1, 50 * SIM_MS, 0});
    sim_sleep(200 * SIM_MS);
    suffer(PAUSE, server((size_t)_i % 2));
    ck_assert_uint_eq(count_given("old"), MOST_CALLERS);
    ck_assert_uint_le(source.fills, 2);
    scene_end();
}
END_TEST

static void take_out_the_leases_server(void)
{
    take_out(first, owner_of(first, LEASE_KEY));
}

START_TEST(a_lease_that_could_not_be_given_up_goes_when_its_server_returns)
{
    begin(3, "012", _i ? "replicas=2" : "");
    const size_t owner = owner_of(first, LEASE_KEY);
    source.during_fill = take_out_the_leases_server;
    assert_fetches(first, "old");
    ck_assert_str_ne(held_by(owner, LEASE_KEY), "(miss)");
    bring_back(first, owner);
    ck_assert_str_eq(held_by(owner, LEASE_KEY), "(miss)");
    scene_end();
}
END_TEST

START_TEST(waiters_get_a_value_that_is_gone_before_they_look)
{
    begin(2, "01", "");
    source.fill_time = SIM_SECOND;
    sim_server_kill(server(owner_of(first, "k")));
    struct trap stores = {.part = "add k ", .verdict = SIM_SWALLOW, .answer = "STORED\r\n"};
    set_trap(1 - owner_of(first, "k"), &stores);
    gather((struct gathering){"01", "", PROCESSES, 1, 10 * SIM_MS, 0});
    ck_assert_uint_eq(count_given("old"), PROCESSES);
    ck_assert(source.fills == 1 && stores.caught == 1);
    source.row = "new";
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(a_slow_fill_is_stored_although_others_have_taken_over)
{
    begin(1, "0", "");
    source.fill_time = 15 * SIM_SECOND;
    gather((struct gathering){"0", "deadline=60s", PROCESSES, 1, 0, 0});
    ck_assert_uint_eq(count_given("old"), PROCESSES);
    ck_assert_uint_eq(source.fills, 3);
    scene_end();
}
END_TEST

static const struct capped {
    const char *options;
    uint32_t ttl_s;
    uint32_t refresh_s;
    uint32_t stale_s;
    int64_t fresh_s;
} capped[] = {
    {"", 300, 0, 600, 300},
    {"", 300, 100, 600, 200},
    {"", 3600, 900, 0, 450},
    {"", 3600, 60, 0, 540},
    {"", 0, 0, 900, 450},
    {"failover-ttl=8", 60, 10, 10, 6},
    {"failover-ttl=0", 300, 0, 600, 300},
    {"failover=recompute", 300, 0, 600, 300},
};

START_TEST(a_copy_on_a_stand_in_is_fresh_by_its_age)
{
    const struct capped *row = &capped[_i];
    begin(2, "01", row->options);
    source.ttl_s = row->ttl_s;
    source.refresh_s = row->refresh_s;
    source.stale_s = row->stale_s;
    take_out(first, owner_of(first, "k"));
    assert_fetches(first, "old");
    source.row = "new";
    assert_fetches(first, "old");
    sim_sleep((row->fresh_s - 2) * SIM_SECOND);
    assert_fetches(first, "old");
    sim_sleep(3 * SIM_SECOND);
    assert_value(first, "k", "old");
    assert_fetches(first, "new");
    assert_fetches(first, "new");
    ck_assert_uint_eq(source.fills, 2);
    scene_end();
}
END_TEST

START_TEST(early_copies_under_a_shared_journal_are_not_taken_for_stale)
{
    begin(2, "01", "journal=shared");
    source.stale_s = 60;
    take_out(first, owner_of(first, "k"));
    for (size_t i = 0; i < 80; i++) {
        assert_fetches(first, "old");
        sim_sleep(50 * SIM_MS);
    }
    ck_assert_uint_le(source.fills, 5);
    scene_end();
}
END_TEST

/* Fills that leave nothing */

static const struct gathering throngs[] = {
    {"01", "", MOST_CALLERS, 1, 0, 0},
    {"01", "", 1, MOST_CALLERS, 0, 0},
    {"01", "", 4, 10, 4 * SIM_MS, 0},
    {"01", "replicas=2", 4, 10, 0, 0},
    {"01", "protocol=binary namespace=n:", 4, 10, 0, 0},
    {"01", "journal=shared", 4, 10, 0, 0},
};

static void begin_with_throng(struct gathering gathering)
{
    begin(2, gathering.list, gathering.options);
    source.fill_time = 200 * SIM_MS;
    gather(gathering);
}

START_TEST(waiters_learn_that_there_is_no_such_thing)
{
    begin_with_throng(throngs[_i]);
    source.row = NULL;
    ck_assert_uint_eq(count_given("(miss)"), MOST_CALLERS);
    ck_assert_uint_le(source.fills, 2);
    ck_assert_int_lt(longest_fetch(), 550 * SIM_MS);
    source.row = "new";
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(waiters_share_the_second_failure)
{
    begin_with_throng(throngs[_i]);
    source.failures = SIZE_MAX;
    ck_assert_uint_eq(count_given(text("(%s)", ringmc_status_text(RINGMC_ECANCELED))),
                      MOST_CALLERS);
    ck_assert_uint_eq(source.fills, 2);
    ck_assert_int_lt(longest_fetch(), 550 * SIM_MS);
    source.failures = 0;
    assert_fetches(first, "old");
    scene_end();
}
END_TEST

START_TEST(one_failure_is_its_callers_alone)
{
    begin_with_throng(throngs[_i]);
    source.failures = 1;
    ck_assert_uint_eq(count_given("old"), MOST_CALLERS - 1);
    ck_assert_uint_eq(source.fills, 2);
    scene_end();
}
END_TEST

START_TEST(a_value_that_is_too_big_is_filled_once_more_for_each_client)
{
    begin_with_throng(throngs[_i]);
    source.row = text("%-*s", TOO_BIG, "big");
    ck_assert_uint_eq(count_given("big"), MOST_CALLERS);
    ck_assert_uint_le(source.fills, throngs[_i].processes + 1);
    ck_assert_int_lt(longest_fetch(), 800 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(fills_that_are_cancelled_again_and_again_make_no_convoy)
{
    begin_with_throng(throngs[_i]);
    for (size_t i = 0; i < 40; i++) {
        assert_ok(ringmc_cancel_fill(first, "k", 1, NULL));
        sim_sleep(50 * SIM_MS);
    }
    ck_assert_uint_eq(count_given("old"), MOST_CALLERS);
    ck_assert_int_lt(longest_fetch(), 1500 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(a_waiter_is_not_told_of_an_absence_from_before_it_began)
{
    begin_with_throng((struct gathering){"01", "", 1, 1, 0, 0});
    source.row = NULL;
    sim_sleep(100 * SIM_MS);
    source.row = "new";
    assert_fetches(first, "new");
    ck_assert_uint_eq(count_given("(miss)"), 1);
    scene_end();
}
END_TEST

START_TEST(an_absence_lasts_until_it_expires_or_is_cancelled)
{
    begin_with_throng(throngs[_i]);
    source.row = NULL;
    source.absent_s = 30;
    ck_assert_uint_eq(count_given("(miss)"), MOST_CALLERS);
    sim_sleep(28 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    assert_miss(first, "k");
    ck_assert_uint_eq(source.fills, 1);

    assert_ok(set(first, "k", "set"));
    assert_fetches(first, "set");
    assert_ok(delete_key(first, "k"));
    sim_sleep(3 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    ck_assert_uint_eq(source.fills, 2);

    source.row = "new";
    assert_fetches(first, "(miss)");
    assert_ok(ringmc_cancel_fill(first, "k", 1, NULL));
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(an_absence_that_was_cancelled_in_an_outage_does_not_return)
{
    begin(2, "01", "");
    const size_t owner = owner_of(first, "k");
    source.row = NULL;
    source.absent_s = 300;
    assert_fetches(first, "(miss)");
    take_out(first, owner);
    assert_fetches(first, "(miss)");
    assert_ok(ringmc_cancel_fill(first, "k", 1, NULL));
    bring_back(first, owner);
    source.row = "new";
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(another_process_does_not_trust_an_absence_from_an_earlier_outage)
{
    begin(3, "012", "journal=shared");
    const size_t owner = owner_of(first, "k");
    source.row = NULL;
    source.absent_s = 300;
    take_out(first, owner);
    keep_calling(first, 3 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    assert_fetches(first, "(miss)");
    ck_assert_uint_eq(source.fills, 1);
    free_client(first);

    sim_server_refuse(server(owner), false);
    ringmc_client *second = new_client("012", "journal=shared");
    keep_calling(second, 20 * SIM_SECOND);
    source.row = "new";
    assert_ok(ringmc_cancel_fill(second, "k", 1, NULL));
    take_out(second, owner);
    assert_fetches(second, "new");
    scene_end();
}
END_TEST

START_TEST(a_lasting_absence_replaces_an_old_item)
{
    begin(1, "0", "");
    source.stale_s = 100;
    source.absent_s = 30;
    assert_fetches(first, "old");
    source.row = NULL;
    sim_sleep(310 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    assert_fetches(first, "(miss)");
    assert_miss(first, "k");
    ck_assert_uint_eq(source.fills, 2);
    scene_end();
}
END_TEST

/* Writers that overtake a fill */

enum change {
    DELETE,
    INVALIDATE,
    SET_AND_DELETE,
    REPLACE,
    FLUSH,
    CHANGES
};

static enum change change;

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
    begin(2, "01", options);
    race_with(with_lists(first));
}

static void race_with_other_client(const char *options)
{
    begin(2, "01", options);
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
    begin(3, "012", options);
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
    begin(1, "0", "");
    source.during_fill = touch_into_the_past;
    assert_fetches(first, "old");
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(an_overtaken_fill_never_reaches_a_server)
{
    for (size_t way = 0; way < COUNT_OF(ways); way++) {
        begin(2, "01", ways[way]);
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
    begin(1, "0", "");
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
    begin(2, "01", "replicas=2");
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
    begin(1, "0", "");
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
    add_table_test(tests, a_fault_at_any_moment_of_a_fill_costs_two_more_at_most, troubled);
    tcase_add_loop_test(tests, callers_that_come_during_and_after_a_pause_add_no_fills, 0,
                        2 * COUNT_OF(troubled));
    tcase_add_loop_test(tests, a_lease_that_could_not_be_given_up_goes_when_its_server_returns, 0,
                        2);
    tcase_add_test(tests, waiters_get_a_value_that_is_gone_before_they_look);
    tcase_add_test(tests, a_slow_fill_is_stored_although_others_have_taken_over);
    add_table_test(tests, a_copy_on_a_stand_in_is_fresh_by_its_age, capped);
    tcase_add_test(tests, early_copies_under_a_shared_journal_are_not_taken_for_stale);
    add_table_test(tests, waiters_learn_that_there_is_no_such_thing, throngs);
    add_table_test(tests, waiters_share_the_second_failure, throngs);
    add_table_test(tests, one_failure_is_its_callers_alone, throngs);
    add_table_test(tests, a_value_that_is_too_big_is_filled_once_more_for_each_client, throngs);
    add_table_test(tests, fills_that_are_cancelled_again_and_again_make_no_convoy, throngs);
    tcase_add_test(tests, a_waiter_is_not_told_of_an_absence_from_before_it_began);
    add_table_test(tests, an_absence_lasts_until_it_expires_or_is_cancelled, throngs);
    tcase_add_test(tests, an_absence_that_was_cancelled_in_an_outage_does_not_return);
    tcase_add_test(tests, another_process_does_not_trust_an_absence_from_an_earlier_outage);
    tcase_add_test(tests, a_lasting_absence_replaces_an_old_item);
    add_table_test(tests, a_change_at_any_step_of_a_fetch_outdates_its_fill, races);
    add_table_test(tests, another_client_cancels_a_fill_at_any_step, races);
    tcase_add_loop_test(tests, a_cancel_holds_across_an_outage, 0, 2);
    tcase_add_test(tests, a_lifetime_that_is_over_counts_as_a_delete);
    tcase_add_loop_test(tests, an_overtaken_fill_never_reaches_a_server, 0, 2);
    tcase_add_test(tests, a_refresh_notices_another_clients_plain_delete);
    tcase_add_test(tests, a_refresh_is_stored_beside_a_slow_server);
    tcase_add_test(tests, other_writes_cost_nothing_and_leave_a_fill_alone);
}
