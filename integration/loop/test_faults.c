/* Servers that fail under a loop. */
#include "loop/loop.h"

#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    REQUESTS = 1000,
    TICK_MS = 10
};

/* Turn until the timer has fired once more, and keep the longest time that this took. */
static void await_tick(struct loop *loop, int64_t *last_ms, int64_t *longest_ms)
{
    for (const size_t ticks = loop->ticks; loop->ticks == ticks;) {
        require(loop_turn(loop, true));
    }
    const int64_t gap_ms = now_ms() - *last_ms;
    *last_ms += gap_ms;
    *longest_ms = gap_ms > *longest_ms ? gap_ms : *longest_ms;
}

/* The timeout is a minute, so a call that waited for the frozen server would fail loop_turn(). */
START_TEST(a_frozen_server_holds_up_neither_a_timer_nor_the_others)
{
    struct scene *scene = scene_start((struct staging){.servers = 3});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, REQUESTS, "value");
    ringmc_batch_free(batch);
    begin_outage(scene, 0, FROZEN);

    struct loop *loop = loop_open(_i, scene->client);
    loop->driver->tick_every(loop, TICK_MS);
    int64_t last_ms = now_ms();
    int64_t longest_ms = 0;
    struct job *jobs[REQUESTS];
    bool is_stuck[REQUESTS];
    size_t stuck = 0;
    for (size_t i = 0; i < REQUESTS; i++) {
        const char *key = textf("key:%zu", i);
        is_stuck[i] = route_of(scene->client, key) == 0;
        stuck += is_stuck[i];
        jobs[i] = job_start(loop, RINGMC_OP_GET, key, NULL);
    }
    while (loop->completions < REQUESTS - stuck || loop->ticks < 10) {
        await_tick(loop, &last_ms, &longest_ms);
    }
    require(stuck > 0 && ringmc_channel_pending(loop->channel) == stuck);

    end_outage(scene, 0, FROZEN);
    while (loop->completions < REQUESTS) {
        await_tick(loop, &last_ms, &longest_ms);
    }
    for (size_t i = 0; i < REQUESTS; i++) {
        require(is_stuck[i] == (jobs[i]->place > REQUESTS - stuck));
        expect_read(jobs[i], "value");
    }
    printf("%s: the longest gap of a %d ms timer was %d ms\n", loop->driver->name, TICK_MS,
           (int)longest_ms);
    loop->driver->tick_every(loop, 0);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(the_timeout_ejects_it_while_the_timer_runs)
{
    struct scene *scene = scene_start(
        (struct staging){.servers = 1, .settings = ARGS("timeout", "100ms", "deadline", "60s")});
    begin_outage(scene, 0, FROZEN);
    struct loop *loop = loop_open(_i, scene->client);
    loop->driver->tick_every(loop, TICK_MS);
    struct job *jobs[REQUESTS];
    for (size_t i = 0; i < REQUESTS; i++) {
        jobs[i] = job_start(loop, RINGMC_OP_GET, textf("key:%zu", i), NULL);
    }
    for (size_t i = 0; i < REQUESTS; i++) {
        expect_end(jobs[i], RINGMC_ETIMEOUT);
    }
    ck_assert_uint_gt(loop->ticks, 0);
    ck_assert(!is_up(scene, 0));
    loop->driver->tick_every(loop, 0);
    loop_run(loop);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(it_is_found_out_even_if_every_caller_has_left)
{
    struct scene *scene = scene_start(
        (struct staging){.servers = 1, .settings = ARGS("timeout", "100ms", "deadline", "60s")});
    begin_outage(scene, 0, FROZEN);
    struct loop *loop = loop_open(_i, scene->client);
    struct job *job = job_start(loop, RINGMC_OP_SET, "key", "v");
    loop_send(loop);
    job_cancel(job);
    loop_run(loop);
    ck_assert_int_lt(job->status, 0);
    ck_assert(!is_up(scene, 0));
    job_free(job);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

/*
 * The request fits the client's socket, so only the kernel knows that it moves. The test is the
 * server, and takes more than its small buffer holds between any two turns, however late they are.
 */
START_TEST(a_slow_upload_is_no_silence)
{
    enum {
        STEP = 4096,
        STEPS = 6,
        PAUSE_MS = 60
    };
    struct endpoint endpoint;
    require(endpoint_reserve(&endpoint, false));
    const int listener = endpoint_listen(&endpoint);
    require(setsockopt(listener, SOL_SOCKET, SO_RCVBUF, &(const int){1}, sizeof(int)) == 0);
    ringmc_client *client = make_client(endpoint.address, ARGS("timeout", "200ms"));
    struct loop *loop = loop_open(POLL, client);
    struct job *job = job_start(loop, RINGMC_OP_SET, "k", textf("%0*d", STEP * STEPS, 0));
    loop_send(loop);
    ck_assert_uint_gt(metric_of(client, 0, RINGMC_METRIC_BYTES_SENT), STEP * STEPS);

    const int server = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    for (size_t step = 0; step < STEPS; step++) {
        sleep_ms(PAUSE_MS);
        char bytes[STEP];
        ck_assert_int_eq(recv(server, bytes, STEP, MSG_WAITALL), STEP);
        require(step + 1 < STEPS || write(server, TEXT("STORED\r\n")) > 0);
        (void)loop_turn(loop, false);
    }
    expect_end(job, RINGMC_OK);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_TIMEOUTS), 0);
    loop_close(loop);
    ringmc_client_free(client);
    close(server);
    close(listener);
    endpoint_release(&endpoint);
}
END_TEST

/* Both are there when the loop next looks, which libuv reports as an error, and only once. */
START_TEST(half_a_reply_and_a_reset_are_followed_by_a_second_try)
{
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    struct loop *loop = loop_open(_i, scene->client);
    expect_end(job_start(loop, RINGMC_OP_SET, "key", "1"), RINGMC_OK);
    relay_reset_after_reply_bytes(scene->relays[0], 5);
    begin_outage(scene, 0, FROZEN);
    struct job *get = job_start(loop, RINGMC_OP_GET, "key", NULL);
    struct job *append = job_start(loop, RINGMC_OP_APPEND, "other", "v");
    loop_send(loop);
    end_outage(scene, 0, FROZEN);
    wait_until(relay_counts(scene->relays[0]).open == 0);
    expect_read(get, "1");
    expect_end(append, RINGMC_EUNCERTAIN);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static bool is_up_after_a_get(struct scene *scene, struct loop *loop, size_t server)
{
    expect_read(job_start(loop, RINGMC_OP_GET, "nudge", NULL), NULL);
    return is_up(scene, server);
}

START_TEST(keys_fail_over_and_come_back_without_stale_values)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    struct loop *loop = loop_open(_i, scene->client);
    const char *key = key_on(scene->client, 0, 0);
    expect_end(job_start(loop, RINGMC_OP_SET, key, "old"), RINGMC_OK);
    begin_outage(scene, 0, REFUSING);
    expect_end(job_start(loop, RINGMC_OP_SET, key, "new"), RINGMC_OK);
    expect_read(job_start(loop, RINGMC_OP_GET, key, NULL), "new");
    ck_assert(!is_up(scene, 0));
    loop_run(loop);

    end_outage(scene, 0, REFUSING);
    wait_until(is_up_after_a_get(scene, loop, 0));
    expect_read(job_start(loop, RINGMC_OP_GET, key, NULL), NULL);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static struct job *start_on_keys(struct loop *loop, ringmc_op op, size_t count)
{
    struct job *job = job_new(loop);
    for (size_t i = 0; i < count; i++) {
        add_entry(job->batch, op, textf("key:%zu", i), textf("value:%zu", i));
    }
    job_submit(job);
    return job;
}

static void expect_all_hits(struct job *job)
{
    assert_ok(job_await(job));
    for (size_t i = 0; i < ringmc_batch_count(job->batch); i++) {
        assert_hit(job_entry(job, i), textf("value:%zu", i));
    }
    job_free(job);
}

START_TEST(replicas_lose_no_hit_to_a_kill_under_the_requests)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 3, .settings = ARGS("replicas", "2")});
    struct loop *loop = loop_open(_i, scene->client);
    expect_end(start_on_keys(loop, RINGMC_OP_SET, 200), RINGMC_OK);
    begin_outage(scene, 1, FROZEN);
    struct job *job = start_on_keys(loop, RINGMC_OP_GET, 200);
    loop_send(loop);
    begin_outage(scene, 1, KILLED);
    expect_all_hits(job);
    ck_assert(!is_up(scene, 1));
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(keys_that_have_moved_are_fetched_from_the_previous_list)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    struct loop *loop = loop_open(_i, scene->client);
    assert_ok(ringmc_client_set_servers(scene->client, scene->addresses[0], NULL, NULL));
    expect_end(start_on_keys(loop, RINGMC_OP_SET, 200), RINGMC_OK);
    assert_ok(
        ringmc_client_set_servers(scene->client, scene->pool->list, scene->addresses[0], NULL));
    expect_all_hits(start_on_keys(loop, RINGMC_OP_GET, 200));
    ck_assert_uint_gt(server_stat(&scene->pool->servers[1], "curr_items"), 0);
    assert_ok(ringmc_client_set_servers(scene->client, scene->pool->list, NULL, NULL));
    expect_all_hits(start_on_keys(loop, RINGMC_OP_GET, 200));
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

void add_fault_tests(TCase *tests)
{
    add_loop_test(tests, a_frozen_server_holds_up_neither_a_timer_nor_the_others);
    add_loop_test(tests, the_timeout_ejects_it_while_the_timer_runs);
    add_loop_test(tests, it_is_found_out_even_if_every_caller_has_left);
    tcase_add_test(tests, a_slow_upload_is_no_silence);
    add_loop_test(tests, half_a_reply_and_a_reset_are_followed_by_a_second_try);
    add_loop_test(tests, keys_fail_over_and_come_back_without_stale_values);
    add_loop_test(tests, replicas_lose_no_hit_to_a_kill_under_the_requests);
    add_loop_test(tests, keys_that_have_moved_are_fetched_from_the_previous_list);
}
