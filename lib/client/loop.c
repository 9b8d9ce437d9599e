/* The event-loop driver: takes turns when the loop calls, and tells it what to wait for. */
#include "base/error.h"
#include "client/channel.h"
#include "route/batches.h"
#include "route/stopping.h"

#include <inttypes.h>

enum {
    /* The timer's setting while something that was submitted or cancelled waits for it. */
    NEXT_TURN = 0,
    /* Then the loop has others to serve. */
    MOST_TURNS = 16
};

/* What the upkeep is told that it has. It takes a few percent of that, and only if calls are rare.
 */
#define TIME_TO_SPARE (128 * RINGMC_MS)

ringmc_status ringmc_channel_new(ringmc_client *client, ringmc_watch_fn *watch,
                                 ringmc_timer_fn *timer, void *data, ringmc_channel **channel,
                                 ringmc_error *error)
{
    *channel = NULL;
    if (!watch || !timer) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "a channel needs both callbacks");
    }
    ringmc_client_enter(client);
    ringmc_channel *made = ringmc_channel_create(client);
    if (!made) {
        return RINGMC_FAIL_NOMEM(error);
    }
    made->router.shares_conns = true;
    made->router.group.desk.watches.tell = watch;
    made->router.group.desk.watches.tell_data = data;
    made->loop = (struct ringmc_loop){.set_timer = timer, .data = data, .timer = RINGMC_NEVER};
    *channel = made;
    return RINGMC_OK;
}

static void replace_timer(ringmc_channel *channel, int64_t now, int64_t when)
{
    channel->loop.timer = when;
    channel->loop.set_timer(channel->loop.data, ringmc_wait_ms(now, when));
}

static void set_timer(ringmc_channel *channel, int64_t now, int64_t when)
{
    const struct ringmc_loop *loop = &channel->loop;
    /* One that is merely early costs an idle turn, which is less than moving it for every reply. */
    if (when < loop->timer || (when == RINGMC_NEVER && loop->timer != RINGMC_NEVER)) {
        replace_timer(channel, now, when);
    }
}

static void report_ended(ringmc_channel *channel)
{
    /* Not those that the callbacks add, or the loop might never get its turn back. */
    ringmc_batch *batch = channel->router.first_ended;
    channel->router.first_ended = NULL;
    while (batch) {
        ringmc_batch *next = batch->next;
        channel->loop.pending -= batch->count;
        batch->router = NULL;
        batch->on_done(batch->done_data, batch, ringmc_batch_result(batch, NULL));
        batch = next;
    }
}

static ringmc_status check_submission(const ringmc_channel *channel, ringmc_batch *batch,
                                      ringmc_done_fn *done, ringmc_error *error)
{
    const size_t pending = channel->loop.pending;
    const uint32_t most = channel->client->options.queue_max;
    if (channel->loop.is_closing) {
        return RINGMC_FAIL(error, RINGMC_ECANCELED, "the channel is being freed");
    }
    if (!done || !batch || batch->client != channel->client) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "give a callback, and a batch of this client");
    }
    if (!batch->router && pending > 0 && pending + batch->count > most) {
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
    ringmc_batches_begin(&channel->router, batch, ringmc_now());
    set_timer(channel, 0, NEXT_TURN);
    return RINGMC_OK;
}

void ringmc_channel_cancel(ringmc_channel *channel, ringmc_batch *batch)
{
    if (batch && batch->router == &channel->router && !batch->has_ended &&
        !channel->loop.is_closing) {
        ringmc_stopping_begin(&channel->router, batch, RINGMC_ECANCELED, "cancelled");
        set_timer(channel, 0, NEXT_TURN);
    }
}

static void tear_down(ringmc_channel *channel)
{
    channel->loop.is_processing = true;
    ringmc_router_cancel_all(&channel->router, ringmc_now(), "cancelled: the channel was freed");
    report_ended(channel);
    set_timer(channel, 0, RINGMC_NEVER);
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

/* Returns the time after it. It takes small steps, whatever the batches' deadlines. */
static int64_t keep_up(ringmc_client *client)
{
    const int64_t now = ringmc_now();
    if (now < client->cluster.next_upkeep && now >= client->upkeep.wants_company_until) {
        return now;
    }
    ringmc_upkeep_step(&client->upkeep, now, TIME_TO_SPARE);
    return ringmc_now();
}

static void take_turns(ringmc_channel *channel, bool is_timer)
{
    struct ringmc_router *router = &channel->router;
    /* Starting what has been submitted so far would part it from what may follow in this turn. */
    const bool may_start = is_timer || channel->loop.timer != NEXT_TURN;
    int64_t now = keep_up(channel->client);
    int64_t wake = now;
    for (size_t turns = 0; wake <= now && turns < (may_start ? MOST_TURNS : 1); turns++) {
        ringmc_router_turn(router, now, may_start);
        ringmc_router_send(router);
        now = ringmc_now();
        wake = ringmc_router_begin_wait(router, now);
        wake = ringmc_earlier(wake, router->next_hedge);
    }
    ringmc_channel_sweep(channel, now);
    if (now < channel->client->upkeep.wants_company_until) {
        wake = ringmc_earlier(wake, now + RINGMC_MS);
    }
    if (is_timer) {
        /* The loop may have called early, and still hold the old one. */
        replace_timer(channel, now, wake);
    } else {
        set_timer(channel, now, wake);
    }
}

void ringmc_channel_process(ringmc_channel *channel, int fd, unsigned events)
{
    struct ringmc_loop *loop = &channel->loop;
    if (loop->is_processing) {
        return;
    }
    loop->is_processing = true;
    struct ringmc_conn *conn = ringmc_watches_owner(&channel->router.group.desk.watches, fd);
    if (conn) {
        ringmc_group_note_ready(conn, events == RINGMC_WRITABLE ? POLLOUT : POLLIN);
    }
    if (conn || fd < 0) {
        take_turns(channel, fd < 0);
    }
    report_ended(channel);
    loop->is_processing = false;
    if (loop->is_closing) {
        tear_down(channel);
    }
}

size_t ringmc_channel_pending(const ringmc_channel *channel)
{
    return channel->loop.pending;
}
