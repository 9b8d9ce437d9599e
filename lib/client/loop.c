/* The non-blocking way to drive a channel. */
#include "base/clock.h"
#include "base/error.h"
#include "client/running.h"

#include <inttypes.h>

/* The timer's setting while something that was submitted or cancelled waits for it. */
enum {
    NEXT_TURN = 0
};

ringmc_status ringmc_channel_new(ringmc_client *client, ringmc_watch_fn *watch,
                                 ringmc_timer_fn *timer, void *data, ringmc_channel **channel,
                                 ringmc_error *error)
{
    *channel = NULL;
    if (!watch || !timer) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "a channel needs both callbacks");
    }
    ringmc_client_enter(client);
    ringmc_channel *made = ringmc_channel_create(client, RINGMC_CHANNEL_LOOP);
    if (!made) {
        return RINGMC_FAIL_NOMEM(error);
    }
    made->watches.tell = watch;
    made->watches.tell_data = data;
    made->loop = (struct ringmc_loop){.set_timer = timer, .data = data, .timer = RINGMC_NEVER};
    *channel = made;
    return RINGMC_OK;
}

static void replace_timer(ringmc_channel *channel, int64_t when)
{
    channel->loop.timer = when;
    channel->loop.set_timer(channel->loop.data, ringmc_wait_ms(channel->now, when));
}

static void set_timer(ringmc_channel *channel, int64_t when)
{
    const struct ringmc_loop *loop = &channel->loop;
    /* One that is merely early costs an idle turn, which is less than moving it for every reply. */
    if (when < loop->timer || (when == RINGMC_NEVER && loop->timer != RINGMC_NEVER)) {
        replace_timer(channel, when);
    }
}

static void report_ended(struct ringmc_loop *loop)
{
    /* Not those that the callbacks add, or the loop might never get its turn back. */
    ringmc_batch *batch = loop->first_ended;
    loop->first_ended = NULL;
    while (batch) {
        ringmc_batch *next = batch->next;
        loop->pending -= batch->count;
        batch->channel = NULL;
        batch->on_done(batch->done_data, batch, ringmc_batch_result(batch, NULL));
        batch = next;
    }
}

static ringmc_status check_submission(const ringmc_channel *channel, ringmc_batch *batch,
                                      ringmc_done_fn *done, ringmc_error *error)
{
    const size_t pending = channel->loop.pending;
    const uint32_t most = channel->options->queue_max;
    if (channel->loop.is_closing) {
        return RINGMC_FAIL(error, RINGMC_ECANCELED, "the channel is being freed");
    }
    if (!done || !batch || batch->client != channel->client) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "give a callback, and a batch of this client");
    }
    if (!batch->channel && pending > 0 && pending + batch->count > most) {
        return RINGMC_FAIL(error, RINGMC_EBUSY,
                           "busy: %zu entries are pending; queue-max is %" PRIu32, pending, most);
    }
    return ringmc_batch_check(batch, error);
}

ringmc_status ringmc_channel_submit(ringmc_channel *channel, ringmc_batch *batch,
                                    ringmc_done_fn *done, void *data, ringmc_error *error)
{
    const ringmc_status status = check_submission(channel, batch, done, error);
    if (status != RINGMC_OK) {
        return status;
    }
    batch->on_done = done;
    batch->done_data = data;
    channel->loop.pending += batch->count;
    channel->now = ringmc_now();
    ringmc_running_begin(channel, batch);
    if (batch->count == 0) {
        ringmc_running_finish(channel, batch);
    }
    set_timer(channel, NEXT_TURN);
    return RINGMC_OK;
}

void ringmc_channel_cancel(ringmc_channel *channel, ringmc_batch *batch)
{
    if (batch && batch->channel == channel && !batch->has_ended && !channel->loop.is_closing) {
        ringmc_running_stop(channel, batch, RINGMC_ECANCELED, "cancelled");
        set_timer(channel, NEXT_TURN);
    }
}

static void tear_down(ringmc_channel *channel)
{
    channel->now = ringmc_now();
    for (ringmc_batch *batch = channel->first; batch; batch = batch->next) {
        ringmc_running_stop(channel, batch, RINGMC_ECANCELED, "cancelled: the channel was freed");
    }
    ringmc_running_sweep(channel);
    ringmc_channel_abort(channel);
    channel->loop.is_processing = true;
    report_ended(&channel->loop);
    set_timer(channel, RINGMC_NEVER);
    ringmc_channel_destroy(channel);
}

void ringmc_channel_free(ringmc_channel *channel)
{
    if (channel) {
        channel->loop.is_closing = true;
        if (!channel->loop.is_processing) {
            tear_down(channel);
        }
    }
}

/* Not set_timer(): the loop may have called early, and still hold the old one. */
static void on_timer(ringmc_channel *channel)
{
    ringmc_channel_tend(channel);
    replace_timer(channel, ringmc_channel_turn(channel));
}

static void on_ready(ringmc_channel *channel, struct ringmc_conn *conn, unsigned events)
{
    ringmc_conn_ready(conn, events == RINGMC_WRITABLE ? POLLOUT : POLLIN);
    if (channel->loop.timer != NEXT_TURN) {
        ringmc_channel_tend(channel);
        set_timer(channel, ringmc_channel_turn(channel));
        return;
    }
    /* A whole turn would send what has been submitted so far, and more may follow in this one. */
    if (channel->has_stopping) {
        ringmc_running_sweep(channel);
    }
    ringmc_conn_service(conn);
}

void ringmc_channel_process(ringmc_channel *channel, int fd, unsigned events)
{
    struct ringmc_loop *loop = &channel->loop;
    if (loop->is_processing) {
        return;
    }
    loop->is_processing = true;
    channel->now = ringmc_now();
    struct ringmc_conn *conn = ringmc_watches_owner(&channel->watches, fd);
    if (conn) {
        on_ready(channel, conn, events);
    } else if (fd < 0) {
        on_timer(channel);
    }
    report_ended(loop);
    loop->is_processing = false;
    if (loop->is_closing) {
        tear_down(channel);
    }
}

size_t ringmc_channel_pending(const ringmc_channel *channel)
{
    return channel->loop.pending;
}
