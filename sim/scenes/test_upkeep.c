/* ringmc_client_upkeep(), for programs that go idle or are about to exit. */
#include "scenes/openings.h"

enum {
    KEYS = 30
};

START_TEST(it_has_nothing_to_do_in_a_healthy_pool)
{
    scene_begin(3);
    ringmc_client *client = new_client("012", ways[_i]);
    write_keys(client, KEYS, "v");
    const int64_t began = waited();
    assert_ok(ringmc_client_upkeep(client, 1000, NULL));
    ck_assert_int_eq(waited(), began);
    scene_end();
}
END_TEST

static ringmc_client *leave_suspects_on_1(const char *opening)
{
    ringmc_client *client = begin_with_opening(opening);
    write_keys(client, KEYS, "old");
    take_out(client, 1);
    write_keys(client, KEYS, NULL);
    return client;
}

static void assert_clean(ringmc_client *client)
{
    ck_assert(is_up(client, 1));
    for (size_t i = 0; i < KEYS; i++) {
        ck_assert_str_eq(held_by(1, text("k%zu", i)), "(miss)");
    }
}

static void accept_again(void *server)
{
    sim_server_refuse(server, false);
}

START_TEST(it_cleans_a_server_that_returns_meanwhile)
{
    ringmc_client *client = leave_suspects_on_1(openings[_i]);
    sim_after(2 * SIM_SECOND, accept_again, server(1));
    const int64_t began = sim_now();
    assert_ok(ringmc_client_upkeep(client, 60000, NULL));
    ck_assert_int_le(sim_now() - began, 8 * SIM_SECOND);
    assert_clean(client);
    scene_end();
}
END_TEST

START_TEST(single_steps_never_wait_and_get_there)
{
    ringmc_client *client = leave_suspects_on_1(openings[_i]);
    sim_server_refuse(server(1), false);
    ringmc_status status = RINGMC_ETIMEOUT;
    for (int steps = 0; status == RINGMC_ETIMEOUT && steps < 12; steps++) {
        sim_sleep(2 * SIM_SECOND);
        const int64_t began = waited();
        status = ringmc_client_upkeep(client, 0, NULL);
        ck_assert_int_eq(waited(), began);
    }
    assert_ok(status);
    assert_clean(client);
    scene_end();
}
END_TEST

START_TEST(it_gives_up_on_time_and_names_the_server)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    (_i ? sim_server_freeze : sim_server_kill)(server(1));
    write_keys(client, KEYS, "v");
    const int64_t began = sim_now();
    const int64_t waited_before = waited();
    ringmc_error error;
    assert_status(ringmc_client_upkeep(client, 3333, &error), RINGMC_ETIMEOUT);
    ck_assert_int_ge(sim_now() - began, 3333 * SIM_MS);
    ck_assert_int_le(waited() - waited_before, 3334 * SIM_MS);
    assert_contains(error.message, sim_server_address(server(1)));
    scene_end();
}
END_TEST

START_TEST(it_waits_for_a_write_that_may_still_land)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "");
    const char *key = key_on(client, 1);
    assert_ok(set(client, key, "old"));
    sim_conn_delay(sim_conn_at(server(1), 0), SIM_UP, 2 * SIM_SECOND);
    assert_ok(set(client, key, "late"));
    ck_assert_int_ge(delete_key(client, key), 0);
    assert_ok(ringmc_client_upkeep(client, 10000, NULL));
    free_client(client);
    sim_sleep(10 * SIM_SECOND);
    assert_miss(new_client("01", ""), key);
    scene_end();
}
END_TEST

static void upkeep(void *client)
{
    assert_ok(ringmc_client_upkeep(client, 10000, NULL));
    assert_clean(client);
}

static void two_upkeeps(const char *opening)
{
    ringmc_client *client = leave_suspects_on_1(opening);
    sim_server_refuse(server(1), false);
    begin_pause(SIM_SECOND, upkeep, client);
    upkeep(client);
    end_pause();
    scene_end();
}

START_TEST(two_threads_may_call_it_at_once)
{
    pause_at_each_step(two_upkeeps, "address");
}
END_TEST

static void let_in(void *data)
{
    sim_server_refuse(data, false);
}

START_TEST(it_probes_sooner_than_a_long_retry)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "retry=1m");
    take_out(client, 1);
    sim_after(300 * SIM_MS, let_in, server(1));
    assert_ok(ringmc_client_upkeep(client, 500, NULL));
    scene_end();
}
END_TEST

static ringmc_status probe(ringmc_client *client, size_t index, ringmc_error *error)
{
    ringmc_servers *servers = NULL;
    assert_ok(ringmc_client_copy_servers(client, &servers, NULL));
    const ringmc_status status =
        ringmc_client_probe(client, ringmc_servers_address(servers, index), 20, error);
    ringmc_servers_free(servers);
    return status;
}

START_TEST(one_probe_on_demand_tells_a_refusal_or_brings_the_server_back)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", "failover=off retry=1m");
    ringmc_error error;
    assert_status(ringmc_client_probe(client, "elsewhere:1", 20, NULL), RINGMC_EINVAL);
    assert_ok(probe(client, 1, NULL));
    take_out(client, 1);
    for (int i = 0; i < 3; i++) {
        sim_sleep(SIM_MS);
        const int64_t began = waited();
        assert_status(probe(client, 1, &error), RINGMC_EDOWN);
        assert_contains(error.message, "refused");
        ck_assert_int_le(waited() - began, 5 * SIM_MS);
    }
    sim_server_refuse(server(1), false);
    sim_sleep(SIM_MS);
    assert_ok(probe(client, 1, NULL));
    assert_ok(set(client, key_on(client, 1), "v"));
    scene_end();
}
END_TEST

static void freeze(bool is_out)
{
    (is_out ? sim_server_freeze : sim_server_thaw)(server(1));
}

static void cut_off(bool is_out)
{
    cut(1, is_out);
}

/* A firewall forgets the open connections for good, and then lets new ones through. */
static void forget(bool is_out)
{
    for (size_t i = 0; !is_out && i < sim_conn_count(server(1)); i++) {
        sim_conn_forget(sim_conn_at(server(1), i));
    }
    cut(1, is_out);
}

static const struct {
    void (*fault)(bool is_out);
    int64_t gap; /* between calls */
    int64_t latency;
} silences[] = {
    {freeze, 10 * SIM_MS, 50},      {freeze, 60 * SIM_SECOND, 50},
    {cut_off, 60 * SIM_SECOND, 50}, {cut_off, 60 * SIM_SECOND, 10 * SIM_MS},
    {forget, 60 * SIM_SECOND, 50},
};

START_TEST(probes_of_a_silent_server_cost_little_and_the_first_after_its_return_succeeds)
{
    const int64_t gap = silences[_i].gap;
    scene_begin(2);
    path_to(1)->latency = silences[_i].latency;
    ringmc_client *client = new_client("01", "failover=off journal=off timeout=1s");
    assert_ok(set(client, key_on(client, 1), "v"));
    silences[_i].fault(true);
    assert_status(set(client, key_on(client, 1), "v"), RINGMC_ETIMEOUT);
    const int64_t first = sim_now();
    int64_t total = 0;
    for (int i = 0; i < 300; i++) {
        sim_sleep(gap);
        const int64_t began = waited();
        assert_status(probe(client, 1, NULL), RINGMC_ETIMEOUT);
        ck_assert_int_le(waited() - began, 22 * SIM_MS + 12 * silences[_i].latency);
        total += waited() - began;
    }
    ck_assert_int_le(total, (sim_now() - first) / 40);
    silences[_i].fault(false);
    sim_sleep(gap);
    assert_ok(probe(client, 1, NULL));
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, it_probes_sooner_than_a_long_retry);
    add_table_test(tests, it_has_nothing_to_do_in_a_healthy_pool, ways);
    add_table_test(tests, it_cleans_a_server_that_returns_meanwhile, openings);
    add_table_test(tests, single_steps_never_wait_and_get_there, openings);
    tcase_add_loop_test(tests, it_gives_up_on_time_and_names_the_server, 0, 2);
    tcase_add_test(tests, it_waits_for_a_write_that_may_still_land);
    tcase_add_test(tests, two_threads_may_call_it_at_once);
    tcase_add_test(tests, one_probe_on_demand_tells_a_refusal_or_brings_the_server_back);
    add_table_test(tests,
                   probes_of_a_silent_server_cost_little_and_the_first_after_its_return_succeeds,
                   silences);
}
