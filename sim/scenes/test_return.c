/* There is a way back from every outage, at any pace of calls. */
#include "scenes/openings.h"

#include <inttypes.h>

enum {
    MOST_CALLS = 12 /* four look-ups, a connect, a login, a probe and a clean-up, and some spare */
};

static const int64_t intervals[] = {300 * SIM_MS, 2 * SIM_SECOND, 45 * SIM_SECOND};

START_TEST(a_rare_caller_readmits)
{
    for (size_t i = 0; i < COUNT_OF(intervals); i++) {
        ringmc_client *client = begin_with_opening(openings[_i]);
        assert_ok(set(client, "k", "v"));
        const char *key = key_on(client, 1);
        assert_ok(set(client, key, "old"));
        take_out(client, 1);
        assert_ok(set(client, key, "new"));
        sim_server_refuse(server(1), false);
        for (int calls = 0; !is_up(client, 1); calls++) {
            ck_assert_msg(calls < MOST_CALLS, "still out, with a call every %" PRId64 " us",
                          intervals[i]);
            sim_sleep(intervals[i]);
            assert_value_or_miss(client, key, "new");
        }
        assert_value_or_miss(client, key, "new");
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
        scene_end();
    }
}
END_TEST

START_TEST(a_rare_caller_follows_discovery)
{
    for (size_t i = 0; i < COUNT_OF(intervals); i++) {
        ringmc_client *client =
            begin_with_opening("discovery discover=cache2.sim:11211 discover-interval=1");
        assert_ok(set(client, "k", "v"));
        const size_t other = 1 - owner_of(client, "k");
        publish(2, other == 0 ? "a" : "b");
        sim_sleep(SIM_SECOND);
        for (int calls = 0; owner_of(client, "k") != other; calls++) {
            ck_assert_int_lt(calls, MOST_CALLS);
            sim_sleep(intervals[i]);
            assert_value_or_miss(client, "k", "v");
        }
        ck_assert_uint_eq(events(client, RINGMC_EVENT_DISCOVERY_FAILED), 0);
        scene_end();
    }
}
END_TEST

enum outage {
    KILL,
    FREEZE,
    FREEZE_WITH_FULL_BACKLOG,
    CUT_UP,
    CUT_DOWN,
    FULL,
    NO_NAME,
    OUTAGES
};

static void switch_outage(enum outage outage, bool is_on)
{
    struct sim_server *victim = server(1);
    if (outage == KILL) {
        (is_on ? sim_server_kill : sim_server_restart)(victim);
    } else if (outage == FREEZE || outage == FREEZE_WITH_FULL_BACKLOG) {
        sim_server_limits(victim)->backlog = outage == FREEZE ? 1024 : 0;
        (is_on ? sim_server_freeze : sim_server_thaw)(victim);
    } else if (outage == CUT_UP || outage == CUT_DOWN) {
        path_to(1)->is_cut[outage == CUT_UP ? SIM_UP : SIM_DOWN] = is_on;
    } else if (outage == FULL) {
        sim_server_limits(victim)->connections = is_on ? 0 : SIZE_MAX;
        sim_server_reset_connections(victim);
    } else {
        sim_name_set(sim_server_name(victim), &victim, is_on ? 0 : 1);
        (is_on ? sim_server_kill : sim_server_restart)(victim);
    }
}

START_TEST(a_server_is_back_soon_after_any_outage)
{
    for (enum outage outage = 0; outage < OUTAGES; outage++) {
        scene_begin(3);
        ringmc_client *client = new_client("abc", ways[_i]);
        write_keys(client, 30, "old");
        switch_outage(outage, true);
        write_keys(client, 30, "new");
        ck_assert(!is_up(client, 1));
        keep_calling(client, 30 * SIM_SECOND);
        switch_outage(outage, false);
        const int64_t mended = sim_now();
        await_return(client, 1);
        /* The longest back-off, a probe that was under way, and a fence's six timeouts. */
        ck_assert_int_le(sim_now() - mended, 10 * SIM_SECOND);
        read_keys(client, 30, "new");
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 1);
        scene_end();
    }
}
END_TEST

/* The reset stands for a balancer that closes connections as idle between two calls. */
START_TEST(a_rare_caller_readmits_behind_a_peer_that_closes_idle_connections)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", ways[_i]);
    take_out(client, 1);
    sim_server_refuse(server(1), false);
    for (size_t calls = 0; calls < 8 && !is_up(client, 1); calls++) {
        rest(client, 2 * SIM_SECOND);
        sim_server_reset_connections(server(1));
        rest(client, 100 * SIM_MS);
        (void)nudge(client, 0);
    }
    ck_assert(is_up(client, 1));
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_rare_caller_readmits_behind_a_peer_that_closes_idle_connections, ways);
    add_table_test(tests, a_rare_caller_readmits, openings);
    tcase_add_test(tests, a_rare_caller_follows_discovery);
    add_table_test(tests, a_server_is_back_soon_after_any_outage, ways);
}
