/* Ending a batch early at each stage, beside others. Its memory is freed at once, for ASan. */
#include "loop/loop.h"

#include <stdlib.h>

static uint64_t metric(const struct scene *scene, ringmc_metric which)
{
    return metric_of(scene->client, 0, which);
}

static void finish_on_first_connection(struct scene *scene, struct loop *loop)
{
    loop_run(loop);
    ck_assert_uint_eq(metric(scene, RINGMC_METRIC_CONNECTS), 1);
    loop_close(loop);
    scene_stop(scene);
}

START_TEST(what_was_not_sent_never_is)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(_i, scene->client);
    struct job *before = job_start(loop, RINGMC_OP_SET, "counter", "1");
    struct job *job = job_start(loop, RINGMC_OP_INCR, "counter", NULL);
    struct job *after = job_start(loop, RINGMC_OP_GET, "counter", NULL);
    job_cancel(job);
    job_cancel(job);
    assert_status(job_await(job), RINGMC_ECANCELED);
    expect_end(before, RINGMC_OK);
    expect_read(after, "1");

    job_cancel(job);
    ck_assert(!loop_turn(loop, false));
    job_submit(job);
    assert_ok(job_await(job));
    ck_assert_uint_eq(ringmc_entry_counter(job_entry(job, 0)), 2);
    job_free(job);
    finish_on_first_connection(scene, loop);
}
END_TEST

static const ringmc_status endings[] = {RINGMC_ECANCELED, RINGMC_ETIMEOUT};

START_TEST(what_was_sent_is_applied_in_its_order)
{
    const ringmc_status ending = endings[ROW_OF(_i)];
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(DRIVER_OF(_i), scene->client);
    loop_connect(loop);
    begin_outage(scene, 0, FROZEN);
    struct job *before = job_start(loop, RINGMC_OP_SET, "key", "a");
    struct job *job = job_new(loop);
    add_entry(job->batch, RINGMC_OP_GET, "key", NULL);
    add_entry(job->batch, RINGMC_OP_APPEND, "key", "b");
    add_entry(job->batch, RINGMC_OP_SET, "other", "v");
    assert_ok(ringmc_batch_add_per_server(job->batch, RINGMC_OP_STATS, NULL, NULL));
    /* Should a loaded machine let the deadline pass before the write, a longer one is tried. */
    for (uint32_t deadline_ms = 30; ringmc_entry_status(job_entry(job, 1)) != RINGMC_EUNCERTAIN;
         deadline_ms *= 4) {
        ringmc_batch_set_deadline_ms(job->batch, ending == RINGMC_ETIMEOUT ? deadline_ms : 0);
        const int64_t start_ms = now_ms();
        job_submit(job);
        if (ending == RINGMC_ECANCELED) {
            loop_send(loop);
            job_cancel(job);
        }
        assert_status(job_await(job), ending);
        require(ending == RINGMC_ECANCELED || now_ms() - start_ms >= deadline_ms);
    }
    assert_entry(job_entry(job, 2), ending);
    assert_entry(job_entry(job, 3), ending);
    job_free(job);

    struct job *after = job_start(loop, RINGMC_OP_APPEND, "key", "c");
    end_outage(scene, 0, FROZEN);
    expect_end(before, RINGMC_OK);
    expect_end(after, RINGMC_OK);
    expect_read(job_start(loop, RINGMC_OP_GET, "key", NULL), "abc");
    expect_read(job_start(loop, RINGMC_OP_GET, "other", NULL), "v");
    finish_on_first_connection(scene, loop);
}
END_TEST

START_TEST(answered_entries_keep_their_answers)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    struct loop *loop = loop_open(_i, scene->client);
    set_text(scene->client, key_on(scene->client, 0, 0), "kept");
    begin_outage(scene, 1, FROZEN);
    struct job *job = job_new(loop);
    add_entry(job->batch, RINGMC_OP_GET, key_on(scene->client, 0, 0), NULL);
    /* More than a batch may have in flight, so that some have not even started. */
    const char *stuck = key_on(scene->client, 1, 0);
    for (size_t i = 0; i < 10000; i++) {
        add_entry(job->batch, RINGMC_OP_GET, stuck, NULL);
    }
    job_submit(job);
    turn_until(loop, metric(scene, RINGMC_METRIC_HITS) == 1);
    struct job *behind = job_start(loop, RINGMC_OP_GET, key_on(scene->client, 0, 0), NULL);
    job_cancel(job);
    assert_status(job_await(job), RINGMC_ECANCELED);
    assert_hit(job_entry(job, 0), "kept");
    for (size_t i = 1; i <= 10000; i++) {
        assert_entry(job_entry(job, i), RINGMC_ECANCELED);
    }
    job_free(job);
    expect_read(behind, "kept");
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

/* Three batches share one multi-get, and the middle one leaves once `bytes` of the reply are in. */
static void cancel_after_bytes(struct scene *scene, struct loop *loop, size_t bytes,
                               const char *middle)
{
    const uint64_t received = metric(scene, RINGMC_METRIC_BYTES_RECEIVED);
    relay_trickle(scene->relays[0], bytes, PATIENCE_MS);
    struct job *before = job_start(loop, RINGMC_OP_GET, "a", NULL);
    struct job *job = job_new(loop);
    add_entry(job->batch, RINGMC_OP_GET, "b", NULL);
    add_entry(job->batch, RINGMC_OP_GET, "absent", NULL);
    add_entry(job->batch, RINGMC_OP_GET, "c", NULL);
    job_submit(job);
    struct job *after = job_start(loop, RINGMC_OP_GET, "b", NULL);
    while (metric(scene, RINGMC_METRIC_BYTES_RECEIVED) < received + bytes) {
        require(loop_turn(loop, false));
        sleep_ms(1);
    }
    job_cancel(job);
    (void)job_await(job);
    require(ringmc_entry_status(job_entry(job, 2)) == RINGMC_ECANCELED ||
            item_is(ringmc_entry_item(job_entry(job, 2)), TEXT("third")));
    if (ringmc_entry_status(job_entry(job, 0)) == RINGMC_OK) {
        assert_hit(job_entry(job, 0), middle);
    } else {
        assert_entry(job_entry(job, 0), RINGMC_ECANCELED);
        require(!ringmc_entry_item(job_entry(job, 0)));
    }
    job_free(job);
    relay_pass(scene->relays[0]);
    expect_read(before, "first");
    expect_read(after, middle);
}

static const char *const protocols[] = {"text", "binary"};

START_TEST(a_batch_may_leave_in_the_middle_of_a_reply)
{
    enum {
        LARGE = 200000
    };
    struct scene *scene = scene_start((struct staging){
        .servers = 1, .relayed = true, .settings = ARGS("protocol", protocols[ROW_OF(_i)])});
    struct loop *loop = loop_open(DRIVER_OF(_i), scene->client);
    expect_end(job_start(loop, RINGMC_OP_SET, "a", "first"), RINGMC_OK);
    expect_end(job_start(loop, RINGMC_OP_SET, "b", "second"), RINGMC_OK);
    expect_end(job_start(loop, RINGMC_OP_SET, "c", "third"), RINGMC_OK);
    /* Between them, the drivers stop at every byte. */
    for (size_t bytes = 1 + DRIVER_OF(_i); bytes < 80; bytes += DRIVER_COUNT) {
        cancel_after_bytes(scene, loop, bytes, "second");
    }
    const char *large = textf("%0*d", LARGE, 7);
    expect_end(job_start(loop, RINGMC_OP_SET, "b", large), RINGMC_OK);
    cancel_after_bytes(scene, loop, 70, large);
    finish_on_first_connection(scene, loop);
}
END_TEST

enum {
    HUGE_VALUE = 12 * 1024 * 1024
};

/* A set that the frozen server has taken a part of. */
static struct job *start_huge_set(struct scene *scene, struct loop *loop)
{
    struct job *job = job_new(loop);
    job->data = make_noise(HUGE_VALUE, 1);
    ringmc_entry_set_value(add_entry(job->batch, RINGMC_OP_SET, "huge", NULL), job->data,
                           HUGE_VALUE);
    job_submit(job);
    loop_send(loop);
    require(metric(scene, RINGMC_METRIC_BYTES_SENT) < HUGE_VALUE);
    return job;
}

static void drop_huge_set(struct job *job)
{
    assert_status(job_await(job), RINGMC_ECANCELED);
    explicit_bzero(job->data, HUGE_VALUE);
    free(job->data);
    job_free(job);
}

START_TEST(a_half_written_value_may_be_freed)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 1, .server_args = ARGS("-I", "16m")});
    struct loop *loop = loop_open(_i, scene->client);
    loop_connect(loop);
    begin_outage(scene, 0, FROZEN);
    struct job *before = job_start(loop, RINGMC_OP_ADD, "key", "1");
    struct job *job = start_huge_set(scene, loop);
    struct job *queued = job_start(loop, RINGMC_OP_INCR, "key", NULL);
    struct job *after = job_start(loop, RINGMC_OP_GET, "huge", NULL);
    (void)loop_turn(loop, false);
    job_cancel(job);
    job_cancel(queued);
    drop_huge_set(job);
    expect_end(queued, RINGMC_ECANCELED);

    end_outage(scene, 0, FROZEN);
    expect_end(before, RINGMC_OK);
    assert_ok(job_await(after));
    char *value = make_noise(HUGE_VALUE, 1);
    assert_hit_bytes(job_entry(after, 0), value, HUGE_VALUE);
    free(value);
    job_free(after);
    expect_read(job_start(loop, RINGMC_OP_GET, "key", NULL), "1");
    finish_on_first_connection(scene, loop);
}
END_TEST

START_TEST(teardown_leaves_a_half_written_value_unstored)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 1, .server_args = ARGS("-I", "16m")});
    struct loop *loop = loop_open(POLL, scene->client);
    loop_connect(loop);
    begin_outage(scene, 0, FROZEN);
    struct job *job = start_huge_set(scene, loop);
    loop_free_channel(loop);
    drop_huge_set(job);
    end_outage(scene, 0, FROZEN);
    await_calm(scene);
    ck_assert_ptr_null(get_text(scene->client, "huge"));
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(a_cancelled_write_does_not_take_the_next_ones_replicas)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .settings = ARGS("replicas", "2")});
    struct loop *loop = loop_open(_i, scene->client);
    loop_connect(loop);
    begin_outage(scene, 0, FROZEN);
    begin_outage(scene, 1, FROZEN);
    struct job *job = job_start(loop, RINGMC_OP_SET, "key", "old");
    loop_send(loop);
    job_cancel(job);
    expect_end(job, RINGMC_ECANCELED);
    end_outage(scene, 0, FROZEN);
    end_outage(scene, 1, FROZEN);
    /* The loop stands still, so the clean-up is over before it reads the dropped replies. */
    await_calm(scene);

    expect_end(job_start(loop, RINGMC_OP_SET, "key", "new"), RINGMC_OK);
    await_calm(scene);
    ck_assert_pstr_eq(server_item(&scene->pool->servers[0], "key").value, "new");
    ck_assert_pstr_eq(server_item(&scene->pool->servers[1], "key").value, "new");
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(a_cancelled_read_does_not_lose_the_item_that_it_was_moving)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    const struct server *old_home = &scene->pool->servers[0];
    const struct server *new_home = &scene->pool->servers[1];
    server_put(old_home, "key", "moving");
    server_put(old_home, "warm-up", "v");
    assert_ok(
        ringmc_client_set_servers(scene->client, scene->addresses[1], scene->addresses[0], NULL));
    struct loop *loop = loop_open(_i, scene->client);
    expect_read(job_start(loop, RINGMC_OP_GET, "warm-up", NULL), "v");

    /* The new home misses, the old one has it, and the copy is then held on its way. */
    relay_cut(scene->relays[0]);
    struct job *job = job_start(loop, RINGMC_OP_GET, "key", NULL);
    turn_until(loop, relay_counts(scene->relays[0]).held_bytes > 0);
    relay_cut(scene->relays[1]);
    relay_pass(scene->relays[0]);
    turn_until(loop, relay_counts(scene->relays[1]).held_bytes > 0);
    job_cancel(job);
    expect_end(job, RINGMC_ECANCELED);
    relay_pass(scene->relays[1]);
    loop_run(loop);
    await_calm(scene);

    /* Nobody has checked that copy against a delete, so it must not stay. */
    ck_assert_ptr_null(server_item(new_home, "key").value);
    expect_read(job_start(loop, RINGMC_OP_GET, "key", NULL), "moving");
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

void add_cancel_tests(TCase *tests)
{
    add_loop_test(tests, what_was_not_sent_never_is);
    add_loop_table_test(tests, what_was_sent_is_applied_in_its_order, endings);
    add_loop_test(tests, answered_entries_keep_their_answers);
    add_loop_table_test(tests, a_batch_may_leave_in_the_middle_of_a_reply, protocols);
    add_loop_test(tests, a_half_written_value_may_be_freed);
    tcase_add_test(tests, teardown_leaves_a_half_written_value_unstored);
    add_loop_test(tests, a_cancelled_write_does_not_take_the_next_ones_replicas);
    add_loop_test(tests, a_cancelled_read_does_not_lose_the_item_that_it_was_moving);
}
