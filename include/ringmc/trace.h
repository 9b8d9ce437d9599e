/* A record of each request, for tracing. ringmc_options_set_trace_callback() asks for it. */
#ifndef RINGMC_TRACE_H
#define RINGMC_TRACE_H

#include <ringmc/batch.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * One command for one key, or for the server itself, on one server. The library owns it, and may
 * add fields at the end. It and its strings last for the callback.
 */
typedef struct ringmc_trace {
    ringmc_op op;         /**< As sent, which for a replica may differ from the entry's. */
    ringmc_status status; /**< RINGMC_EDOWN also if only its connection ended. */
    const char *server;   /**< An address, or "" for an entry that ended without a request. */
    const char *key;      /**< Without the namespace, and not NUL-terminated. */
    size_t key_len;       /**< 0 for a command to the server itself. */
    size_t value_len;     /**< Of the value that was read, or that was to be stored. */
    uint64_t delay_us;    /**< From the start of its call or batch until it was queued. */
    uint64_t duration_us; /**< From then until it ended, with any connect and login. */
    const char *cause;    /**< Of a failure; else "". */

    /** Only to tell which requests belong together. A call for one key has a batch of its own. */
    const ringmc_batch *batch;

    /** The library's own doing: a clean-up, the care of another copy, or a fetcher's lease. */
    bool is_auxiliary;
} ringmc_trace;

/**
 * Called once for each request that is made for a call or a batch, when it has been answered or
 * has failed. Each replica that is asked and each attempt is a request. Probes, background
 * clean-ups, logins, discovery and the items for repairs and the shared journal are not reported.
 *
 * It runs on the calling thread before the call returns, so perhaps on several threads at once. If
 * `connections` is set, that may be the thread of another call. For
 * an event loop it runs in ringmc_channel_process() or ringmc_channel_free(), before the batch's
 * callback. No lock is held, and its time counts against the deadline. It may read the client's
 * metrics and servers, but must not send requests, use the batch or its channel, or free anything.
 */
typedef void ringmc_trace_fn(void *data, const ringmc_trace *trace);

/** The command in lower case, such as "get". The text is static. */
RINGMC_API const char *ringmc_op_text(ringmc_op op);

/** Have clients that are made with `options` call `callback`; NULL undoes it. */
RINGMC_API void ringmc_options_set_trace_callback(ringmc_options *options,
                                                  ringmc_trace_fn *callback, void *data);

#ifdef __cplusplus
}
#endif

#endif
