/*
 * Entries that have no server left. An ejected one may be back, whatever its back-off says, so they
 * wait here while the upkeep asks.
 */
#ifndef RINGMC_ROUTE_PARKING_H
#define RINGMC_ROUTE_PARKING_H

#include "route/router.h"

/* It keeps the failure in its request for its end. With RINGMC_EAGAIN, it has not had one. */
void ringmc_parking_add(struct ringmc_router *router, ringmc_entry *entry);

/* Have them all routed again, before any other request. */
void ringmc_parking_empty(struct ringmc_router *router);

/* Fail those for which no server is worth waiting for. */
void ringmc_parking_review(struct ringmc_router *router);

#endif
