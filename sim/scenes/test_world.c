/* The world itself: it repeats itself, keeps its accounts, and notices what it says it does. */
#include "scenes/scene.h"

#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

enum {
    WORKERS = 4
};

static void work(void *data)
{
    ringmc_client *client = data;
    for (int i = 0; i < 200; i++) {
        const char *key = text("k%d", (int)sim_below(20));
        sim_digest_add((uint64_t)ringmc_set(client, key, strlen(key), "value", 5, 0, 0, NULL));
        sim_sleep(sim_between(0, 20 * SIM_MS));
    }
}

static void count_line(void *data, const char *line)
{
    *(size_t *)data += line[0] != '\0';
}

static uint64_t digest_of(uint64_t seed, size_t *lines)
{
    sim_begin(&(struct sim_settings){.seed = seed,
                                     .preempt_one_in = 20,
                                     .split_one_in = 4,
                                     .on_trace = lines ? count_line : NULL,
                                     .data = lines});
    struct sim_server *first = sim_server_new(NULL);
    (void)sim_server_new(NULL);
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new("cache0.sim,10.0.0.2", NULL, &client, NULL));
    struct sim_fiber *workers[WORKERS];
    for (size_t i = 0; i < WORKERS; i++) {
        workers[i] = sim_spawn(sim_this_process(), work, client);
    }
    sim_sleep(100 * SIM_MS);
    sim_server_freeze(first);
    sim_sleep(SIM_SECOND);
    sim_server_restart(first);
    for (size_t i = 0; i < WORKERS; i++) {
        sim_join(workers[i]);
    }
    ringmc_client_free(client);
    const uint64_t digest = sim_digest();
    sim_end();
    return digest;
}

START_TEST(a_seed_gives_one_history)
{
    const uint64_t digest = digest_of(1, NULL);
    ck_assert_uint_ne(digest_of(2, NULL), digest);
    void *shifts_the_heap = malloc(1000);
    size_t lines = 0;
    ck_assert_uint_eq(digest_of(1, &lines), digest);
    ck_assert_uint_gt(lines, 1000);
    free(shifts_the_heap);
}
END_TEST

START_TEST(a_frozen_server_costs_one_timeout)
{
    scene_begin(2);
    ringmc_client *client = new_client("01", _i ? "loop" : "");
    const char *key = key_on(client, 0);
    assert_ok(set(client, key, "v"));
    ck_assert_str_eq(held_by(0, key), "v");
    sim_server_freeze(server(0));
    const int64_t began = sim_now();
    assert_miss(client, key);
    ck_assert_int_ge(sim_now() - began, 500 * SIM_MS);
    ck_assert_int_le(sim_now() - began, 503 * SIM_MS);
    sim_server_thaw(server(0));
    await_return(client, 0);
    assert_value(client, key, "v");
    sim_server_restart(server(0));
    assert_miss(client, key);
    scene_end();
}
END_TEST

START_TEST(a_pause_is_excused)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", "");
    assert_ok(set(client, "k", "v"));
    const int64_t began = sim_now();
    const int64_t waited_before = waited();
    sim_pause_at(sim_this_fiber(), 2, 100 * SIM_MS, _i ? SIM_PAUSE_PROCESS : SIM_PAUSE_FIBER);
    assert_value(client, "k", "v");
    ck_assert_int_ge(sim_now() - began, 100 * SIM_MS);
    ck_assert_int_gt(waited() - waited_before, 0);
    ck_assert_int_le(waited() - waited_before, 140);
    scene_end();
}
END_TEST

START_TEST(a_slow_link_takes_its_time)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", "");
    path_to(0)->buffer_size = 4096;
    const char *value = text("%100000d", 1);
    assert_ok(set(client, "k", value));
    path_to(0)->bytes_per_second[SIM_DOWN] = 100000;
    const int64_t began = sim_now();
    assert_value(client, "k", value);
    ck_assert_int_ge(sim_now() - began, SIM_SECOND);
    ck_assert_int_le(sim_now() - began, 1100 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(a_cut_loses_one_direction_until_the_retransmission)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", "deadline=50ms loop");
    assert_ok(set(client, "k", "old"));
    path_to(0)->is_cut[_i] = true;
    assert_status(set(client, "k", "new"), RINGMC_ETIMEOUT);
    ck_assert_str_eq(held_by(0, "k"), _i == SIM_UP ? "old" : "new");
    path_to(0)->is_cut[_i] = false;
    sim_sleep(200 * SIM_MS);
    ck_assert_str_eq(held_by(0, "k"), "new");
    scene_end();
}
END_TEST

START_TEST(late_bytes_outlive_their_sender)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", "");
    assert_ok(set(client, "k", "old"));
    sim_conn_delay(sim_conn_at(server(0), 0), SIM_UP, 60 * SIM_SECOND);
    ck_assert_int_lt(call(client, RINGMC_OP_APPEND, "k", "er"), 0);
    free_client(client);
    ck_assert_str_eq(held_by(0, "k"), "old");
    sim_sleep(60 * SIM_SECOND);
    ck_assert_str_eq(held_by(0, "k"), "older");
    ck_assert_uint_eq(sim_conn_count(server(0)), 0);
    scene_end();
}
END_TEST

START_TEST(a_hook_sees_whole_requests)
{
    scene_begin(1);
    ringmc_client *client = new_client("0", _i ? "protocol=binary" : "");
    path_to(0)->buffer_size = 7;
    struct trap trap = {.part = "one\r\ntwo", .direction = SIM_DOWN, .verdict = SIM_RESET};
    set_trap(0, &trap);
    assert_ok(set(client, "k", "zero\n"));
    assert_status(call(client, RINGMC_OP_APPEND, "k", "one\r\ntwo"), RINGMC_EUNCERTAIN);
    ck_assert_uint_eq(trap.caught, 1);
    ck_assert_str_eq(held_by(0, "k"), "zero\none\r\ntwo");
    scene_end();
}
END_TEST

START_TEST(a_look_up_takes_its_round_trips)
{
    scene_begin(2);
    *sim_name_service() = (struct sim_name_service){.round_trips = 4, .latency = 20 * SIM_MS};
    sim_server_kill(server(0));
    sim_name_set("both.sim", (struct sim_server *[]){server(0), server(1)}, 2);
    assert_ok(set(new_client("both.sim", ""), "k", "v"));
    ck_assert_str_eq(held_by(1, "k"), "v");
    ck_assert_int_ge(sim_now(), 80 * SIM_MS);
    ck_assert_int_le(sim_now(), 81 * SIM_MS);
    sim_name_service()->lose_one_in = 1;
    ck_assert_int_lt(set(new_client("both.sim", ""), "k", "v"), 0);
    scene_end();
}
END_TEST

START_TEST(limits_refuse)
{
    scene_begin(1);
    sim_server_limits(server(0))->connections = 1;
    assert_ok(set(new_client("0", ""), "k", "v"));
    assert_status(set(new_client("0", ""), "k", "v"), RINGMC_EDOWN);
    sim_process_limit_descriptors(sim_this_process(), 1);
    assert_status(set(new_client("0", ""), "k", "v"), RINGMC_ESYSTEM);
    scene_end();
}
END_TEST

static jmp_buf escape;
static const char *complaint;

static void escape_failure(void *data, const char *message)
{
    (void)data;
    complaint = message;
    longjmp(escape, 1);
}

static void wait_for_ever(void *client)
{
    (void)client;
    sim_sleep(SIM_NEVER);
}

static void spin(void *client)
{
    for (ringmc_metrics *metrics = NULL;; ringmc_metrics_free(metrics)) {
        assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    }
}

static void use_foreign_descriptor(void *client)
{
    assert_ok(ringmc_set(client, "k", 1, "v", 1, 0, 0, NULL));
    (void)sim_enter(sim_process_new());
    (void)ringmc_set(client, "k", 1, "v", 1, 0, 0, NULL);
}

static const struct {
    void (*body)(void *client);
    const char *complaint;
} misdeeds[] = {
    {wait_for_ever, "deadlock"},
    {spin, "spin"},
    {use_foreign_descriptor, "which is not open"},
};

START_TEST(a_misdeed_ends_the_run_and_leaves_a_clean_slate)
{
    const uint64_t digest = digest_of(1, NULL);
    sim_begin(&(struct sim_settings){.on_failure = escape_failure});
    if (setjmp(escape) == 0) {
        ringmc_options *options = ringmc_options_new(sim_process_allocator(sim_this_process()));
        ringmc_client *client = NULL;
        assert_ok(
            ringmc_client_new(sim_server_address(sim_server_new(NULL)), options, &client, NULL));
        sim_join(sim_spawn(sim_this_process(), misdeeds[_i].body, client));
    }
    assert_contains(complaint, misdeeds[_i].complaint);
    sim_end();
    ck_assert_uint_eq(digest_of(1, NULL), digest);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_seed_gives_one_history);
    tcase_add_loop_test(tests, a_frozen_server_costs_one_timeout, 0, 2);
    tcase_add_loop_test(tests, a_pause_is_excused, 0, 2);
    tcase_add_test(tests, a_slow_link_takes_its_time);
    tcase_add_loop_test(tests, a_cut_loses_one_direction_until_the_retransmission, 0, 2);
    tcase_add_test(tests, late_bytes_outlive_their_sender);
    tcase_add_loop_test(tests, a_hook_sees_whole_requests, 0, 2);
    tcase_add_test(tests, a_look_up_takes_its_round_trips);
    tcase_add_test(tests, limits_refuse);
    add_table_test(tests, a_misdeed_ends_the_run_and_leaves_a_clean_slate, misdeeds);
}
