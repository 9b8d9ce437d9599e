/* Submitting: what is accepted, when it is written, and what a channel waits for. */
#include "loop/loop.h"

START_TEST(a_batch_gets_its_results_and_the_loop_ends)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    struct loop *loop = loop_open(_i, scene->client);
    ck_assert(!loop_turn(loop, true));

    struct job *job = job_new(loop);
    for (size_t server = 0; server < 2; server++) {
        add_entry(job->batch, RINGMC_OP_SET, key_on(scene->client, server, 0), "41");
        add_entry(job->batch, RINGMC_OP_INCR, key_on(scene->client, server, 0), NULL);
        add_entry(job->batch, RINGMC_OP_GET, key_on(scene->client, server, 0), NULL);
    }
    add_entry(job->batch, RINGMC_OP_GET, "absent", NULL);
    add_entry(job->batch, RINGMC_OP_GET, "bad key", NULL);
    for (size_t run = 1; run <= 2; run++) {
        job_submit(job);
        ck_assert_uint_eq(ringmc_channel_pending(loop->channel), 8);
        loop_run(loop);
        ck_assert_uint_eq(loop->completions, run);
        ck_assert_uint_eq(ringmc_channel_pending(loop->channel), 0);
        assert_status(job->status, RINGMC_EKEY);
        assert_hit(job_entry(job, 2), "42");
        assert_hit(job_entry(job, 5), "42");
        assert_entry(job_entry(job, 6), RINGMC_MISS);
    }
    ck_assert_uint_eq(metric_of(scene->client, 0, RINGMC_METRIC_CONNECTS), 1);

    ringmc_batch_clear(job->batch);
    job_submit(job);
    expect_end(job, RINGMC_OK);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static void never_done(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)data;
    (void)batch;
    ck_abort_msg("a refused batch ended with '%s'", ringmc_status_text(status));
}

START_TEST(a_refused_batch_gets_no_callback)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(_i, scene->client);
    struct loop *other = loop_open(_i, scene->client);
    ringmc_client *stranger = make_client(scene->pool->list, NULL);
    ringmc_batch *foreign = ringmc_batch_new(stranger);
    ringmc_error error;
    assert_status(ringmc_channel_submit(loop->channel, foreign, never_done, NULL, &error),
                  RINGMC_EINVAL);
    assert_contains(error.message, "this client");
    assert_status(ringmc_channel_submit(loop->channel, NULL, never_done, NULL, NULL),
                  RINGMC_EINVAL);

    struct job *job = job_start(loop, RINGMC_OP_GET, "key", NULL);
    assert_status(ringmc_channel_submit(loop->channel, job->batch, never_done, NULL, &error),
                  RINGMC_EINVAL);
    assert_contains(error.message, "running");
    assert_status(ringmc_channel_submit(other->channel, job->batch, never_done, NULL, NULL),
                  RINGMC_EINVAL);
    assert_status(ringmc_batch_run(job->batch, NULL), RINGMC_EINVAL);
    ringmc_channel_cancel(other->channel, job->batch);
    assert_ok(job_await(job));
    assert_status(ringmc_channel_submit(loop->channel, job->batch, NULL, NULL, NULL),
                  RINGMC_EINVAL);
    ck_assert_uint_eq(ringmc_channel_pending(loop->channel), 0);

    ringmc_channel *channel = loop->channel;
    assert_status(ringmc_channel_new(stranger, NULL, NULL, NULL, &channel, NULL), RINGMC_EINVAL);
    ck_assert_ptr_null(channel);
    ringmc_channel_free(NULL);

    job_free(job);
    ringmc_batch_free(foreign);
    ringmc_client_free(stranger);
    loop_close(other);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(the_requests_of_a_turn_share_one_write_per_server)
{
    struct scene *scene = scene_start((struct staging){.servers = 3});
    struct loop *loop = loop_open(_i, scene->client);
    loop_connect(loop);
    const size_t before = socket_writes();
    struct job *jobs[300];
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        jobs[i] = job_start(loop, i % 2 ? RINGMC_OP_GET : RINGMC_OP_SET, textf("key:%zu", i), "v");
    }
    ck_assert_uint_eq(socket_writes(), before);
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        expect_end(jobs[i], RINGMC_OK);
    }
    ck_assert_uint_eq(socket_writes() - before, 3);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static void submit_follower(struct job *job)
{
    job->data = job_start(job->loop, RINGMC_OP_GET, "follower", NULL);
}

START_TEST(so_do_those_that_follow_the_replies_of_several_servers)
{
    struct scene *scene = scene_start((struct staging){.servers = 3, .relayed = true});
    struct loop *loop = loop_open(_i, scene->client);
    loop_connect(loop);
    struct job *jobs[3];
    size_t replied[3];
    for (size_t server = 0; server < 3; server++) {
        relay_cut_replies(scene->relays[server]);
        replied[server] = relay_counts(scene->relays[server]).reply_bytes;
        jobs[server] = job_start(loop, RINGMC_OP_GET, key_on(scene->client, server, 0), NULL);
        jobs[server]->then = submit_follower;
    }
    loop_send(loop);
    for (size_t server = 0; server < 3; server++) {
        relay_pass(scene->relays[server]);
        wait_until(relay_counts(scene->relays[server]).reply_bytes > replied[server]);
    }
    const size_t before = socket_writes();
    loop_run(loop);
    ck_assert_uint_eq(socket_writes() - before, 1);
    for (size_t server = 0; server < 3; server++) {
        expect_read(jobs[server]->data, NULL);
        job_free(jobs[server]);
    }
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static struct job *job_of_gets(struct loop *loop, size_t count)
{
    struct job *job = job_new(loop);
    for (size_t i = 0; i < count; i++) {
        add_entry(job->batch, RINGMC_OP_GET, "key", NULL);
    }
    return job;
}

START_TEST(queue_max_pushes_back)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 1, .settings = ARGS("queue-max", "10")});
    struct loop *loop = loop_open(_i, scene->client);
    struct job *six = job_of_gets(loop, 6);
    struct job *five = job_of_gets(loop, 5);
    struct job *four = job_of_gets(loop, 4);
    struct job *huge = job_of_gets(loop, 20000);
    ringmc_error error;
    job_submit(six);
    assert_status(job_try(five, &error), RINGMC_EBUSY);
    assert_contains(error.message, "6 entries are pending; queue-max is 10");
    job_submit(four);
    job_cancel(six);
    ck_assert_uint_eq(ringmc_channel_pending(loop->channel), 10);
    assert_status(job_try(five, NULL), RINGMC_EBUSY);
    expect_end(six, RINGMC_ECANCELED);
    job_submit(five);
    assert_status(job_try(huge, NULL), RINGMC_EBUSY);
    expect_end(four, RINGMC_OK);
    assert_ok(job_await(five));

    job_submit(huge);
    assert_status(job_try(five, NULL), RINGMC_EBUSY);
    expect_end(huge, RINGMC_OK);
    ck_assert_uint_eq(loop->completions, 4);
    job_free(five);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(a_refused_watch_fails_the_requests_and_blames_no_server)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(POLL, scene->client);
    for (size_t round = 0; round < 2; round++) {
        loop->refuses_watches = true;
        expect_end(job_start(loop, RINGMC_OP_GET, "key", NULL), RINGMC_ENOMEM);
        ck_assert(!loop_turn(loop, false));
        loop->refuses_watches = false;
        expect_read(job_start(loop, RINGMC_OP_GET, "key", NULL), NULL);
    }
    ck_assert_uint_eq(metric_of(scene->client, 0, RINGMC_METRIC_EJECTIONS), 0);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

START_TEST(calls_that_were_not_asked_for_do_no_harm)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(_i, scene->client);
    struct job *job = job_start(loop, RINGMC_OP_GET, "bad key", NULL);
    loop->may_call_back = true;
    ringmc_channel_process(loop->channel, -1, 0);
    ck_assert(!job->is_running);
    ringmc_channel_process(loop->channel, 1000, RINGMC_READABLE);
    job_free(job);
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

static void use_own_channel(void *data)
{
    struct loop *loop = loop_open(POLL, data);
    expect_end(job_start(loop, RINGMC_OP_SET, "child", "was here"), RINGMC_OK);
    loop_close(loop);
}

START_TEST(a_forked_child_makes_its_own_channel)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
    struct loop *loop = loop_open(_i, scene->client);
    set_text(scene->client, "parent", "waits");
    struct job *job = job_start(loop, RINGMC_OP_GET, "parent", NULL);
    loop_send(loop);
    struct process child = fork_child(use_own_channel, scene->client);
    ck_assert_int_eq(process_wait(&child), 0);
    expect_read(job, "waits");
    expect_read(job_start(loop, RINGMC_OP_GET, "child", NULL), "was here");
    loop_close(loop);
    scene_stop(scene);
}
END_TEST

void add_submit_tests(TCase *tests)
{
    add_loop_test(tests, a_batch_gets_its_results_and_the_loop_ends);
    add_loop_test(tests, a_refused_batch_gets_no_callback);
    add_loop_test(tests, the_requests_of_a_turn_share_one_write_per_server);
    add_loop_test(tests, so_do_those_that_follow_the_replies_of_several_servers);
    add_loop_test(tests, queue_max_pushes_back);
    tcase_add_test(tests, a_refused_watch_fails_the_requests_and_blames_no_server);
    add_loop_test(tests, calls_that_were_not_asked_for_do_no_harm);
    add_loop_test(tests, a_forked_child_makes_its_own_channel);
}
