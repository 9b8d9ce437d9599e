/* Where a blocking call runs when it has no channel of its own. */
#ifndef RINGMC_CLIENT_LANES_H
#define RINGMC_CLIENT_LANES_H

#include "client/rider.h"

/* Whether so many calls share that a small one gains by joining them, and they by it. */
bool ringmc_lanes_are_crowded(const ringmc_client *client);

/*
 * Block until `batch` has ended. False if the rider has left its lane and is gone: then call again
 * with another, and the same `began`. `only_reads` is for a batch that is the rider's `single`.
 */
bool ringmc_lanes_run(struct ringmc_rider *rider, ringmc_batch *batch, int64_t began,
                      bool only_reads);

#endif
