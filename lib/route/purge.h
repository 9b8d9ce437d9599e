/* Deletes of keys that a server's journal suspects, before a request or as a clean-up. */
#ifndef RINGMC_ROUTE_PURGE_H
#define RINGMC_ROUTE_PURGE_H

#include "route/router.h"

/* The times of the journals up to which a delete that is sent now clears suspicions. */
struct ringmc_suspicion {
    bool is_own; /* else it is other processes' */
    uint64_t own;
    uint64_t listed;
};

struct ringmc_purge {
    struct ringmc_request request;
    struct ringmc_request *follower; /* which is answered by this delete instead of being sent */
    struct ringmc_suspicion clears;
    char key[];
};

/* Queue one. Whoever takes it frees it. NULL if out of memory. */
struct ringmc_purge *ringmc_purge_push(struct ringmc_conn_group *group,
                                       struct ringmc_server *server, struct ringmc_key key,
                                       struct ringmc_suspicion clears, enum ringmc_sender sender);

/* Whether the request's key is a suspect on `server`. */
bool ringmc_needs_purge(const struct ringmc_router *router, struct ringmc_server *server,
                        const struct ringmc_request *request, struct ringmc_suspicion *suspicion);

/* The answer when there is no item; RINGMC_OK if the command has work to do even then. */
ringmc_status ringmc_answer_without_item(const struct ringmc_command *command);

/* Have a keyed request find no item on the server, whatever is there. False without memory. */
bool ringmc_push_as_suspect(struct ringmc_router *router, struct ringmc_server *server,
                            struct ringmc_request *request, struct ringmc_suspicion suspicion);

/* Queue a keyed request, behind a delete if its key is a suspect there. False without memory. */
bool ringmc_push_unless_suspect(struct ringmc_router *router, struct ringmc_server *server,
                                struct ringmc_request *request);

/* Give `follower` the end of a request that went in its place. */
void ringmc_answer_in_place(struct ringmc_request *follower, const struct ringmc_request *sent);

/* Take such a delete. Returns the request that has ended with it, or NULL. */
struct ringmc_request *ringmc_purge_end(struct ringmc_router *router,
                                        struct ringmc_request *request);

#endif
