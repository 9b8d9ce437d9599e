#include "route/plan.h"

#include "base/memory.h"
#include "route/batches.h"
#include "route/parking.h"
#include "route/settle.h"

#include <stdalign.h>

/* A copy's last step needs three, even without replicas. */
static size_t most_requests(const ringmc_options *options)
{
    return (size_t)options->replicas * RINGMC_REQUESTS_PER_REPLICA + 1;
}

/* From the batch's arena, so a batch that is run again allocates none. */
static struct ringmc_plan *take_plan(ringmc_batch *batch)
{
    struct ringmc_plan *plan = batch->spare_plans;
    if (plan) {
        batch->spare_plans = plan->next_spare;
        return plan;
    }
    const ringmc_options *options = batch->options;
    const size_t size =
        sizeof *plan + most_requests(options) * sizeof(struct ringmc_plan_request) +
        (size_t)options->replicas * RINGMC_VISITS_PER_REPLICA * sizeof(struct ringmc_copy);
    const size_t alignment = alignof(struct ringmc_plan);
    char *bytes = ringmc_arena_take(&batch->values, &options->allocator, size + alignment);
    return bytes ? (void *)(bytes + alignment - (uintptr_t)bytes % alignment) : NULL;
}

static void rewind_plan(struct ringmc_plan *plan, struct ringmc_router *router, ringmc_entry *entry,
                        struct ringmc_ticket ticket)
{
    *plan = (struct ringmc_plan){
        .router = router,
        .entry = entry,
        .ticket = ticket,
        .next = ringmc_plan_begin,
        .visits = (void *)(plan->requests + most_requests(router->options)),
    };
}

/* NULL if out of memory. */
static struct ringmc_plan *enter(struct ringmc_router *router, ringmc_entry *entry, bool writes)
{
    struct ringmc_plan *plan = take_plan(ringmc_entry_batch(entry));
    if (!plan) {
        return NULL;
    }
    rewind_plan(plan, router, entry,
                (struct ringmc_ticket){.command = &entry->request.command, .writes = writes});
    if (!ringmc_key_order_enter(&router->key_order, &plan->ticket, &router->options->allocator)) {
        return NULL;
    }
    router->plans++;
    router->writing_plans += writes;
    return plan;
}

/* A plan whose first step has sent the entry's own request. No write can be ahead of it. */
static struct ringmc_plan_request *enter_under_way(struct ringmc_router *router,
                                                   ringmc_entry *entry)
{
    struct ringmc_plan *plan = enter(router, entry, false);
    if (!plan) {
        return NULL;
    }
    plan->requests[0] = (struct ringmc_plan_request){
        .request = entry->request, .plan = plan, .speaks_for_entry = true};
    plan->requests[0].request.sender = RINGMC_SENT_BY_PLAN;
    plan->sent = 1;
    plan->waiting = 1;
    plan->impatience = RINGMC_HEDGES;
    plan->next = ringmc_plan_read;
    entry->request.command.status = RINGMC_EAGAIN;
    return plan->requests;
}

bool ringmc_plan_adopt(struct ringmc_router *router, struct ringmc_conn *conn)
{
    for (struct ringmc_command **link = &conn->first; *link; link = &(*link)->next) {
        struct ringmc_request *request = ringmc_request_of(*link);
        if (request->sender == RINGMC_SENT_BY_ENTRY && request->command.verb == RINGMC_VERB_GET) {
            struct ringmc_plan_request *heir = enter_under_way(router, ringmc_entry_of(request));
            if (!heir) {
                return false;
            }
            ringmc_conn_replace(conn, link, &heir->request.command);
        }
    }
    return true;
}

/* A write has to wait for the gets before it, as they may yet turn to another copy. */
static bool adopt_all(struct ringmc_router *router)
{
    for (struct ringmc_conn *conn = router->group.desk.busy; conn; conn = conn->next_busy) {
        if (!ringmc_plan_adopt(router, conn)) {
            return false;
        }
    }
    router->has_bare_gets = false;
    return true;
}

void ringmc_plan_start(struct ringmc_router *router, ringmc_entry *entry)
{
    const bool writes = ringmc_command_is(&entry->request.command, RINGMC_WRITES);
    if ((writes && router->has_bare_gets && !adopt_all(router)) || !enter(router, entry, writes)) {
        ringmc_fail_entry(router, entry, RINGMC_ENOMEM, NULL);
    }
}

void ringmc_plan_start_aftermath(struct ringmc_router *router, ringmc_entry *entry,
                                 ringmc_step *first)
{
    struct ringmc_plan *plan = enter(router, entry, false);
    if (plan) {
        plan->is_repair = true;
        plan->rank = RINGMC_RANK_DECISIVE;
        plan->next = first;
        ringmc_entry_batch(entry)->in_flight++;
        router->in_flight++;
    }
}

static void retire(struct ringmc_plan *plan)
{
    ringmc_batch *batch = ringmc_entry_batch(plan->entry);
    struct ringmc_router *router = plan->router;
    router->has_gap_in_order |= plan->ticket.later && router->routing != router->view->routing &&
                                ringmc_command_stopper(plan->ticket.command);
    ringmc_key_order_leave(&router->key_order, &plan->ticket);
    router->plans--;
    router->writing_plans -= plan->ticket.writes;
    plan->next_spare = batch->spare_plans;
    batch->spare_plans = plan;
}

void ringmc_plan_give_up(struct ringmc_request *waiter)
{
    struct ringmc_plan *plan =
        RINGMC_CONTAINER_OF(waiter, struct ringmc_plan_request, request)->plan;
    retire(plan);
    ringmc_parking_give_up(plan->router, plan->entry);
}

/* It will begin again. */
static void park(struct ringmc_plan *plan)
{
    rewind_plan(plan, plan->router, plan->entry, plan->ticket);
    struct ringmc_request *waiter =
        ringmc_request_of(ringmc_plan_prepare(plan, RINGMC_VERB_GET, false));
    plan->is_parked = true;
    if (!ringmc_parking_add(plan->router, plan->entry, waiter)) {
        ringmc_plan_give_up(waiter);
    }
}

static void finish(struct ringmc_plan *plan)
{
    struct ringmc_router *router = plan->router;
    ringmc_entry *entry = plan->entry;
    const ringmc_batch *stopper = ringmc_command_stopper(&entry->request.command);
    const bool is_unanswered = plan->rank <= RINGMC_RANK_SERVER_LOST;
    if (plan->ticket.writes && (!is_unanswered || plan->visit_count > 0)) {
        ringmc_plan_settle(plan);
    }
    ringmc_plan_mark(plan, RINGMC_WRITE_NONE);
    if (is_unanswered && !stopper) {
        park(plan);
        return;
    }
    retire(plan);
    if (is_unanswered) {
        entry->request.fate = RINGMC_UNSENT;
        (void)ringmc_settle_request(router, &entry->request, true);
        ringmc_fail_entry(router, entry, stopper->stop_status, stopper->stop_cause);
    } else {
        ringmc_end_entry(router, entry, entry->request.cause);
    }
}

/* Take steps until one has to wait. */
static void proceed(struct ringmc_plan *plan)
{
    while (plan->waiting == 0) {
        ringmc_step *step = plan->next;
        /* With nothing done there is nothing to finish, and steps take time that has run out. */
        const bool is_abandoned = ringmc_command_stopper(plan->ticket.command) &&
                                  plan->rank <= RINGMC_RANK_SERVER_LOST && !plan->has_pulled;
        if (!step || is_abandoned) {
            finish(plan);
            return;
        }
        plan->next = NULL;
        plan->sent = 0;
        plan->impatience = RINGMC_WAITS;
        step(plan);
    }
}

static void take_ended(struct ringmc_plan_request *ended)
{
    struct ringmc_plan *plan = ended->plan;
    struct ringmc_request *request = &ended->request;
    plan->waiting--;
    if (plan->impatience == RINGMC_IS_DONE) {
        return;
    }
    if (request->command.status != RINGMC_EAGAIN) {
        ringmc_plan_take_result(ended);
    } else {
        ringmc_settle_attempt(plan->router, request);
        ringmc_plan_push(ended, request->server);
    }
    if (plan->impatience == RINGMC_HEDGES && plan->waiting > 0 &&
        plan->rank == RINGMC_RANK_DECISIVE) {
        plan->impatience = RINGMC_IS_DONE;
        plan->router->has_outrun = true;
    }
}

void ringmc_plan_request_ended(struct ringmc_request *request)
{
    struct ringmc_plan_request *ended =
        RINGMC_CONTAINER_OF(request, struct ringmc_plan_request, request);
    struct ringmc_plan *plan = ended->plan;
    if (plan->is_parked) {
        plan->is_parked = false;
    } else {
        take_ended(ended);
    }
    proceed(plan);
}

void ringmc_plan_check_news(struct ringmc_router *router)
{
    struct ringmc_shared *shared = &router->cluster->shared;
    const int64_t known_as_of = shared->known_as_of;
    struct ringmc_plan *next = router->awaiting_news;
    router->awaiting_news = NULL;
    while (next) {
        struct ringmc_plan *plan = next;
        next = plan->next_awaiting_news;
        if (plan->wants_news_as_of <= known_as_of || ringmc_command_stopper(plan->ticket.command)) {
            router->awaiting_news_count--;
            plan->waiting--;
            proceed(plan);
            continue;
        }
        plan->next_awaiting_news = router->awaiting_news;
        router->awaiting_news = plan;
        if (shared->wanted_as_of < plan->wants_news_as_of) {
            shared->wanted_as_of = plan->wants_news_as_of;
            ringmc_cluster_want_upkeep(router->cluster, 0);
        }
    }
    ringmc_plan_begin_admitted(router);
}

void ringmc_plan_take_over(struct ringmc_router *router, ringmc_entry *entry)
{
    const struct ringmc_request *request = &entry->request;
    if (request->command.status < 0 && ringmc_command_stopper(&request->command)) {
        ringmc_end_entry(router, entry, request->cause);
        return;
    }
    struct ringmc_plan_request *heir = enter_under_way(router, entry);
    if (heir) {
        take_ended(heir);
    } else {
        ringmc_fail_entry(router, entry, RINGMC_ENOMEM, NULL);
    }
}

static void begin_or_hold(struct ringmc_router *router, struct ringmc_ticket *ticket)
{
    struct ringmc_plan *plan = RINGMC_CONTAINER_OF(ticket, struct ringmc_plan, ticket);
    if (router->has_gap_in_order && router->in_flight > router->plans &&
        plan->next == ringmc_plan_begin && !ringmc_command_stopper(ticket->command)) {
        ticket->next_admitted = router->held;
        router->held = ticket;
    } else {
        proceed(plan);
    }
}

void ringmc_plan_begin_admitted(struct ringmc_router *router)
{
    struct ringmc_key_order *order = &router->key_order;
    while (order->first_admitted) {
        struct ringmc_ticket *ticket = order->first_admitted;
        order->first_admitted = ticket->next_admitted;
        begin_or_hold(router, ticket);
    }
}

void ringmc_plan_begin_held(struct ringmc_router *router)
{
    struct ringmc_ticket *next = router->held;
    router->held = NULL;
    while (next) {
        struct ringmc_ticket *ticket = next;
        next = ticket->next_admitted;
        begin_or_hold(router, ticket);
    }
    ringmc_plan_begin_admitted(router);
}
