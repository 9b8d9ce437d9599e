/* Ends a batch early: at its deadline, or when it is cancelled. */
#ifndef RINGMC_ROUTE_STOPPING_H
#define RINGMC_ROUTE_STOPPING_H

#include "route/router.h"

/* From now on it makes no requests. The next turn withdraws those that it has. */
void ringmc_stopping_begin(struct ringmc_router *router, ringmc_batch *batch, ringmc_status status,
                           const char *cause);

void ringmc_stopping_check_deadlines(struct ringmc_router *router);

/* Move the requests of all such batches to the list of the ended, in one pass over the queues. */
void ringmc_stopping_withdraw(struct ringmc_router *router);

#endif
