/* The one way by which a request for a key gets to a server that may hold an outdated item. */
#ifndef RINGMC_ROUTE_GUARD_H
#define RINGMC_ROUTE_GUARD_H

#include "route/router.h"

/* Queue it, behind a purge or a vet if need be. False without memory. */
bool ringmc_push_guarded(struct ringmc_router *router, struct ringmc_server *server,
                         struct ringmc_request *request);

/* The same for a read that a binary client can only make on a sideline. */
bool ringmc_push_guarded_on_sideline(struct ringmc_router *router, struct ringmc_server *server,
                                     struct ringmc_request *request);

#endif
