#include "route/batches.h"

#include "base/error.h"
#include "route/trace.h"

#include <string.h>

void ringmc_batches_begin(struct ringmc_router *router, ringmc_batch *batch, int64_t now)
{
    const ringmc_options *options = router->options;
    ringmc_arena_reset(&batch->values, &options->allocator);
    batch->router = router;
    batch->began = now;
    batch->deadline = ringmc_batch_deadline(batch, now);
    batch->has_ended = false;
    batch->started = 0;
    batch->in_flight = 0;
    batch->failures = 0;
    batch->stop_status = RINGMC_OK;
    batch->spare_plans = NULL;
    batch->last_message = NULL;
    batch->last_explained = NULL;

    batch->previous = router->last;
    batch->next = NULL;
    router->first_deadline =
        router->first ? ringmc_earlier(router->first_deadline, batch->deadline) : batch->deadline;
    *(router->last ? &router->last->next : &router->first) = batch;
    router->last = batch;
    if (!router->feeding) {
        router->feeding = batch;
    }
    if (batch->count == 0) {
        ringmc_batches_finish(router, batch);
    }
}

ringmc_entry *ringmc_batches_take_entries(struct ringmc_router *router, ringmc_batch *batch,
                                          size_t most, size_t *count)
{
    ringmc_entry *entries = ringmc_batch_stretch(batch, batch->started, count);
    *count = *count < most ? *count : most;
    batch->started += *count;
    batch->in_flight += *count;
    router->in_flight += *count;
    /* Past those that have stopped before their turn. */
    while (router->feeding && router->feeding->started == router->feeding->count) {
        router->feeding = router->feeding->next;
    }
    return entries;
}

void ringmc_batches_finish(struct ringmc_router *router, ringmc_batch *batch)
{
    if (batch->wants_review) {
        batch->next_to_review = router->to_review;
        router->to_review = batch;
        return;
    }
    if (router->options->on_trace) {
        ringmc_trace_end_batch(batch, ringmc_router_now(router));
    }
    if (router->feeding == batch) {
        router->feeding = batch->next;
    }
    *(batch->previous ? &batch->previous->next : &router->first) = batch->next;
    *(batch->next ? &batch->next->previous : &router->last) = batch->previous;
    batch->has_ended = true;
    batch->next = NULL;
    *(router->first_ended ? &router->last_ended->next : &router->first_ended) = batch;
    router->last_ended = batch;
}

/* A connection's requests fail together, and formatting would be most of what that costs. */
static bool reads_as(const char *message, const char *const *parts, size_t count)
{
    for (size_t i = 0; message && i < count; i++) {
        const size_t length = strlen(parts[i]);
        message = strncmp(message, parts[i], length) == 0 ? message + length : NULL;
    }
    return message && *message == '\0';
}

static const char *with_server(ringmc_batch *batch, const struct ringmc_request *request,
                               const char *cause)
{
    const char *parts[] = {
        request->server->address,
        request->command.status == RINGMC_EUNCERTAIN ? ": outcome unknown: " : ": ", cause};
    if (!reads_as(batch->last_explained, parts, RINGMC_COUNT_OF(parts))) {
        ringmc_error message;
        ringmc_describe(&message, "%s%s%s", parts[0], parts[1], parts[2]);
        (void)ringmc_arena_keep_text(&batch->values, &batch->options->allocator,
                                     &batch->last_explained, message.message);
    }
    return batch->last_explained;
}

void ringmc_batches_explain(ringmc_entry *entry, const char *cause)
{
    ringmc_batch *batch = ringmc_entry_batch(entry);
    struct ringmc_request *request = &entry->request;
    const ringmc_status status = request->command.status;
    batch->failures++;
    if (status == RINGMC_ENOMEM || !cause) {
        request->cause = NULL;
    } else if (request->server) {
        request->cause = with_server(batch, request, cause);
    } else {
        request->cause = ringmc_batch_keep_message(batch, cause);
    }
}

void ringmc_refuse_entry(struct ringmc_router *router, ringmc_entry *entry,
                         struct ringmc_server *server)
{
    ringmc_error cause;
    ringmc_recovery_cause(router->cluster, server, &cause);
    ringmc_describe(&cause, "down: %s", cause.message);
    entry->request.server = server;
    ringmc_fail_entry(router, entry, RINGMC_EDOWN, cause.message);
}
