/*
 * Keeps reads from waiting for a slow replica. When a connection is late, each get on it is also
 * sent to a copy that should be much quicker, so a pool that is slow all over sees no more
 * requests. The first hit wins. The other request stays on its connection as an orphan, where the
 * timeout still applies, and its server is asked last for a while: see cluster/tempo.h.
 */
#ifndef RINGMC_ROUTE_HEDGE_H
#define RINGMC_ROUTE_HEDGE_H

#include "route/router.h"

/* How long a call may last before it gives up a check of another copy, which it does not need. */
static inline int64_t ringmc_hedge_patience_with_checks(const struct ringmc_router *router)
{
    return ringmc_later(60 * RINGMC_MS, ringmc_tempo_threshold(router->options));
}

/* Whether to ask `server` before `other`, which would come first. */
static inline bool ringmc_hedge_prefers(const struct ringmc_router *router,
                                        const struct ringmc_server *server,
                                        const struct ringmc_server *other)
{
    return ringmc_tempo_is_slow(&other->tempo, ringmc_router_now(router)) &&
           router->options->hedge != RINGMC_NEVER &&
           server->tempo.round_trip * RINGMC_SLOWER_BY <= other->tempo.round_trip;
}

/* False if a check would probably be given up. */
static inline bool ringmc_hedge_is_worth_a_check(const struct ringmc_router *router,
                                                 const struct ringmc_server *server)
{
    const struct ringmc_conn *conn = ringmc_group_find(&router->group, server);
    const bool is_slow = ringmc_tempo_is_slow(&server->tempo, ringmc_router_now(router)) &&
                         (server->tempo.round_trip >= ringmc_hedge_patience_with_checks(router) ||
                          (conn && ringmc_conn_has_leftovers(conn)));
    return (!is_slow || server->gaps.patience > 0) && !ringmc_view_is_out(router->view, server);
}

/* When a connection is next late. Call it after they have begun their wait. */
int64_t ringmc_hedge_due(const struct ringmc_router *router);

/* In a turn from then on, after its own reads: read those, as this process may be what was late. */
void ringmc_hedge_look_again(struct ringmc_router *router);

/* In that turn, once the ended requests have all been taken. */
void ringmc_hedge(struct ringmc_router *router);

/* Whether the request is of a plan that does without its answer. */
bool ringmc_hedge_has_left(struct ringmc_request *request);

/* End the requests that no plan waits for any more. */
void ringmc_hedge_withdraw(struct ringmc_router *router);

#endif
