/* Lists that change by discovery: dns+, dnssrv+ and the configuration endpoint, as time passes. */
#include "scenes/scene.h"

#include <string.h>

enum {
    KEYS = 300,
    MOST_PODS = 16
};

#define SERVICE "dns+pods.sim:11211"

static const struct source {
    const char *list;
    const char *options;
} sources[] = {
    {SERVICE, ""},
    {SERVICE, "loop"},
    {"dnssrv+pods.sim", ""},
    {"dnssrv+pods.sim", "loop"},
    {NULL, "discover=cache9.sim:11211"},
};

static void set_pods(size_t first, size_t count)
{
    struct sim_server *pods[MOST_PODS];
    for (size_t i = 0; i < count; i++) {
        pods[i] = server(first + count - 1 - i);
    }
    sim_name_set("pods.sim", pods, count);
}

/* For every source. */
static void scale(size_t first, size_t count)
{
    set_pods(first, count);
    publish(9, text("%.*s", (int)count, &"abcdefghi"[first]));
}

static ringmc_client *begin_with(const struct source *source, const char *options)
{
    scene_begin(10);
    scale(0, 2);
    return new_client(source->list, text("%s discover-interval=1 %s", source->options, options));
}

static size_t listed(ringmc_client *client)
{
    ringmc_servers *servers = NULL;
    assert_ok(ringmc_client_copy_servers(client, &servers, NULL));
    const size_t count = ringmc_servers_count(servers);
    ringmc_servers_free(servers);
    return count;
}

static void call_every(ringmc_client *client, int64_t gap, size_t calls)
{
    for (size_t i = 0; i < calls; i++) {
        rest(client, gap);
        assert_miss(client, "absent");
    }
}

static void pass_seconds(ringmc_client *client, size_t seconds)
{
    call_every(client, 100 * SIM_MS, 10 * seconds);
}

START_TEST(scaling_loses_no_hit_and_brings_nothing_old_back)
{
    static const size_t steps[][2] = {{0, 3}, {0, 4}, {0, 5}, {1, 4}, {2, 3}, {0, 2}, {3, 5}};
    ringmc_client *client = begin_with(&sources[_i], "");
    write_keys(client, KEYS, "first");
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        scale(steps[i][0], steps[i][1]);
        pass_seconds(client, 2);
        ck_assert_uint_eq(listed(client), steps[i][1]);
        if (i == 2) {
            ck_assert_uint_eq(read_keys(client, KEYS, "first"), KEYS);
            write_keys(client, KEYS, "second");
        }
    }
    ck_assert_uint_eq(read_keys(client, KEYS, "second"), KEYS);
    write_keys(client, KEYS, NULL);
    scale(0, 2);
    pass_seconds(client, 2);
    (void)read_keys(client, KEYS, NULL);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_DISCOVERY_FAILED), 0);
    scene_end();
}
END_TEST

START_TEST(an_outgoing_list_goes_after_the_overlap)
{
    ringmc_client *client = begin_with(&sources[_i], "discover-overlap=30");
    write_keys(client, KEYS, "v");
    scale(2, 2);
    pass_seconds(client, 29);
    assert_value(client, "k0", "v");
    pass_seconds(client, 3);
    ck_assert_uint_eq(read_keys(client, KEYS, "v"), 1);
    scene_end();

    client = begin_with(&sources[_i], "discover-overlap=0");
    write_keys(client, KEYS, "v");
    scale(2, 2);
    pass_seconds(client, 2);
    (void)read_keys(client, KEYS, NULL);
    scene_end();
}
END_TEST

START_TEST(the_callers_previous_list_outlasts_discovered_ones)
{
    ringmc_client *client =
        begin_with(&sources[_i], "discover-overlap=5 previous=cache8.sim:11211");
    write_keys(new_client("i", ""), KEYS, "v");
    assert_value(client, "k0", "v");
    scale(2, 2);
    pass_seconds(client, 2);
    assert_value(client, "k0", "v");
    assert_value(client, "k1", "v");
    pass_seconds(client, 6);
    assert_value(client, "k2", "v");
    scene_end();
}
END_TEST

START_TEST(more_changes_than_previous_lists_keep_the_oldest)
{
    scene_begin(MOST_PODS);
    set_pods(0, 6);
    ringmc_client *client = new_client(SERVICE, "");
    write_keys(client, KEYS, "v");
    for (size_t count = 7; count <= MOST_PODS; count++) {
        set_pods(0, count);
        pass_seconds(client, 2);
    }
    ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);
    scene_end();
}
END_TEST

START_TEST(polls_follow_the_lifetime_within_bounds)
{
    static const size_t cases[][2] = {{0, 120}, {5, 24}, {86400, 2}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scene_begin(2);
        set_pods(0, 2);
        sim_name_service()->lifetime = (uint32_t)cases[i][0];
        ringmc_client *client = new_client(SERVICE, "");
        pass_seconds(client, 120);
        ck_assert_uint_le(sim_name_service()->look_ups, cases[i][1] + 1);
        ck_assert_uint_ge(sim_name_service()->look_ups, cases[i][1] * 9 / 10 + 1);
        ck_assert_uint_eq(events(client, RINGMC_EVENT_RING_REBUILT), 1);
        scene_end();
    }
}
END_TEST

START_TEST(an_ejection_brings_polls_forward)
{
    scene_begin(4);
    set_pods(0, 2);
    sim_name_service()->lifetime = 3600;
    ringmc_client *client = new_client(SERVICE, "");
    pass_seconds(client, 5);
    take_out(client, 0);
    pass_seconds(client, 3);
    set_pods(1, 3);
    pass_seconds(client, 4);
    ck_assert_uint_eq(listed(client), 3);
    const size_t look_ups = sim_name_service()->look_ups;
    pass_seconds(client, 50);
    ck_assert_uint_le(sim_name_service()->look_ups, look_ups + 1);
    scene_end();
}
END_TEST

START_TEST(no_answer_keeps_the_list_and_delays_no_call)
{
    for (size_t fault = 0; fault < 3; fault++) {
        scene_begin(3);
        set_pods(0, 2);
        ringmc_client *client = new_client(SERVICE, "");
        write_keys(client, KEYS, "v");
        sim_name_service()->fails = fault == 0;
        sim_name_service()->lose_one_in = fault == 1;
        set_pods(0, fault == 2 ? 0 : 3);
        for (size_t i = 0; i < 500; i++) {
            rest(client, 20 * SIM_MS);
            const int64_t start = waited();
            assert_value(client, "k0", "v");
            ck_assert_int_lt(waited() - start, 10 * SIM_MS);
        }
        ck_assert_uint_eq(listed(client), 2);
        ck_assert_uint_gt(events(client, RINGMC_EVENT_DISCOVERY_FAILED), 0);
        ck_assert_int_lt(ringmc_client_discover(client, NULL), 0);

        sim_name_service()->fails = false;
        sim_name_service()->lose_one_in = 0;
        set_pods(0, 3);
        pass_seconds(client, 5);
        ck_assert_uint_eq(listed(client), 3);
        scene_end();
    }
}
END_TEST

START_TEST(requests_fail_soon_without_a_first_list)
{
    scene_begin(2);
    set_pods(0, 2);
    sim_name_service()->lose_one_in = 1;
    ringmc_client *client = new_client(SERVICE, _i == 0 ? "" : "loop");
    const int64_t start = waited();
    ck_assert_int_eq(set(client, "k", "v"), RINGMC_ETIMEOUT);
    ck_assert_int_lt(waited() - start, 1200 * SIM_MS);
    sim_name_service()->lose_one_in = 0;
    rest(client, SIM_SECOND);
    assert_ok(set(client, "k", "v"));
    scene_end();
}
END_TEST

START_TEST(a_rare_caller_follows_a_list_that_needs_tcp)
{
    scene_begin(3);
    set_pods(0, 2);
    sim_name_service()->truncates = true;
    ringmc_client *client = new_client(SERVICE, "");
    assert_ok(set(client, "k", "v"));
    set_pods(0, 3);
    call_every(client, 90 * SIM_SECOND, 6);
    ck_assert_uint_eq(listed(client), 3);
    ck_assert_uint_eq(events(client, RINGMC_EVENT_DISCOVERY_FAILED), 0);
    scene_end();
}
END_TEST

START_TEST(a_plain_list_overtakes_a_poll_and_ends_discovery)
{
    scene_begin(4);
    set_pods(0, 2);
    sim_name_service()->latency = 50 * SIM_MS;
    ringmc_client *client = new_client("3", "");
    write_keys(client, KEYS, "v");
    set_servers(client, SERVICE, NULL);
    assert_value(client, "k0", "v");
    ck_assert_uint_eq(listed(client), 1);
    pass_seconds(client, 1);
    ck_assert_uint_eq(listed(client), 2);
    ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);

    set_pods(0, 3);
    call_every(client, SIM_SECOND, 1);
    set_servers(client, "3", NULL);
    const size_t look_ups = sim_name_service()->look_ups;
    pass_seconds(client, 5);
    ck_assert_uint_eq(listed(client), 1);
    ck_assert_uint_eq(sim_name_service()->look_ups, look_ups);
    ck_assert_int_eq(ringmc_client_discover(client, NULL), RINGMC_EINVAL);
    scene_end();
}
END_TEST

START_TEST(setting_the_same_service_again_starves_no_poll)
{
    scene_begin(3);
    set_pods(0, 2);
    sim_name_service()->latency = 250 * SIM_MS;
    ringmc_client *client = new_client(SERVICE, "");
    write_keys(client, KEYS, "v");
    set_pods(0, 3);
    for (size_t i = 0; i < 30; i++) {
        set_servers(client, SERVICE, NULL);
        call_every(client, 100 * SIM_MS, 1);
    }
    ck_assert_uint_eq(listed(client), 3);
    ck_assert_uint_eq(read_keys(client, KEYS, "v"), KEYS);
    scene_end();
}
END_TEST

START_TEST(a_long_slow_search_list_resolves)
{
    static const char *const lists[] = {"a", SERVICE, "dnssrv+pods.sim"};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        scene_begin(1);
        set_pods(0, 1);
        sim_name_service()->round_trips = 7;
        sim_name_service()->latency = 300 * SIM_MS;
        sim_name_service()->ignores_ipv6 = _i == 1;
        ringmc_client *client = new_client(lists[i], "");
        assert_ok(set(client, "k", "v"));
        ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
        scene_end();
    }
}
END_TEST

START_TEST(a_search_for_ipv4_outlasts_the_tries_for_ipv6)
{
    scene_begin(1);
    sim_name_service()->round_trips = 40;
    sim_name_service()->latency = 50 * SIM_MS;
    sim_name_service()->ignores_ipv6 = true;
    ringmc_client *client = new_client("a", "timeout=100ms");
    assert_ok(set(client, "k", "v"));
    ck_assert_uint_eq(events(client, RINGMC_EVENT_EJECTED), 0);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, scaling_loses_no_hit_and_brings_nothing_old_back, sources);
    add_table_test(tests, an_outgoing_list_goes_after_the_overlap, sources);
    add_table_test(tests, the_callers_previous_list_outlasts_discovered_ones, sources);
    tcase_add_test(tests, more_changes_than_previous_lists_keep_the_oldest);
    tcase_add_test(tests, polls_follow_the_lifetime_within_bounds);
    tcase_add_test(tests, an_ejection_brings_polls_forward);
    tcase_add_test(tests, no_answer_keeps_the_list_and_delays_no_call);
    tcase_add_loop_test(tests, requests_fail_soon_without_a_first_list, 0, 2);
    tcase_add_test(tests, a_rare_caller_follows_a_list_that_needs_tcp);
    tcase_add_test(tests, a_plain_list_overtakes_a_poll_and_ends_discovery);
    tcase_add_test(tests, setting_the_same_service_again_starves_no_poll);
    tcase_add_loop_test(tests, a_long_slow_search_list_resolves, 0, 2);
    tcase_add_test(tests, a_search_for_ipv4_outlasts_the_tries_for_ipv6);
}
