/*
 * The non-blocking API, for event loops. adapters/libuv.h and adapters/libevent.h do the wiring
 * for those two.
 *
 * The channel says what to wait for through two callbacks, and the loop calls
 * ringmc_channel_process() when that has come. No call here waits for the network: not for a name
 * server, a connection, a handshake or a login.
 */
#ifndef RINGMC_CHANNEL_H
#define RINGMC_CHANNEL_H

#include <ringmc/batch.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * One set of connections, used by one thread at a time. A client may have many, beside its blocking
 * calls. A forked child must make its own, and leave the parent's alone.
 */
typedef struct ringmc_channel ringmc_channel;

/** Bits of `events`. */
enum {
    RINGMC_READABLE = 1,
    RINGMC_WRITABLE = 2
};

/**
 * Wait for exactly `events` on `fd` from now on, level-triggered. 0 means stop, and comes before
 * `fd` is closed. Return false if it cannot be watched, which fails that connection's requests
 * as a lack of memory does. It must not call ringmc.
 */
typedef bool ringmc_watch_fn(void *data, int fd, unsigned events);

/**
 * Call ringmc_channel_process() once, after `timeout_ms`, instead of when it was last asked for.
 * 0 is the loop's next turn, and -1 is never. It must not call ringmc.
 */
typedef void ringmc_timer_fn(void *data, int timeout_ms);

/**
 * A batch has ended; `status` is what ringmc_batch_run() would return. It is called exactly once
 * per submit, and only from ringmc_channel_process() or ringmc_channel_free().
 *
 * It may read, clear, free or submit this batch, submit and cancel others, make blocking calls and
 * free the channel. It must not call ringmc_channel_process() or free the client.
 */
typedef void ringmc_done_fn(void *data, ringmc_batch *batch, ringmc_status status);

/** `data` goes to `watch` and `timer`. An idle channel watches nothing. Free it before `client`. */
RINGMC_API ringmc_status ringmc_channel_new(ringmc_client *client, ringmc_watch_fn *watch,
                                            ringmc_timer_fn *timer, void *data,
                                            ringmc_channel **channel, ringmc_error *error);

/**
 * Cancel all batches, call their callbacks and close the connections. From within a callback, that
 * happens just before ringmc_channel_process() returns. Accepts NULL.
 */
RINGMC_API void ringmc_channel_free(ringmc_channel *channel);

/**
 * Start a batch. It is sent in the loop's next turn, in one write per server with all else that was
 * submitted by then. Entries for one key keep their order across a channel's batches. Until `done`
 * is called, leave the batch and its values alone. After a failure `done` is not called.
 *
 * @retval RINGMC_EBUSY     With it, more than `queue-max` entries would be pending. A batch of any
 *                          size is accepted when none is.
 * @retval RINGMC_EINVAL    The batch is running, or belongs to another client.
 * @retval RINGMC_ENOMEM    An entry could not be added to the batch.
 * @retval RINGMC_ECANCELED The channel is being freed.
 */
RINGMC_API ringmc_status ringmc_channel_submit(ringmc_channel *channel, ringmc_batch *batch,
                                               ringmc_done_fn *done, void *data,
                                               ringmc_error *error);

/**
 * End a batch in the loop's next turn. Its unanswered entries get RINGMC_ECANCELED, or
 * RINGMC_EUNCERTAIN if they were sent and cannot be repeated. What was sent may still be applied,
 * in its order on this channel, which is not idle until it has dropped the replies. Other batches
 * are not disturbed. Does nothing if it has ended.
 */
RINGMC_API void ringmc_channel_cancel(ringmc_channel *channel, ringmc_batch *batch);

/**
 * Go on, as `fd` is ready for `events`, or with -1 and 0 as the timer is due. Report an error or a
 * hang-up on `fd` as RINGMC_READABLE. A call that was not asked for does no harm.
 */
RINGMC_API void ringmc_channel_process(ringmc_channel *channel, int fd, unsigned events);

/** The entries of all batches whose callback has yet to be called. */
RINGMC_API size_t ringmc_channel_pending(const ringmc_channel *channel);

#ifdef __cplusplus
}
#endif

#endif
