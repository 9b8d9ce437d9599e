#include "route/plan.h"

#include "base/memory.h"
#include "route/batches.h"
#include "route/guard.h"
#include "route/parking.h"
#include "route/recording.h"
#include "route/settle.h"

#include <stdalign.h>

static size_t most_visits(const struct ringmc_plan *plan)
{
    return (size_t)plan->router->options->replicas * RINGMC_VISITS_PER_REPLICA;
}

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

void ringmc_plan_start_repair(struct ringmc_router *router, ringmc_entry *entry)
{
    struct ringmc_plan *plan = enter(router, entry, false);
    if (plan) {
        plan->is_repair = true;
        plan->rank = RINGMC_RANK_DECISIVE;
        plan->next = ringmc_plan_repair;
        ringmc_entry_batch(entry)->in_flight++;
        router->in_flight++;
    }
}

bool ringmc_plan_is_home(const struct ringmc_plan *plan, const struct ringmc_server *server)
{
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, plan->entry->request.hash, &homes);
    return ringmc_route_has(&homes, server);
}

bool ringmc_plan_has_asked(const struct ringmc_plan *plan, const struct ringmc_server *server)
{
    for (size_t i = 0; i < plan->sent; i++) {
        if (plan->requests[i].request.server == server) {
            return true;
        }
    }
    return ringmc_plan_has_visited(plan, server);
}

bool ringmc_plan_has_visited(const struct ringmc_plan *plan, const struct ringmc_server *server)
{
    for (size_t i = 0; i < plan->visit_count; i++) {
        if (plan->visits[i].server == server) {
            return true;
        }
    }
    return plan->visit_count + plan->waiting >= most_visits(plan);
}

static void settle(struct ringmc_plan *plan, uint32_t first, bool changed)
{
    ringmc_entry *entry = plan->entry;
    if (!plan->is_uneventful ||
        !ringmc_settle_is_needless(plan->router, entry->generation, entry->request.hash)) {
        ringmc_recording_await(plan->router, entry,
                               ringmc_settle(plan->router, &entry->request, plan->visits + first,
                                             plan->visit_count - first, changed));
    }
    plan->visit_count = first;
}

void ringmc_plan_settle(struct ringmc_plan *plan)
{
    settle(plan, 0, plan->changed);
    plan->changed = false;
}

void ringmc_plan_settle_from(struct ringmc_plan *plan, uint32_t first)
{
    settle(plan, first, false);
}

/* A read is served by any copy. A write has only succeeded if no server that is up refused it. */
static enum ringmc_rank rank_of(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    const bool writes = ringmc_command_is(&request->command, RINGMC_WRITES);
    if (ringmc_request_may_move(request)) {
        return RINGMC_RANK_SERVER_LOST;
    }
    if (status > RINGMC_OK) {
        return RINGMC_RANK_NO_ITEM;
    }
    return (status == RINGMC_OK) == writes ? RINGMC_RANK_ANSWER : RINGMC_RANK_DECISIVE;
}

static void offer_result(struct ringmc_plan *plan, const struct ringmc_request *request)
{
    struct ringmc_request *result = &plan->entry->request;
    const enum ringmc_rank rank = rank_of(request);
    /* After a search, the answer of a server with the item replaces the first miss. */
    const bool corrects = request->command.status == RINGMC_CHANGED && rank == plan->rank;
    if (rank <= plan->rank && !corrects) {
        return;
    }
    plan->rank = rank;
    result->server = request->server;
    result->command.status = request->command.status;
    result->command.item = request->command.item;
    result->cause = request->command.status < 0
                        ? ringmc_batch_keep_message(ringmc_entry_batch(plan->entry), request->cause)
                        : NULL;
}

static bool outdates_other_copies(const struct ringmc_plan *plan,
                                  const struct ringmc_request *request,
                                  const struct ringmc_copy *copy)
{
    const struct ringmc_command *command = &request->command;
    if (!ringmc_command_is(command, RINGMC_WRITES) || copy->state == RINGMC_COPY_UNTOUCHED) {
        return false;
    }
    /* A counter whose first copy is about to be dropped lives on in the others, as it was. */
    const bool is_dropped =
        copy->state == RINGMC_COPY_PENDING || ringmc_view_is_out(plan->router->view, copy->server);
    if (command->status == RINGMC_EUNCERTAIN && is_dropped &&
        !ringmc_command_is(command, RINGMC_HAS_TTL)) {
        return false;
    }
    /* These have made them outdated even if they miss. */
    return command->status <= RINGMC_OK || command->verb == RINGMC_VERB_DELETE ||
           command->verb == RINGMC_VERB_INVALIDATE;
}

static void take_result(const struct ringmc_plan_request *ended)
{
    struct ringmc_plan *plan = ended->plan;
    const struct ringmc_request *request = &ended->request;
    if (ended->is_aside) {
        return;
    }
    const struct ringmc_copy copy = ringmc_settle_copy_of(plan->router, request);
    plan->is_uneventful &= request->command.status >= 0;
    if (ringmc_request_may_move(request)) {
        ringmc_settle_attempt(plan->router, request);
    } else {
        plan->changed |= ended->speaks_for_entry && outdates_other_copies(plan, request, &copy);
        if (plan->visit_count < most_visits(plan)) {
            plan->visits[plan->visit_count++] = copy;
        } else {
            ringmc_settle_attempt(plan->router, request);
        }
    }
    if (ended->speaks_for_entry) {
        offer_result(plan, request);
    }
}

struct ringmc_command *ringmc_plan_prepare(struct ringmc_plan *plan, enum ringmc_verb verb,
                                           bool speaks_for_entry)
{
    struct ringmc_plan_request *prepared = &plan->requests[plan->sent];
    *prepared = (struct ringmc_plan_request){
        .request = {.command = plan->entry->request.command,
                    .sender = RINGMC_SENT_BY_PLAN,
                    .hash = plan->entry->request.hash},
        .plan = plan,
        .speaks_for_entry = speaks_for_entry,
    };
    struct ringmc_command *command = &prepared->request.command;
    command->verb = (uint8_t)verb;
    command->item = (struct ringmc_item){0};
    command->exptime = ringmc_entry_exptime(plan->entry);
    return command;
}

static bool enqueue(struct ringmc_plan_request *prepared, struct ringmc_server *server)
{
    struct ringmc_router *router = prepared->plan->router;
    struct ringmc_request *request = &prepared->request;
    if (prepared->is_aside) {
        return ringmc_group_push(&router->group, server, request);
    }
    const bool reads_original = request->command.verb == RINGMC_VERB_INSPECT &&
                                !prepared->speaks_for_entry && !prepared->plan->is_pull;
    return reads_original && ringmc_plan_is_binary(router)
               ? ringmc_push_guarded_on_sideline(router, server, request)
               : ringmc_push_guarded(router, server, request);
}

static void push(struct ringmc_plan_request *prepared, struct ringmc_server *server)
{
    struct ringmc_plan *plan = prepared->plan;
    struct ringmc_request *request = &prepared->request;
    const ringmc_batch *stopper = ringmc_command_stopper(&request->command);
    if (!stopper && enqueue(prepared, server)) {
        plan->waiting++;
        return;
    }
    request->server = server;
    request->fate = RINGMC_UNSENT;
    request->command.status = stopper ? stopper->stop_status : RINGMC_ENOMEM;
    request->cause = stopper ? stopper->stop_cause : NULL;
    take_result(prepared);
}

void ringmc_plan_send(struct ringmc_plan *plan, struct ringmc_server *server)
{
    const struct ringmc_view *view = plan->router->view;
    struct ringmc_plan_request *prepared = &plan->requests[plan->sent++];
    struct ringmc_request *request = &prepared->request;
    if (ringmc_view_is_out(view, server)) {
        /* A step may name a server that an earlier one chose. */
        request->server = server;
        request->command.status = RINGMC_EDOWN;
        take_result(prepared);
        return;
    }
    if (view->out_count > 0 && ringmc_command_is(&request->command, RINGMC_HAS_TTL) &&
        !ringmc_plan_is_home(plan, server)) {
        ringmc_cap_lifetime(plan->router->options, &request->command);
    }
    push(prepared, server);
}

void ringmc_plan_send_aside(struct ringmc_plan *plan, struct ringmc_server *server,
                            enum ringmc_tombstone kind)
{
    const struct ringmc_command *own = &plan->entry->request.command;
    if (plan->tombstone[0] == '\0') {
        ringmc_tombstone_key(own->key, own->key_len, plan->tombstone);
    }
    struct ringmc_plan_request *prepared = &plan->requests[plan->sent++];
    *prepared = (struct ringmc_plan_request){
        .request = {.command = {.verb = kind == RINGMC_TOMBSTONE_READ ? RINGMC_VERB_GET
                                                                      : RINGMC_VERB_MARK,
                                .key = plan->tombstone,
                                .key_len = RINGMC_TOMBSTONE_KEY_LEN,
                                .flags = kind,
                                .exptime = ringmc_tombstone_lifetime_s(plan->router->options, kind),
                                .status = RINGMC_EDOWN,
                                .values = own->values},
                    .server = server,
                    .sender = RINGMC_SENT_BY_PLAN},
        .plan = plan,
        .is_aside = true,
    };
    if (!ringmc_view_is_out(plan->router->view, server)) {
        push(prepared, server);
    }
}

static void retire(struct ringmc_plan *plan)
{
    ringmc_batch *batch = ringmc_entry_batch(plan->entry);
    ringmc_key_order_leave(&plan->router->key_order, &plan->ticket);
    plan->router->writing_plans -= plan->ticket.writes;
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
        take_result(ended);
    } else {
        ringmc_settle_attempt(plan->router, request);
        push(ended, request->server);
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

void ringmc_plan_await_news(struct ringmc_plan *plan)
{
    struct ringmc_router *router = plan->router;
    plan->wants_news_as_of = ringmc_now();
    plan->waiting++;
    plan->next_awaiting_news = router->awaiting_news;
    router->awaiting_news = plan;
    router->awaiting_news_count++;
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

void ringmc_plan_begin_admitted(struct ringmc_router *router)
{
    struct ringmc_key_order *order = &router->key_order;
    while (order->first_admitted) {
        struct ringmc_ticket *ticket = order->first_admitted;
        order->first_admitted = ticket->next_admitted;
        proceed(RINGMC_CONTAINER_OF(ticket, struct ringmc_plan, ticket));
    }
}
