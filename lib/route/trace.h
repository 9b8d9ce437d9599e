/* Tells the caller's trace callback of requests that have ended. */
#ifndef RINGMC_ROUTE_TRACE_H
#define RINGMC_ROUTE_TRACE_H

#include "route/batch.h"

enum {
    RINGMC_LATEST_QUEUED_AT = (1 << 30) - 1
};

/* A request of a batch is being queued. It notes when, in microseconds of the run, from 1. */
static inline void ringmc_trace_begin(const ringmc_options *options, struct ringmc_request *request,
                                      int64_t now)
{
    const ringmc_batch *batch = options->on_trace ? ringmc_command_batch(&request->command) : NULL;
    if (batch) {
        const int64_t delay = ringmc_later(now - batch->began, 0);
        request->command.queued_at =
            (uint32_t)ringmc_earlier(delay + 1, RINGMC_LATEST_QUEUED_AT) & RINGMC_LATEST_QUEUED_AT;
    }
}

/* For one with a `queued_at`. `entry` is the one whose result it may give, or NULL. */
void ringmc_trace_end(struct ringmc_request *request, ringmc_entry *entry, int64_t now);

/* Report the entries that have had no request, and ready the batch for its next run. */
void ringmc_trace_end_batch(ringmc_batch *batch, int64_t now);

#endif
