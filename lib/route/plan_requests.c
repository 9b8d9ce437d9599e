/* The requests of a plan's steps: how they are sent, and what becomes of their results. */
#include "route/batches.h"
#include "route/guard.h"
#include "route/plan.h"
#include "route/recording.h"
#include "route/settle.h"

static size_t most_visits(const struct ringmc_plan *plan)
{
    return (size_t)plan->router->options->replicas * RINGMC_VISITS_PER_REPLICA;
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

void ringmc_plan_take_result(const struct ringmc_plan_request *ended)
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

void ringmc_plan_push(struct ringmc_plan_request *prepared, struct ringmc_server *server)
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
    ringmc_plan_take_result(prepared);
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
        ringmc_plan_take_result(prepared);
        return;
    }
    if (view->out_count > 0 && ringmc_command_is(&request->command, RINGMC_HAS_TTL) &&
        !ringmc_plan_is_home(plan, server)) {
        ringmc_cap_lifetime(plan->router->options, &request->command);
    }
    ringmc_plan_push(prepared, server);
}

void ringmc_plan_send_for_own_key(struct ringmc_plan *plan, struct ringmc_server *server,
                                  struct ringmc_command command)
{
    struct ringmc_plan_request *prepared = &plan->requests[plan->sent++];
    command.key_len = (uint8_t)strlen(command.key);
    command.status = RINGMC_EDOWN;
    command.values = plan->entry->request.command.values;
    *prepared = (struct ringmc_plan_request){
        .request = {.command = command, .server = server, .sender = RINGMC_SENT_BY_PLAN},
        .plan = plan,
        .is_aside = true,
    };
    if (!ringmc_view_is_out(plan->router->view, server)) {
        ringmc_plan_push(prepared, server);
    }
}

void ringmc_plan_send_aside(struct ringmc_plan *plan, struct ringmc_server *server,
                            enum ringmc_tombstone kind)
{
    const struct ringmc_command *own = &plan->entry->request.command;
    if (plan->tombstone[0] == '\0') {
        ringmc_tombstone_key(own->key, own->key_len, plan->tombstone);
    }
    ringmc_plan_send_for_own_key(
        plan, server,
        (struct ringmc_command){
            .verb = kind == RINGMC_TOMBSTONE_READ ? RINGMC_VERB_GET : RINGMC_VERB_MARK,
            .key = plan->tombstone,
            .flags = kind,
            .exptime = ringmc_tombstone_lifetime_s(plan->router->options, kind)});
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
