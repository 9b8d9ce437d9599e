#include "route/guard.h"

#include "route/purge.h"
#include "route/trace.h"
#include "route/vet.h"

bool ringmc_push_guarded(struct ringmc_router *router, struct ringmc_server *server,
                         struct ringmc_request *request)
{
    ringmc_trace_begin(router->options, request, ringmc_router_now(router));
    return ringmc_vet_is_needed(router, server, request)
               ? ringmc_vet_begin(router, server, request)
               : ringmc_push_unless_suspect(router, server, request);
}

bool ringmc_push_guarded_on_sideline(struct ringmc_router *router, struct ringmc_server *server,
                                     struct ringmc_request *request)
{
    struct ringmc_suspicion suspicion;
    if (ringmc_vet_is_needed(router, server, request) ||
        ringmc_needs_purge(router, server, request, &suspicion)) {
        return ringmc_push_guarded(router, server, request);
    }
    ringmc_trace_begin(router->options, request, ringmc_router_now(router));
    return ringmc_group_push_on_sideline(&router->group, server, request);
}
