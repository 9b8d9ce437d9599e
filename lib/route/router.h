/*
 * One channel's engine: the batches that run on it, and its connections. One thread at a time.
 *
 *     turn:  time and view -> read -> take the ended requests -> start new entries
 *     then:  send -> begin_wait -> the driver waits
 *
 * A request that ends has its entry ended or becomes new requests, always under the turn's one
 * view. A server that fails is ejected at the start of the next turn, before that view is taken.
 */
#ifndef RINGMC_ROUTE_ROUTER_H
#define RINGMC_ROUTE_ROUTER_H

#include "cluster/spreader.h"
#include "conn/group.h"
#include "route/batch.h"
#include "route/key_order.h"
#include "route/samples.h"

struct ringmc_router {
    const ringmc_options *options;
    struct ringmc_cluster *cluster;
    struct ringmc_view *view;
    bool shares_conns; /* among batches, so a batch that stops must leave them open */

    /* Running batches, oldest first. `feeding` is the first with entries that have not started. */
    ringmc_batch *first;
    ringmc_batch *last;
    ringmc_batch *feeding;
    int64_t first_deadline; /* no batch's is earlier */
    bool has_stopping;

    /* Batches that have ended, for the driver to take. */
    ringmc_batch *first_ended;
    ringmc_batch *last_ended;

    size_t in_flight; /* entries */
    size_t orphans;   /* that write */
    size_t recording; /* batches that have a ticket */
    uint32_t routing; /* of the view that those were started under */

    struct ringmc_queue parked; /* entries that have no server left */
    struct ringmc_key_order key_order;
    struct ringmc_spreader spreader;

    /* See ringmc_plan_begin_held(). */
    size_t plans;
    bool has_gap_in_order;
    struct ringmc_ticket *held;

    /* With replicas. */
    size_t writing_plans;
    bool has_bare_gets;      /* perhaps: gets that are in flight without a plan */
    bool has_outrun;         /* a plan has its hit, and still waits for another server */
    int64_t next_hedge;      /* see hedge.h */
    ringmc_batch *to_review; /* see heal.h */
    struct ringmc_samples samples;
    struct ringmc_plan *awaiting_news;
    size_t awaiting_news_count;

    struct ringmc_conn_group group; /* last, for its scratch buffer */
};

static inline int64_t ringmc_router_now(const struct ringmc_router *router)
{
    return router->group.desk.now;
}

void ringmc_router_init(struct ringmc_router *router, struct ringmc_wiring *wiring);

/* It must have no requests but orphans that only read. */
void ringmc_router_release(struct ringmc_router *router);

/* Read and route. Without `may_start`, entries that have not started are left for a later turn. */
void ringmc_router_turn(struct ringmc_router *router, int64_t now, bool may_start);

static inline void ringmc_router_send(struct ringmc_router *router)
{
    ringmc_group_send(&router->group, router->feeding != NULL);
}

/* Callers that leave a silent connection before its timeout would never find the server out. */
static inline void ringmc_router_doubt_if_left(struct ringmc_router *router,
                                               const struct ringmc_conn *conn)
{
    if (!conn->first && conn->link.state != RINGMC_LINK_OPEN) {
        conn->server->doubted = true;
        ringmc_cluster_want_upkeep(router->cluster, 0);
    }
}

/* The next batch that may start entries before `batch` has started all of its own, or NULL. */
static inline ringmc_batch *ringmc_router_next_unfed(const struct ringmc_router *router,
                                                     const ringmc_batch *batch)
{
    ringmc_batch *next = router->group.desk.is_for_threads ? batch->next : NULL;
    while (next && next->started == next->count) {
        next = next->next;
    }
    return next;
}

/* Whether it waits to learn who is out, which may take half of its time. */
static inline bool ringmc_batch_awaits_rechecks(const struct ringmc_router *router,
                                                const ringmc_batch *batch)
{
    return router->cluster->rechecks > 0 &&
           ringmc_router_now(router) <
               ringmc_earlier(router->cluster->rechecks_until,
                              batch->began + (batch->deadline - batch->began) / 2);
}

/* Whether it waits for a poll of the shared journal. */
static inline bool ringmc_batch_awaits_poll(const struct ringmc_router *router,
                                            const ringmc_batch *batch)
{
    /* In this order: the poll may have brought a view that this turn does not have. */
    return router->options->journal == RINGMC_JOURNAL_SHARED &&
           (batch->began >= router->cluster->shared.trusted_until ||
            router->view->generation != router->cluster->generation);
}

/* Whether one of those two holds for a batch whose turn it is. */
static inline bool ringmc_router_any_unfed(const struct ringmc_router *router,
                                           bool (*awaits)(const struct ringmc_router *router,
                                                          const ringmc_batch *batch))
{
    const ringmc_batch *batch = router->feeding;
    while (batch && !awaits(router, batch)) {
        batch = ringmc_router_next_unfed(router, batch);
    }
    return batch != NULL;
}

/* Whether a batch waits for replies that come to the upkeep, to end or to start. */
static inline bool ringmc_router_awaits_fleet(const struct ringmc_router *router)
{
    return router->recording > 0 || router->awaiting_news ||
           ringmc_router_any_unfed(router, ringmc_batch_awaits_poll);
}

/* Whether entries are waiting for a server, a list or a fence that only the upkeep can bring. */
static inline bool ringmc_router_awaits_upkeep(const struct ringmc_router *router)
{
    return router->parked.first || router->view->layout->current.count == 0 ||
           router->group.desk.needs_upkeep ||
           ringmc_router_any_unfed(router, ringmc_batch_awaits_rechecks) ||
           ringmc_router_awaits_fleet(router);
}

/*
 * When the next turn is due if no descriptor gets ready, unless `next_hedge` is sooner. `now` was
 * read after the sending.
 */
int64_t ringmc_router_begin_wait(struct ringmc_router *router, int64_t now);

/* End every batch and every request, and close the connections that had any. */
void ringmc_router_cancel_all(struct ringmc_router *router, int64_t now, const char *cause);

#endif
