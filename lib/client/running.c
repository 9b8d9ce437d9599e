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
    batch->channel = NULL;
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
                        status == RINGMC_EUNKNOWN ? "outcome unknown: " : "", cause);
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

bool ringmc_running_feed(ringmc_channel *channel)
{
    /* An entry must not overtake an earlier one for its key that went to another server. */
    if (channel->routing != channel->view->routing && channel->in_flight > 0) {
        return false;
    }
    channel->routing = channel->view->routing;

    const size_t scaled = channel->view->layout->current.count * WINDOW_PER_SERVER;
    const size_t window = scaled > SMALLEST_WINDOW ? scaled : SMALLEST_WINDOW;
    if (channel->feeding->in_flight > window / 2) {
        return false;
    }
    /* Bounded, so that the deadline is looked at even if every entry fails at once. */
    for (size_t started = 0; channel->feeding && started < window / 2;) {
        ringmc_batch *batch = channel->feeding;
        const size_t before = batch->started;
        start_some(channel, batch);
        started += batch->started - before;
    }
    return true;
}

static void stop(ringmc_channel *channel, ringmc_batch *batch, ringmc_status status,
                 const char *cause)
{
    batch->stop_status = status;
    batch->stop_cause = cause;
    ringmc_gate_withdraw(channel, batch);
    for (struct ringmc_conn *conn = channel->busy; conn; conn = conn->next_busy) {
        ringmc_conn_withdraw(conn, &batch->values, status, cause);
    }
    while (batch->started < batch->count) {
        size_t count = 0;
        ringmc_entry *entry = take_entries(channel, batch, 1, &count);
        if (ringmc_command_is(&entry->request.command, RINGMC_FOR_KEY)) {
            entry->request.server = NULL;
        }
        ringmc_running_fail_entry(channel, entry, status, cause);
    }
    ringmc_running_finish(channel, batch);
}

void ringmc_running_expire(ringmc_channel *channel)
{
    channel->first_deadline = RINGMC_NEVER;
    for (ringmc_batch *batch = channel->first; batch; batch = channel->first) {
        while (batch && batch->deadline > channel->now) {
            channel->first_deadline = ringmc_earlier(channel->first_deadline, batch->deadline);
            batch = batch->next;
        }
        if (!batch) {
            return;
        }
        ringmc_error cause;
        ringmc_describe(&cause, "timed out at the deadline of %" PRId64 " ms",
                        (batch->allowance > 0 ? batch->allowance : channel->options->deadline) /
                            RINGMC_MS);
        stop(channel, batch, RINGMC_ETIMEOUT, cause.message);
    }
}
