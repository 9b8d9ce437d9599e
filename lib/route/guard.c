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
