/*
 * An entry that takes several requests, as its key has replicas or a previous home. A plan is a
 * chain of steps. Each sends some requests and names the next, which runs when they have all ended.
 * Each step looks at the view afresh, so a server that fails on the way is simply routed around.
 */
#ifndef RINGMC_ROUTE_PLAN_H
#define RINGMC_ROUTE_PLAN_H

#include "cluster/copies.h"
#include "route/router.h"
#include "route/tombstone.h"

/* Targets, old homes, and some for servers that fail on the way. */
enum {
    RINGMC_VISITS_PER_REPLICA = 2 + RINGMC_OLD_HOMES_PER_REPLICA,
    RINGMC_REQUESTS_PER_REPLICA = 2 /* in one step: for the key, and for its tombstone */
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
    bool is_aside;         /* it is for the key's tombstone, or the alarm */
};

/* What a plan that only waits for reads does about a server that is late. See hedge.h. */
enum ringmc_impatience {
    RINGMC_WAITS,
    RINGMC_HEDGES, /* it asks another copy too, and takes the first hit */
    RINGMC_SKIPS,  /* it can do without the answer */
    RINGMC_IS_DONE /* its requests are to be withdrawn */
};

struct ringmc_plan {
    struct ringmc_router *router;
    ringmc_entry *entry;
    struct ringmc_ticket ticket;
    struct ringmc_plan *next_spare;

    ringmc_step *next; /* NULL at the end */
    uint32_t sent;     /* by the last step */
    uint32_t waiting;
    bool is_parked;     /* it keeps its place in the key's order meanwhile */
    uint8_t impatience; /* enum ringmc_impatience, for the last step */
    int64_t late_since; /* when the request went out that it has hedged; else 0 */

    enum ringmc_rank rank; /* of the result that the entry has so far */

    /* Servers that need not be asked again, and what a write left there. */
    struct ringmc_copy *visits;
    uint32_t visit_count;
    uint32_t visits_before_reread;
    struct ringmc_write_mark mark;
    bool changed;
    bool is_uneventful; /* no server was out when it began, and nothing has failed */

    /* A pull from the previous home. */
    ringmc_step *after_pull;
    bool has_pulled;
    uint32_t sources_tried;       /* and found empty */
    struct ringmc_server *source; /* after the pull: only if its item may still be needed */

    /* The other replicas, when the first has no item or one of them lacks it. */
    ringmc_step *after_search;
    uint32_t replicas_tried;
    uint8_t lacking;     /* by place among the key's homes */
    bool has_searched;   /* so the first has missed */
    bool works_in_place; /* should the first still have no item, the others are asked */
    bool is_patient;     /* its checks wait for a slow server */
    bool is_repair;      /* its entry has ended already, and keeps its result */

    /* A copy from one server to another. */
    ringmc_step *after_copy;
    struct ringmc_server *giver;
    struct ringmc_server *receiver;
    struct ringmc_item original;
    uint32_t exptime;
    bool is_classic; /* the original is read without meta commands, and so without its lifetime */
    bool is_pull;    /* from a previous home; else between replicas */
    int64_t wants_news_as_of;
    struct ringmc_plan *next_awaiting_news;
    bool is_on_trial; /* the copy has a short lifetime at first */
    bool has_copied;
    bool has_met_write; /* of the same key, by another plan of this client */
    uint64_t copy_cas;
    struct ringmc_copy copy;
    uint32_t flushes_before; /* the original was read */

    bool has_brief_tombstones;                    /* or has deleted without any */
    char tombstone[RINGMC_TOMBSTONE_KEY_LEN + 1]; /* empty until it is needed */

    struct ringmc_plan_request requests[];
};

/* Queue a plan for an entry that has passed its check, behind others for its key. */
void ringmc_plan_start(struct ringmc_router *router, ringmc_entry *entry);

/* Likewise for a bare get that has ended without a hit. */
void ringmc_plan_take_over(struct ringmc_router *router, ringmc_entry *entry);

/* Likewise for the bare gets that are still on `conn`. False if out of memory. */
bool ringmc_plan_adopt(struct ringmc_router *router, struct ringmc_conn *conn);

/* Likewise to see to the copies of what an entry has found. It ends the entry once more. */
void ringmc_plan_start_aftermath(struct ringmc_router *router, ringmc_entry *entry,
                                 ringmc_step *first);

/* Begin the plans whose turn has come. Call it after each of those above and the next two. */
void ringmc_plan_begin_admitted(struct ringmc_router *router);

/*
 * A plan follows the entries without one, as it shares their connection. If it gives up after keys
 * have moved, the next would go to another server and overtake them. So it is held until they end.
 */
void ringmc_plan_begin_held(struct ringmc_router *router);

void ringmc_plan_request_ended(struct ringmc_request *request);

/* Go on with the plans that have their news, or no more time: see ringmc_plan_await_news(). */
void ringmc_plan_check_news(struct ringmc_router *router);

/* For a plan that is parked. */
void ringmc_plan_give_up(struct ringmc_request *waiter);

/* plan_requests.c */

/* Queue a request that is ready. If it cannot be, its result is taken at once. */
void ringmc_plan_push(struct ringmc_plan_request *prepared, struct ringmc_server *server);

void ringmc_plan_take_result(const struct ringmc_plan_request *ended);

/* The step's next request: the entry's key and arguments under `verb`. Adjust it, then send it. */
struct ringmc_command *ringmc_plan_prepare(struct ringmc_plan *plan, enum ringmc_verb verb,
                                           bool speaks_for_entry);
void ringmc_plan_send(struct ringmc_plan *plan, struct ringmc_server *server);

/* A request for an item of the library's own. No journal lists those, so it needs no guard. */
void ringmc_plan_send_for_own_key(struct ringmc_plan *plan, struct ringmc_server *server,
                                  struct ringmc_command command);

/* The same for the key's tombstone. */
void ringmc_plan_send_aside(struct ringmc_plan *plan, struct ringmc_server *server,
                            enum ringmc_tombstone kind);

/* Hold the next step until the shared journal has been polled again. */
void ringmc_plan_await_news(struct ringmc_plan *plan);

bool ringmc_plan_is_home(const struct ringmc_plan *plan, const struct ringmc_server *server);

/* Whether it has sent the server anything in this step, or has visited it. */
bool ringmc_plan_has_asked(const struct ringmc_plan *plan, const struct ringmc_server *server);

/* Also true once there is no room to note another visit. */
bool ringmc_plan_has_visited(const struct ringmc_plan *plan, const struct ringmc_server *server);

/* Tell the journals what the writes so far have left, and forget the visits. */
void ringmc_plan_settle(struct ringmc_plan *plan);

/* The same for the visits from number `first` on, as if they had changed nothing elsewhere. */
void ringmc_plan_settle_from(struct ringmc_plan *plan, uint32_t first);

/* plan_steps.c */
ringmc_step ringmc_plan_begin;

/* plan_read.c and plan_write.c: the steps that follow it. */
ringmc_step ringmc_plan_read;
ringmc_step ringmc_plan_write;

/* plan_pull.c: if the key has moved, copy it to its new home before `then`. False if it has not. */
bool ringmc_plan_pull(struct ringmc_plan *plan, ringmc_step *then);

/* The same, but `then` comes next even if it has not. */
void ringmc_plan_pull_then(struct ringmc_plan *plan, ringmc_step *then);

/* plan_copy.c: read the item on `giver`, to copy it. */
void ringmc_plan_read_original(struct ringmc_plan *plan, struct ringmc_server *giver,
                               ringmc_step *then);

/* Keep what that has read. False if there is nothing, or nothing that a copy could be true to. */
bool ringmc_plan_keep_original(struct ringmc_plan *plan);

/* Add it at the receiver. This forgets the visits, and goes on with `after_copy`. */
ringmc_step ringmc_plan_copy;

/* plan_mend.c: after a miss on the first target, bring the item there from another, if one has it.
 */
void ringmc_plan_search(struct ringmc_plan *plan, ringmc_step *then);

/* Going on would answer as if there were no item, though it is this machine that fell short. */
void ringmc_plan_give_up_if_local(struct ringmc_plan *plan, ringmc_status status);

/* The first step of a repair. */
ringmc_step ringmc_plan_repair;

/* Tell the client's other plans how far this one's write has come. */
static inline void ringmc_plan_mark(struct ringmc_plan *plan, enum ringmc_write_stage stage)
{
    ringmc_writes_mark(&plan->router->cluster->writes, &plan->mark, plan->ticket.key_hash, stage);
}

static inline bool ringmc_plan_is_binary(const struct ringmc_router *router)
{
    return router->group.desk.wiring->codec->first_peer == RINGMC_PEER_CLASSIC;
}

/* If not, an item's lifetime is unknown, and a copy could outlive it. SASL rules text out. */
static inline bool ringmc_plan_can_inspect(const struct ringmc_router *router)
{
    return !ringmc_plan_is_binary(router) || !router->group.desk.wiring->login.bytes;
}

/* Then a copy can do without asking for the item's. */
static inline bool ringmc_plan_only_sets_lifetime(const struct ringmc_plan *plan)
{
    const enum ringmc_verb verb = plan->entry->request.command.verb;
    return verb == RINGMC_VERB_TOUCH || verb == RINGMC_VERB_GAT || verb == RINGMC_VERB_GATS;
}

/* A server may pad one with spaces. */
static inline bool ringmc_item_is_counter(const struct ringmc_item *item)
{
    size_t i = 0;
    while (i < item->length &&
           (item->value[i] == ' ' || (item->value[i] >= '0' && item->value[i] <= '9'))) {
        i++;
    }
    return i > 0 && i == item->length;
}

static inline const struct ringmc_command *ringmc_plan_reply(const struct ringmc_plan *plan,
                                                             size_t index)
{
    return &plan->requests[index].request.command;
}

#endif
