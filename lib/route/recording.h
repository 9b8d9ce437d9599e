/*
 * With journal=shared, a batch does not end until the pool has on record what its writes could not
 * reach. So they hold even if the process is killed the moment that the call returns.
 */
#ifndef RINGMC_ROUTE_RECORDING_H
#define RINGMC_ROUTE_RECORDING_H

#include "route/router.h"

/* For an entry that has not ended. `ticket` is from ringmc_settle(), and may be 0. */
void ringmc_recording_await(struct ringmc_router *router, ringmc_entry *entry, uint64_t ticket);

/* Release the batches whose records are made, and fail the writes of those that cannot wait. */
void ringmc_recording_check(struct ringmc_router *router);

#endif
