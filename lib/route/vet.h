/*
 * With journal=shared, a stand-in may hold anything from before an outage: another process's copy
 * from the last one, or the item from an earlier list. Only what was stored there since every
 * writer knows of this outage, and so deletes there too, can be read.
 *
 * A server's CAS values only grow, so they date its items. Each request to a stand-in first adds a
 * *marker* that is named after the outage, and an item counts if it is newer than that. Until all
 * writers know, markers are named after the time instead, and an item counts for under an interval.
 */
#ifndef RINGMC_ROUTE_VET_H
#define RINGMC_ROUTE_VET_H

#include "cluster/copies.h"
#include "cluster/sharing.h"
#include "route/router.h"

static inline bool ringmc_vet_is_needed(const struct ringmc_router *router,
                                        const struct ringmc_server *server,
                                        const struct ringmc_request *request)
{
    return router->view->out_count > 0 && ringmc_is_sharing(router->options) &&
           !request->command.is_transient &&
           ringmc_copies_stands_in(router->view, server, request->hash);
}

/* Whether the server stands in, and its items still count for under an interval. */
bool ringmc_vet_is_early(const struct ringmc_view *view, const struct ringmc_server *server,
                         uint32_t hash);

/*
 * A plan's request may be sent after later ones. An entry's own has to keep its place, and so finds
 * no item. False without memory.
 */
bool ringmc_vet_begin(struct ringmc_router *router, struct ringmc_server *server,
                      struct ringmc_request *request);

/* Take one of a vet's requests. Returns the request that has ended with it, or NULL. */
struct ringmc_request *ringmc_vet_end(struct ringmc_router *router, struct ringmc_request *request);

#endif
