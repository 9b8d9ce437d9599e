/* Get-or-compute while servers fail, and on their stand-ins. */
#include "scenes/throng.h"

#include <inttypes.h>

enum {
    PROCESSES = 20
};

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
    begin_fetching(3, gathering.list, gathering.options);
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
    ck_assert_msg(served == gathering.processes * gathering.threads && source.fills <= 3 &&
                      longest_fetch() < 5 * SIM_SECOND,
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
    begin_fetching(2, "01", options);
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
    begin_fetching(3, "012", _i ? "replicas=2" : "");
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
    begin_fetching(2, "01", "");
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
    begin_fetching(1, "0", "");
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
    begin_fetching(2, "01", row->options);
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
    begin_fetching(2, "01", "journal=shared");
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
}
