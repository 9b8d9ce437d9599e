/*
 * Entries that have no server left. An ejected one may be back, whatever its back-off says, so they
 * wait here while the upkeep asks.
 */
#ifndef RINGMC_ROUTE_PARKING_H
#define RINGMC_ROUTE_PARKING_H

#include "route/router.h"

/*
 * `waiter` is the entry's own request or one of its plan's, and comes back as if its server had
 * failed. False if there is nothing to wait for. The entry keeps its failure for its end; with
 * RINGMC_EAGAIN it has not had one.
 */
bool ringmc_parking_add(struct ringmc_router *router, ringmc_entry *entry,
                        struct ringmc_request *waiter);

/* Have them all routed again, before any other request. */
void ringmc_parking_empty(struct ringmc_router *router);

/* The first waiter, if no server is worth waiting for. `*hopeless` is NULL at a turn's first call.
 */
struct ringmc_request *ringmc_parking_take_hopeless(struct ringmc_router *router,
                                                    const ringmc_batch **hopeless);

/* End an entry that was offered to ringmc_parking_add(). */
void ringmc_parking_give_up(struct ringmc_router *router, ringmc_entry *entry);

#endif
