#include "loop/loop.h"

#include <stdlib.h>

struct loop *loop_open(int driver, ringmc_client *client)
{
    static const struct driver *const drivers[] = {&poll_driver, &libuv_driver, &libevent_driver};
    struct loop *loop = calloc(1, sizeof *loop);
    if (!loop) {
        abort();
    }
    loop->driver = drivers[driver];
    loop->client = client;
    loop->driver->open(loop);
    return loop;
}

void loop_free_channel(struct loop *loop)
{
    const bool could_call_back = loop->may_call_back;
    loop->may_call_back = true;
    loop->is_freed = true;
    loop->driver->free_channel(loop);
    loop->may_call_back = could_call_back;
}

void loop_close(struct loop *loop)
{
    if (!loop->is_freed) {
        loop_free_channel(loop);
    }
    loop->driver->close(loop);
    free(loop);
}

bool loop_turn(struct loop *loop, bool may_wait)
{
    const int64_t start_ms = now_ms();
    loop->may_call_back = true;
    const bool has_more = loop->driver->turn(loop, may_wait);
    loop->may_call_back = false;
    /* Else a lost wake-up would pass, once the timeout had made up for it. */
    require(now_ms() - start_ms < PATIENCE_MS / 2);
    return has_more;
}

void loop_run(struct loop *loop)
{
    while (loop_turn(loop, true)) {
    }
}

struct job *job_new(struct loop *loop)
{
    struct job *job = calloc(1, sizeof *job);
    if (!job) {
        abort();
    }
    job->loop = loop;
    job->batch = ringmc_batch_new(loop->client);
    return job;
}

void job_free(struct job *job)
{
    require(!job->is_running);
    ringmc_batch_free(job->batch);
    free(job);
}

static ringmc_status first_failure(const ringmc_batch *batch)
{
    for (size_t i = 0; i < ringmc_batch_count(batch); i++) {
        const ringmc_status status = ringmc_entry_status(ringmc_batch_entry(batch, i));
        if (status < 0) {
            return status;
        }
    }
    return RINGMC_OK;
}

static void on_done(void *data, ringmc_batch *batch, ringmc_status status)
{
    struct job *job = data;
    require(job->is_running);
    require(job->loop->may_call_back);
    require(batch == job->batch);
    assert_status(status, first_failure(batch));
    job->is_running = false;
    job->status = status;
    job->place = ++job->loop->completions;
    if (job->then) {
        job->then(job);
    }
}

ringmc_status job_try(struct job *job, ringmc_error *error)
{
    const size_t completions = job->loop->completions;
    const ringmc_status status =
        ringmc_channel_submit(job->loop->channel, job->batch, on_done, job, error);
    require(job->loop->completions == completions);
    job->is_running |= status == RINGMC_OK;
    return status;
}

void job_submit(struct job *job)
{
    assert_ok(job_try(job, NULL));
}

void job_cancel(struct job *job)
{
    const size_t completions = job->loop->completions;
    ringmc_channel_cancel(job->loop->channel, job->batch);
    require(job->loop->completions == completions);
}

struct job *job_start(struct loop *loop, ringmc_op op, const char *key, const char *value)
{
    struct job *job = job_new(loop);
    add_entry(job->batch, op, key, value);
    job_submit(job);
    return job;
}

ringmc_entry *job_entry(const struct job *job, size_t index)
{
    return ringmc_batch_entry(job->batch, index);
}

ringmc_status job_await(struct job *job)
{
    while (job->is_running) {
        const bool has_more = loop_turn(job->loop, true);
        require(has_more || !job->is_running);
    }
    return job->status;
}

void expect_end_at(struct job *job, ringmc_status status, const char *file, int line)
{
    assert_status_at(job_await(job), status, "the batch", file, line);
    job_free(job);
}

void expect_read_at(struct job *job, const char *text, const char *file, int line)
{
    (void)job_await(job);
    if (text) {
        assert_hit_at(job_entry(job, 0), TEXT(text), file, line);
    } else {
        assert_entry_at(job_entry(job, 0), RINGMC_MISS, file, line);
    }
    job_free(job);
}

void loop_connect(struct loop *loop)
{
    struct job *job = job_new(loop);
    assert_ok(ringmc_batch_add_per_server(job->batch, RINGMC_OP_VERSION, NULL, NULL));
    job_submit(job);
    expect_end(job, RINGMC_OK);
}

void loop_send(struct loop *loop)
{
    const size_t before = socket_writes();
    turn_until(loop, socket_writes() > before);
}

void add_tests(TCase *tests)
{
    add_submit_tests(tests);
    add_trace_tests(tests);
    add_callback_tests(tests);
    add_cancel_tests(tests);
    add_order_tests(tests);
    add_fault_tests(tests);
    add_allocation_tests(tests);
    add_mix_tests(tests);
}
