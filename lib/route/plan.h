/*
 * An entry that takes several requests, as its key has replicas or a previous home. A plan is a
 * chain of steps. Each sends some requests and names the next, which runs when they have all ended.
 * Each step looks at the view afresh, so a server that fails on the way is simply routed around.
 */
#ifndef RINGMC_ROUTE_PLAN_H
#define RINGMC_ROUTE_PLAN_H

#include "cluster/copies.h"
#include "route/router.h"

/* Targets, old homes, and some for servers that fail on the way. */
enum {
    RINGMC_VISITS_PER_REPLICA = 2 + RINGMC_OLD_HOMES_PER_REPLICA
};

/* Of the results that a plan's requests give, the entry gets the first of the highest rank. */
enum ringmc_rank {
    RINGMC_RANK_NONE,
    RINGMC_RANK_SERVER_LOST,
    RINGMC_RANK_NO_ITEM,
    RINGMC_RANK_ANSWER,  /* a write that was stored, or a read that failed */
    RINGMC_RANK_DECISIVE /* a write that failed, or a read that hit */
};

struct ringmc_plan;

typedef void ringmc_step(struct ringmc_plan *plan);

struct ringmc_plan_request {
    struct ringmc_request request;
    struct ringmc_plan *plan;
    bool speaks_for_entry; /* its result may become the entry's */
};

struct ringmc_plan {
    struct ringmc_router *router;
    ringmc_entry *entry;
    struct ringmc_ticket ticket;
    struct ringmc_plan *next_spare;

    ringmc_step *next; /* NULL at the end */
    uint32_t sent;     /* by the last step */
    uint32_t waiting;
    bool is_parked; /* it keeps its place in the key's order meanwhile */

    enum ringmc_rank rank; /* of the result that the entry has so far */

    /* Servers that need not be asked again, and what a write left there. */
    struct ringmc_copy *visits;
    uint32_t visit_count;
    uint32_t visits_before_reread;
    bool changed;
    bool is_uneventful; /* no server was out when it began, and nothing has failed */

    /* A pull from the previous home. */
    ringmc_step *after_pull;
    bool has_pulled;
    uint32_t sources_tried;       /* and found empty */
    struct ringmc_server *source; /* after the pull: only if its item may still be needed */
    struct ringmc_server *receiver;
    uint64_t source_cas;
    uint64_t copy_cas;
    struct ringmc_copy copy;
    uint32_t flushes_before; /* the pull */

    struct ringmc_plan_request requests[]; /* one per replica */
};

/* Queue a plan for an entry that has passed its check, behind others for its key. */
void ringmc_plan_start(struct ringmc_router *router, ringmc_entry *entry);

/* Begin the plans whose turn has come. Call it after each of the other three. */
void ringmc_plan_begin_admitted(struct ringmc_router *router);

void ringmc_plan_request_ended(struct ringmc_router *router, struct ringmc_request *request);

/* For a plan that is parked. */
void ringmc_plan_give_up(struct ringmc_request *waiter);

/* For the steps. */

/* The step's next request: the entry's key and arguments under `verb`. Adjust it, then send it. */
struct ringmc_command *ringmc_plan_prepare(struct ringmc_plan *plan, enum ringmc_verb verb,
                                           bool speaks_for_entry);
void ringmc_plan_send(struct ringmc_plan *plan, struct ringmc_server *server);

/* Also true once there is no room to note another visit. */
bool ringmc_plan_has_visited(const struct ringmc_plan *plan, const struct ringmc_server *server);

/* Tell the journals what the writes so far have left, and forget the visits. */
void ringmc_plan_settle(struct ringmc_plan *plan);

/* The same for the visits from number `first` on, as if they had changed nothing elsewhere. */
void ringmc_plan_settle_from(struct ringmc_plan *plan, uint32_t first);

/* plan_steps.c */
ringmc_step ringmc_plan_begin;

/* plan_pull.c: if the key has moved, copy it to its new home before `then`. False if it has not. */
bool ringmc_plan_pull(struct ringmc_plan *plan, ringmc_step *then);

/* The same, but `then` comes next even if it has not. */
void ringmc_plan_pull_then(struct ringmc_plan *plan, ringmc_step *then);

#endif
