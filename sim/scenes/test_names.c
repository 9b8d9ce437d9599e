/* A name server's troubles are not a server's, and a name with many addresses is one server. */
#include "scenes/crowd.h"

#define NAME "cache0.sim"

static const char *const drivers[] = {"", "loop"};

enum outage {
    FAILING,
    SILENT,
    DENYING,
    OUTAGES
};

static void begin_outage(int outage)
{
    sim_name_service()->fails = outage == FAILING;
    sim_name_service()->lose_one_in = outage == SILENT;
    for (size_t i = 0; i < 3 && outage == DENYING; i++) {
        sim_name_set(sim_server_name(server(i)), NULL, 0);
    }
}

START_TEST(an_outage_costs_no_hit_and_no_time)
{
    scene_begin(3);
    ringmc_client *client = new_client("abc", drivers[_i / OUTAGES]);
    write_keys(client, 30, "v");
    begin_outage(_i % OUTAGES);
    for (size_t threads = 2; threads < 8; threads++) {
        const int64_t began = sim_now();
        crowd_reads((struct crowd){client, threads, 3, "k0", "v"});
        ck_assert_uint_ge(connections_to(owner_of(client, "k0")), threads);
        sim_server_reset_connections(server(threads % 3));
        ck_assert_uint_eq(read_keys(client, 30, "v"), 30);
        ck_assert_int_le(sim_now() - began, 20 * SIM_MS);
        keep_calling(client, SIM_SECOND);
        rest(client, (int64_t)threads * 20 * SIM_SECOND);
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 0);
    scene_end();
}
END_TEST

START_TEST(a_server_comes_back_during_an_outage_unless_its_name_has_gone)
{
    scene_begin(3);
    ringmc_client *client = new_client("abc", drivers[_i / OUTAGES]);
    write_keys(client, 30, "old");
    begin_outage(_i % OUTAGES);
    take_out(client, 0);
    write_keys(client, 30, "new");
    sim_server_refuse(server(0), false);
    keep_calling(client, 10 * SIM_SECOND);
    ck_assert(is_up(client, 0) == (_i % OUTAGES != DENYING));
    read_keys(client, 30, "new");
    scene_end();
}
END_TEST

START_TEST(a_name_that_has_never_resolved_is_ejected_until_it_does)
{
    scene_begin(3);
    ringmc_client *client = new_client("a12", drivers[_i / OUTAGES]);
    begin_outage(_i % OUTAGES);
    assert_status(nudge(client, 0), RINGMC_MISS);
    ck_assert(!is_up(client, 0));
    *sim_name_service() = (struct sim_name_service){.round_trips = 1, .latency = 300};
    sim_name_set(NAME, (struct sim_server *[]){server(0)}, 1);
    await_return(client, 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 0);
    scene_end();
}
END_TEST

/* The last good address is the only way left, and the wait for the name must not use up a call. */
START_TEST(a_lone_server_serves_again_at_once_while_the_name_server_is_silent)
{
    scene_begin(3);
    ringmc_client *client = new_client("a", drivers[_i]);
    assert_ok(set(client, "k", "v"));
    begin_outage(SILENT);
    take_out(client, 0);
    sim_server_refuse(server(0), false);
    rest(client, SIM_SECOND);
    assert_value(client, "k", "v");
    scene_end();
}
END_TEST

START_TEST(a_long_slow_search_list_still_resolves)
{
    scene_begin(1);
    sim_name_service()->round_trips = 6;
    sim_name_service()->latency = 200 * SIM_MS;
    ringmc_client *client = new_client("a", text("%s deadline=5s", drivers[_i]));
    assert_ok(set(client, "k", "v"));
    ck_assert_int_gt(sim_now(), SIM_SECOND);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

static ringmc_client *begin_with_three_addresses(const char *options)
{
    scene_begin(3);
    sim_name_service()->rotates = true;
    sim_name_set(NAME, (struct sim_server *[]){server(0), server(1), server(2)}, 3);
    return new_client("a", options);
}

static size_t address_in_use(void)
{
    size_t index = 0;
    while (sim_server_counts(server(index))->commands == 0) {
        index++;
    }
    return index;
}

START_TEST(all_connections_go_to_one_of_many_addresses)
{
    ringmc_client *client = begin_with_three_addresses(ways[_i]);
    for (size_t round = 0; round < 6; round++) {
        crowd_writes((struct crowd){client, 6, 3, "k", "old"});
        assert_ok(set(client, "k", "new"));
        crowd_reads((struct crowd){client, 7 + round, 3, "k", "new"});
        sim_server_reset_connections(server(address_in_use()));
        rest(client, 25 * SIM_SECOND);
    }
    for (size_t i = 0; i < 3; i++) {
        ck_assert(i == address_in_use() || sim_server_counts(server(i))->commands == 0);
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 0);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

START_TEST(an_address_that_fails_gives_way_and_brings_nothing_back_an_hour_later)
{
    ringmc_client *client = begin_with_three_addresses(ways[_i]);
    crowd_writes((struct crowd){client, 4, 1, "k", "old"});
    const size_t first = address_in_use();
    sim_server_refuse(server(first), true);
    crowd_writes((struct crowd){client, 4, 1, "k", "new"});
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 1);
    sim_server_refuse(server(first), false);
    rest(client, 3600 * SIM_SECOND);
    crowd_reads((struct crowd){client, 4, 20, "k", "new"});
    sim_server_refuse(server((first + 1) % 3), true);
    sim_server_refuse(server((first + 2) % 3), true);
    crowd_reads((struct crowd){client, 4, 2, "k", "(miss)"});
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 2);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

/* As a weighted record does: each answer has one address, and the next has another. */
START_TEST(a_name_that_gives_one_address_at_a_time_gives_no_old_value)
{
    scene_begin(3);
    ringmc_client *client = new_client("a", text("%s discover-interval=1", ways[_i]));
    for (size_t round = 0; round < 12; round++) {
        const char *value = text("v%zu", round);
        write_keys(client, 10, value);
        sim_name_set(NAME, (struct sim_server *[]){server((round + 1) % 3)}, 1);
        for (int i = 0; i < 30; i++) {
            read_keys(client, 10, value);
            rest(client, 50 * SIM_MS);
        }
    }
    ck_assert_uint_eq(events(client, RINGMC_EVENT_MOVED), 12);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    const int cases = OUTAGES * (int)COUNT_OF(drivers);
    tcase_add_loop_test(tests, an_outage_costs_no_hit_and_no_time, 0, cases);
    tcase_add_loop_test(tests, a_server_comes_back_during_an_outage_unless_its_name_has_gone, 0,
                        cases);
    tcase_add_loop_test(tests, a_name_that_has_never_resolved_is_ejected_until_it_does, 0, cases);
    add_table_test(tests, a_lone_server_serves_again_at_once_while_the_name_server_is_silent,
                   drivers);
    add_table_test(tests, a_long_slow_search_list_still_resolves, drivers);
    add_table_test(tests, all_connections_go_to_one_of_many_addresses, ways);
    add_table_test(tests, an_address_that_fails_gives_way_and_brings_nothing_back_an_hour_later,
                   ways);
    add_table_test(tests, a_name_that_gives_one_address_at_a_time_gives_no_old_value, ways);
}
