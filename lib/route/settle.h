/* Tells the journals what a write has left behind: see cluster/copies.h. */
#ifndef RINGMC_ROUTE_SETTLE_H
#define RINGMC_ROUTE_SETTLE_H

#include "cluster/copies.h"
#include "route/router.h"

/* Whether other processes may be keeping the key on a server that is no target here. */
bool ringmc_settle_has_stand_ins(const struct ringmc_router *router, uint32_t hash);

/* Whether a write that all its servers answered, routed under `generation`, leaves nothing to tell.
 */
static inline bool ringmc_settle_is_needless(const struct ringmc_router *router,
                                             uint32_t generation, uint32_t hash)
{
    return generation == router->cluster->generation && !router->cluster->notes_changes &&
           (router->view->named_count == 0 || !ringmc_settle_has_stand_ins(router, hash)) &&
           (ringmc_view_former_lists(router->view) == 0 ||
            !ringmc_view_has_moved(router->view, hash));
}

/* What a write that has ended left on its server. */
struct ringmc_copy ringmc_settle_copy_of(const struct ringmc_router *router,
                                         const struct ringmc_request *request);

/* For the key of `request`. `changed` and the result are as for ringmc_copies_settle(). */
uint64_t ringmc_settle(const struct ringmc_router *router, const struct ringmc_request *request,
                       const struct ringmc_copy *copies, size_t count, bool changed);

/* For one request, if it is a write. `is_last` unless its entry goes on to make another. */
uint64_t ringmc_settle_request(const struct ringmc_router *router,
                               const struct ringmc_request *request, bool is_last);

/* Before a request is sent again, or to another server. */
void ringmc_settle_attempt(const struct ringmc_router *router,
                           const struct ringmc_request *request);

#endif
