#include "route/heal.h"

#include "base/hash.h"
#include "route/alarm.h"
#include "route/batches.h"
#include "route/hedge.h"
#include "route/plan.h"

enum {
    MOST_REPAIRS_AT_ONCE = 1024
};

/* No server is restarted faster. */
#define PEEK_INTERVAL (2 * RINGMC_MS)

/* A look at the socket tells of a restart, and costs the server nothing. */
static void peek(struct ringmc_conn *conn, int64_t now)
{
    if (conn->first || conn->link.state != RINGMC_LINK_OPEN ||
        now - ringmc_later(conn->used_at, conn->peeked_at) < PEEK_INTERVAL) {
        return;
    }
    conn->peeked_at = now;
    if (!ringmc_link_is_quiet(&conn->link)) {
        conn->server->rapport = RINGMC_STRANGER;
        ringmc_gaps_note_break(&conn->server->gaps);
        ringmc_conn_reset(conn);
    }
}

/* Whether this client would have noticed a restart. One connection that it watches will do. */
static bool is_watched(const struct ringmc_conn *conn, struct ringmc_server *server, int64_t now)
{
    if (conn && conn->has_shown_item) {
        ringmc_gaps_vouch(&server->gaps, now);
    }
    return now < server->gaps.vouched_until;
}

static bool is_in_doubt(struct ringmc_router *router, struct ringmc_server *server)
{
    struct ringmc_conn *conn = ringmc_group_find(&router->group, server);
    const int64_t now = ringmc_router_now(router);
    if (conn) {
        peek(conn, now);
    }
    return ringmc_hedge_is_worth_a_check(router, server) &&
           (!is_watched(conn, server, now) || server->gaps.checks_owed > 0);
}

static bool is_any_in_doubt(struct ringmc_router *router)
{
    const struct ringmc_placement *list = &router->view->layout->current;
    for (size_t node = 0; node < list->count; node++) {
        if (is_in_doubt(router, list->servers[node])) {
            return true;
        }
    }
    return false;
}

/* For a server that is in doubt. */
static bool takes_check(struct ringmc_router *router, const ringmc_entry *entry,
                        struct ringmc_server *server)
{
    struct ringmc_conn *conn = ringmc_group_find(&router->group, server);
    const bool is_first = !is_watched(conn, server, ringmc_router_now(router));
    if (is_first) {
        ringmc_gaps_vouch(&server->gaps, ringmc_router_now(router));
        conn = conn ? conn : ringmc_group_add_conn(&router->group, server);
    }
    if (is_first && conn) {
        conn->has_shown_item = true;
    }
    if (server->gaps.checks_owed <= 0 ||
        !ringmc_samples_add(&router->samples, &router->options->allocator, &entry->request,
                            server)) {
        return is_first;
    }
    server->gaps.checks_owed--;
    return true;
}

static bool has_home_to_check(struct ringmc_router *router, const ringmc_entry *entry)
{
    struct ringmc_route homes;
    bool has_any = false;
    ringmc_view_homes(router->view, entry->request.hash, &homes);
    for (size_t i = 0; i < homes.count; i++) {
        struct ringmc_server *home = homes.servers[i];
        has_any |= home != entry->request.server && is_in_doubt(router, home) &&
                   takes_check(router, entry, home);
    }
    return has_any;
}

static bool was_thinned(struct ringmc_router *router, const struct ringmc_command *command)
{
    struct ringmc_pool_gaps *pool = &router->cluster->gaps;
    return pool->thinned_count > 0 &&
           ringmc_gaps_take_thinned(pool, ringmc_hash_bytes(command->key, command->key_len));
}

static bool is_open(const ringmc_entry *entry)
{
    const struct ringmc_command *command = &entry->request.command;
    return command->status == RINGMC_OK && entry->copies != RINGMC_COPIES_CHECKED &&
           ringmc_heal_may_choose(command);
}

/* Before the first hit is let go unchecked. */
static bool takes_alarm(struct ringmc_router *router, const ringmc_entry *entry)
{
    _Atomic bool *has_read = &router->cluster->gaps.has_read_alarm;
    return !*has_read && !ringmc_command_is(&entry->request.command, RINGMC_WRITES) &&
           ringmc_plan_can_inspect(router) && !atomic_exchange(has_read, true);
}

/* What holds for all of a batch's hits. */
struct terms {
    bool can_inspect;
    bool has_doubts;
    uint32_t weight; /* see samples.h */
};

static bool is_chosen(struct ringmc_router *router, const ringmc_entry *entry, struct terms terms)
{
    const struct ringmc_command *command = &entry->request.command;
    /* A touch or a gat has been to all copies. */
    if (ringmc_command_is(command, RINGMC_WRITES)) {
        return entry->copies == RINGMC_COPIES_LACKING;
    }
    return terms.can_inspect &&
           (was_thinned(router, command) || entry->copies == RINGMC_COPIES_LACKING ||
            (terms.has_doubts && has_home_to_check(router, entry)) ||
            (terms.weight > 0 &&
             ringmc_samples_draw(&router->samples, terms.weight, router->options->replicas - 1,
                                 ringmc_router_now(router))));
}

static void review(struct ringmc_router *router, ringmc_entry *entry, struct terms terms)
{
    if (!is_open(entry)) {
        return;
    }
    if (is_chosen(router, entry, terms)) {
        entry->copies = RINGMC_COPIES_CHECKED;
        ringmc_plan_start_aftermath(router, entry, ringmc_plan_repair);
    } else if (takes_alarm(router, entry)) {
        ringmc_plan_start_aftermath(router, entry, ringmc_alarm_read);
    }
}

static void start_repairs(struct ringmc_router *router, ringmc_batch *batch)
{
    /* Of a batch with many keys, it is quicker to look at the servers. */
    const bool can_inspect = ringmc_plan_can_inspect(router);
    const struct terms terms = {
        can_inspect,
        can_inspect &&
            (batch->count <= router->view->layout->current.count || is_any_in_doubt(router)),
        ringmc_samples_weight(&router->samples, batch->count, ringmc_router_now(router))};
    while (batch->reviewed < batch->count && batch->in_flight < MOST_REPAIRS_AT_ONCE) {
        size_t count = 0;
        ringmc_entry *entry = ringmc_batch_stretch(batch, batch->reviewed, &count);
        for (; count > 0 && batch->in_flight < MOST_REPAIRS_AT_ONCE; count--, entry++) {
            batch->reviewed++;
            review(router, entry, terms);
        }
    }
}

/* The caller has its results, so repairs must not use up its time. */
static bool has_time(const struct ringmc_router *router, const ringmc_batch *batch)
{
    return batch->stop_status == RINGMC_OK &&
           ringmc_router_now(router) - batch->began < (batch->deadline - batch->began) / 2;
}

void ringmc_heal_review(struct ringmc_router *router)
{
    ringmc_batch *batch = router->to_review;
    router->to_review = batch->next_to_review;
    while (batch->in_flight == 0 && has_time(router, batch) &&
           (batch->reviewed < batch->count || batch->has_found_gap)) {
        if (batch->reviewed == batch->count) {
            batch->reviewed = 0;
            batch->has_found_gap = false;
        }
        start_repairs(router, batch);
    }
    if (batch->in_flight > 0) {
        ringmc_plan_begin_admitted(router);
        return;
    }
    batch->wants_review = false;
    batch->has_found_gap = false;
    batch->reviewed = 0;
    ringmc_batches_finish(router, batch);
}
