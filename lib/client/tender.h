/*
 * Probes and cleans servers, on connections of its own. There is no thread for it: whichever call
 * comes by when something is due takes it one step further, without waiting for anything.
 */
#ifndef RINGMC_CLIENT_TENDER_H
#define RINGMC_CLIENT_TENDER_H

#include "client/request.h"

struct ringmc_fence;

struct ringmc_tender {
    _Atomic bool is_held; /* by the thread that may touch the rest */
    _Atomic(struct ringmc_fence *) new_fences;
    struct ringmc_fence *fences;
    ringmc_channel *channel;
    int64_t last_step;
};

/* `spare` is the time that the caller has left. */
void ringmc_tender_step(ringmc_client *client, int64_t now, int64_t spare);
void ringmc_tender_after_fork(ringmc_client *client);
void ringmc_tender_destroy(ringmc_client *client);

#endif
