/* What a callback may do, and teardown. */
#include "loop/loop.h"

static void count_to_ten(struct job *job)
{
    const uint64_t count = ringmc_entry_counter(job_entry(job, 0));
    if (count == 5) {
        ringmc_batch_clear(job->batch);
        add_entry(job->batch, RINGMC_OP_INCR, "counter", NULL);
    }
    job_cancel(job);
    ck_assert_uint_eq(ringmc_channel_pending(job->loop->channel), 0);
    if (count < 10) {
        job_submit(job);
    } else {
        ck_assert_str_eq(get_text(job->loop->client, "counter"), "10");
        job_free(job);
    }
}

START_TEST(it_may_read_clear_submit_and_free_its_batch_and_make_blocking_calls)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(_i, scene->client);
    set_text(scene->client, "counter", "0");
    job_start(loop, RINGMC_OP_INCR, "counter", NULL)->then = count_to_ten;
    loop_run(loop);
    ck_assert_uint_eq(loop->completions, 10);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static void submit_until_tick(struct job *job)
{
    if (job->loop->ticks == 0) {
        job_submit(job);
    }
}

START_TEST(a_batch_that_fails_at_once_for_ever_does_not_starve_the_loop)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(_i, scene->client);
    loop->driver->tick_every(loop, 5);
    struct job *job = job_start(loop, RINGMC_OP_GET, "bad key", NULL);
    job->then = submit_until_tick;
    expect_end(job, RINGMC_EKEY);
    ck_assert_uint_gt(loop->ticks, 0);
    loop->driver->tick_every(loop, 0);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

/* When `first` is called back, `twin` has ended but not heard of it, and `stuck` never would. */
struct cast {
    struct scene *scene;
    struct loop *loop;
    struct job *first;
    struct job *twin;
    struct job *stuck;
    struct job *late;
};

static void raise_cast(struct cast *cast, int driver, void (*then)(struct job *job))
{
    cast->scene = scene_start((struct staging){.servers = 2});
    cast->loop = loop_open(driver, cast->scene->client);
    loop_connect(cast->loop);
    begin_outage(cast->scene, 1, FROZEN);
    cast->stuck = job_start(cast->loop, RINGMC_OP_INCR, key_on(cast->scene->client, 1, 0), NULL);
    cast->first = job_start(cast->loop, RINGMC_OP_GET, key_on(cast->scene->client, 0, 0), NULL);
    cast->twin = job_start(cast->loop, RINGMC_OP_GET, key_on(cast->scene->client, 0, 1), NULL);
    cast->first->then = then;
    cast->first->data = cast;
}

static void dismiss_cast(struct cast *cast)
{
    expect_end(cast->first, RINGMC_OK);
    expect_end(cast->twin, RINGMC_OK);
    expect_end(cast->stuck, RINGMC_EUNCERTAIN);
    loop_close(cast->loop);
    scene_stop(cast->scene);
}

static void submit_and_cancel_others(struct job *job)
{
    struct cast *cast = job->data;
    require(cast->twin->is_running);
    job_cancel(cast->twin);
    job_cancel(cast->stuck);
    cast->late = job_start(job->loop, RINGMC_OP_GET, key_on(job->loop->client, 0, 2), NULL);
}

START_TEST(it_may_submit_and_cancel_others)
{
    struct cast cast;
    raise_cast(&cast, _i, submit_and_cancel_others);
    assert_ok(job_await(cast.first));
    expect_read(cast.late, NULL);
    dismiss_cast(&cast);
}
END_TEST

static void free_the_channel(struct job *job)
{
    struct cast *cast = job->data;
    const size_t completions = job->loop->completions;
    cast->late = job_start(job->loop, RINGMC_OP_SET, key_on(job->loop->client, 0, 2), "v");
    loop_free_channel(job->loop);
    require(job->loop->completions == completions);
    job_cancel(cast->stuck);
    assert_status(job_try(job, NULL), RINGMC_ECANCELED);
}

START_TEST(it_may_free_the_channel)
{
    struct cast cast;
    raise_cast(&cast, _i, free_the_channel);
    assert_ok(job_await(cast.first));
    ck_assert(!cast.twin->is_running && !cast.stuck->is_running && !cast.late->is_running);
    expect_end(cast.late, RINGMC_ECANCELED);
    ck_assert_uint_eq(server_stat(&cast.scene->pool->servers[0], "cmd_set"), 0);
    dismiss_cast(&cast);
}
END_TEST

static void meddle_in_teardown(struct job *job)
{
    ringmc_error error;
    assert_status(job_try(job, &error), RINGMC_ECANCELED);
    assert_contains(error.message, "being freed");
    job_cancel(job->data);
    loop_free_channel(job->loop);
}

static const char *const replica_counts[] = {"1", "2"};

START_TEST(teardown_ends_every_batch_once)
{
    struct scene *scene = scene_start(
        (struct staging){.servers = 2, .settings = ARGS("replicas", replica_counts[ROW_OF(_i)])});
    struct loop *loop = loop_open(DRIVER_OF(_i), scene->client);
    loop_connect(loop);
    begin_outage(scene, 0, FROZEN);
    begin_outage(scene, 1, FROZEN);
    struct job *jobs[7];
    jobs[0] = job_start(loop, RINGMC_OP_INCR, "counter", NULL);
    jobs[1] = job_start(loop, RINGMC_OP_SET, "key", "v");
    jobs[2] = job_start(loop, RINGMC_OP_GET, "key", NULL);
    jobs[3] = job_start(loop, RINGMC_OP_GET, "other", NULL);
    loop_send(loop);
    job_cancel(jobs[3]);
    jobs[4] = job_start(loop, RINGMC_OP_INCR, "unsent", NULL);
    jobs[5] = job_start(loop, RINGMC_OP_GET, "key", NULL);
    jobs[6] = job_new(loop);
    job_submit(jobs[6]);
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        jobs[i]->then = meddle_in_teardown;
        jobs[i]->data = jobs[(i + 1) % COUNT_OF(jobs)];
    }
    loop_free_channel(loop);
    ck_assert_uint_eq(loop->completions, 1 + COUNT_OF(jobs));
    assert_contains(ringmc_entry_message(job_entry(jobs[1], 0)), "the channel was freed");
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        expect_end(jobs[i], i == 0 ? RINGMC_EUNCERTAIN : i == 6 ? RINGMC_OK : RINGMC_ECANCELED);
    }
    loop_close(loop);
    ck_assert(is_up(scene, 0) && is_up(scene, 1));
    scene_stop(scene);
}
END_TEST

START_TEST(teardown_closes_the_connections)
{
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    struct loop *loop = loop_open(_i, scene->client);
    loop_connect(loop);
    ck_assert_uint_eq(relay_counts(scene->relays[0]).open, 1);
    loop_free_channel(loop);
    wait_until(relay_counts(scene->relays[0]).open == 0);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

void add_callback_tests(TCase *tests)
{
    add_loop_test(tests, it_may_read_clear_submit_and_free_its_batch_and_make_blocking_calls);
    add_loop_test(tests, a_batch_that_fails_at_once_for_ever_does_not_starve_the_loop);
    add_loop_test(tests, it_may_submit_and_cancel_others);
    add_loop_test(tests, it_may_free_the_channel);
    add_loop_table_test(tests, teardown_ends_every_batch_once, replica_counts);
    add_loop_test(tests, teardown_closes_the_connections);
}
