#include "client/running.h"

#include "base/clock.h"
#include "base/error.h"
#include "client/dispatch.h"

#include <inttypes.h>

/* A batch's entries in flight. More would only fall out of the processor's cache. */
enum {
    SMALLEST_WINDOW = 8192,
    WINDOW_PER_SERVER = 256
};

void ringmc_running_begin(ringmc_channel *channel, ringmc_batch *batch)
{
    const ringmc_options *options = channel->options;
    ringmc_arena_reset(&batch->values, &options->allocator);
    batch->channel = channel;
    batch->deadline = channel->now + (batch->allowance > 0 ? batch->allowance : options->deadline);
    batch->has_ended = false;
    batch->started = 0;
    batch->in_flight = 0;
    batch->failures = 0;
    batch->stop_status = RINGMC_OK;
    batch->spare_plans = NULL;
    batch->last_message = NULL;

    batch->previous = channel->last;
    batch->next = NULL;
    channel->first_deadline =
        channel->first ? ringmc_earlier(channel->first_deadline, batch->deadline) : batch->deadline;
    *(channel->last ? &channel->last->next : &channel->first) = batch;
    channel->last = batch;
    if (!channel->feeding) {
        channel->feeding = batch;
    }
}

void ringmc_running_finish(ringmc_channel *channel, ringmc_batch *batch)
{
    if (channel->feeding == batch) {
        channel->feeding = batch->next;
    }
    *(batch->previous ? &batch->previous->next : &channel->first) = batch->next;
    *(batch->next ? &batch->next->previous : &channel->last) = batch->previous;
    if (channel->role != RINGMC_CHANNEL_LOOP) {
        batch->channel = NULL;
        return;
    }
    struct ringmc_loop *loop = &channel->loop;
    batch->has_ended = true;
    batch->next = NULL;
    *(loop->first_ended ? &loop->last_ended->next : &loop->first_ended) = batch;
    loop->last_ended = batch;
}

void ringmc_running_explain(ringmc_entry *entry, const char *cause)
{
    ringmc_batch *batch = ringmc_entry_batch(entry);
    const ringmc_status status = entry->request.command.status;
    const struct ringmc_server *server = entry->request.server;
    batch->failures++;
    if (status == RINGMC_ENOMEM || !cause) {
        entry->message = NULL;
    } else if (server) {
        ringmc_error message;
        ringmc_describe(&message, "%s: %s%s", server->address,
                        status == RINGMC_EUNCERTAIN ? "outcome unknown: " : "", cause);
        entry->message = ringmc_batch_keep_message(batch, message.message);
    } else {
        entry->message = ringmc_batch_keep_message(batch, cause);
    }
}

/* Count up to `most` more entries as in flight, and return the first. */
static ringmc_entry *take_entries(ringmc_channel *channel, ringmc_batch *batch, size_t most,
                                  size_t *count)
{
    ringmc_entry *entries = ringmc_batch_stretch(batch, batch->started, count);
    *count = *count < most ? *count : most;
    batch->started += *count;
    batch->in_flight += *count;
    channel->in_flight += *count;
    return entries;
}

/* Across the ends of chunks, as the first ones are short and keys are hashed best together. */
static void start_some(ringmc_channel *channel, ringmc_batch *batch)
{
    ringmc_entry *group[RINGMC_DISPATCH_GROUP];
    size_t total = 0;
    while (total < RINGMC_DISPATCH_GROUP && batch->started < batch->count) {
        size_t count = 0;
        ringmc_entry *entries = take_entries(channel, batch, RINGMC_DISPATCH_GROUP - total, &count);
        for (size_t i = 0; i < count; i++) {
            group[total++] = &entries[i];
        }
    }
    if (batch->started == batch->count) {
        channel->feeding = batch->next;
    }
    ringmc_dispatch(channel, group, total);
}

static size_t half_window(const ringmc_channel *channel)
{
    const size_t scaled = channel->view->layout->current.count * WINDOW_PER_SERVER;
    return (scaled > SMALLEST_WINDOW ? scaled : SMALLEST_WINDOW) / 2;
}

bool ringmc_running_can_feed(const ringmc_channel *channel)
{
    /* An entry must not overtake an earlier one for its key that went to another server. */
    return channel->feeding && channel->feeding->in_flight <= half_window(channel) &&
           (channel->in_flight == 0 || channel->routing == channel->view->routing) &&
           !ringmc_channel_awaits_list(channel);
}

void ringmc_running_feed(ringmc_channel *channel)
{
    channel->routing = channel->view->routing;
    /* Bounded, so that the deadline is looked at even if every entry fails at once. */
    const size_t most = half_window(channel);
    for (size_t started = 0; channel->feeding && started < most;) {
        ringmc_batch *batch = channel->feeding;
        const size_t before = batch->started;
        start_some(channel, batch);
        started += batch->started - before;
    }
}

void ringmc_running_stop(ringmc_channel *channel, ringmc_batch *batch, ringmc_status status,
                         const char *cause)
{
    if (batch->stop_status == RINGMC_OK) {
        batch->stop_status = status;
        batch->stop_cause = ringmc_batch_keep_message(batch, cause);
        channel->has_stopping = true;
    }
}

static void end_unstarted(ringmc_channel *channel, ringmc_batch *batch)
{
    while (batch->started < batch->count) {
        size_t count = 0;
        ringmc_entry *entry = take_entries(channel, batch, 1, &count);
        if (ringmc_command_is(&entry->request.command, RINGMC_FOR_KEY)) {
            entry->request.server = NULL;
        }
        ringmc_running_fail_entry(channel, entry, batch->stop_status, batch->stop_cause);
    }
}

void ringmc_running_sweep(ringmc_channel *channel)
{
    channel->has_stopping = false;
    ringmc_gate_withdraw(channel);
    for (struct ringmc_conn *conn = channel->busy; conn; conn = conn->next_busy) {
        ringmc_conn_withdraw(conn);
    }
    for (ringmc_batch *batch = channel->first, *next = NULL; batch; batch = next) {
        next = batch->next;
        if (batch->stop_status != RINGMC_OK) {
            end_unstarted(channel, batch);
            ringmc_running_finish(channel, batch);
        }
    }
}

void ringmc_running_expire(ringmc_channel *channel)
{
    channel->first_deadline = RINGMC_NEVER;
    for (ringmc_batch *batch = channel->first; batch; batch = batch->next) {
        if (batch->deadline > channel->now) {
            channel->first_deadline = ringmc_earlier(channel->first_deadline, batch->deadline);
            continue;
        }
        ringmc_error cause;
        ringmc_describe(&cause, "timed out at the deadline of %" PRId64 " ms",
                        (batch->allowance > 0 ? batch->allowance : channel->options->deadline) /
                            RINGMC_MS);
        ringmc_running_stop(channel, batch, RINGMC_ETIMEOUT, cause.message);
    }
}
