/* A batch's life on a channel: its entries start in order, end in any, and then it is over. */
#ifndef RINGMC_CLIENT_RUNNING_H
#define RINGMC_CLIENT_RUNNING_H

#include "client/channel.h"

/* The batch has passed its check. Its entries start with the next turn. */
void ringmc_running_begin(ringmc_channel *channel, ringmc_batch *batch);

/* Whether there are entries that order and the window allow to start now. */
bool ringmc_running_can_feed(const ringmc_channel *channel);
void ringmc_running_feed(ringmc_channel *channel);

/* Mark a batch to end early. The sweep ends all such, in one pass over the queues. */
void ringmc_running_stop(ringmc_channel *channel, ringmc_batch *batch, ringmc_status status,
                         const char *cause);
void ringmc_running_sweep(ringmc_channel *channel);

/* Stop the batches whose deadline has passed. */
void ringmc_running_expire(ringmc_channel *channel);

void ringmc_running_finish(ringmc_channel *channel, ringmc_batch *batch);

/* Keep the cause of a failure, with its server, as the entry's message. */
void ringmc_running_explain(ringmc_entry *entry, const char *cause);

/* End an entry with the status in its command. */
static inline void ringmc_running_end_entry(ringmc_channel *channel, ringmc_entry *entry,
                                            const char *cause)
{
    ringmc_batch *batch = ringmc_entry_batch(entry);
    if (entry->request.command.status < 0) {
        ringmc_running_explain(entry, cause);
    }
    channel->in_flight--;
    if (--batch->in_flight == 0 && batch->started == batch->count &&
        batch->stop_status == RINGMC_OK) {
        ringmc_running_finish(channel, batch);
    }
}

static inline void ringmc_running_fail_entry(ringmc_channel *channel, ringmc_entry *entry,
                                             ringmc_status status, const char *cause)
{
    entry->request.command.status = status;
    ringmc_running_end_entry(channel, entry, cause);
}

#endif
