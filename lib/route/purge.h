/* Deletes of keys that a server's journal suspects, before a request or as a clean-up. */
#ifndef RINGMC_ROUTE_PURGE_H
#define RINGMC_ROUTE_PURGE_H

#include "route/router.h"

struct ringmc_purge {
    struct ringmc_request request;
    struct ringmc_request *follower; /* which is answered by this delete instead of being sent */
    uint64_t sent_at;                /* it clears suspicions up to this time of the journal */
    char key[];
};

/* Queue one. Whoever takes it frees it. NULL if out of memory. */
struct ringmc_purge *ringmc_purge_push(struct ringmc_conn_group *group,
                                       struct ringmc_server *server, struct ringmc_key key,
                                       uint64_t sent_at, enum ringmc_sender sender);

/* Whether the request's key is a suspect on `server`. If so, `*sent_at` is for the delete. */
bool ringmc_needs_purge(const struct ringmc_router *router, struct ringmc_server *server,
                        const struct ringmc_request *request, uint64_t *sent_at);

/* Queue a keyed request, behind a delete if its key is a suspect there. False without memory. */
bool ringmc_push_guarded(struct ringmc_router *router, struct ringmc_server *server,
                         struct ringmc_request *request);

/* Take such a delete. Returns the request that has ended with it, or NULL. */
struct ringmc_request *ringmc_purge_end(struct ringmc_router *router,
                                        struct ringmc_request *request);

#endif
