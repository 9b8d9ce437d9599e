#include "route/router.h"

#include "base/memory.h"
#include "conn/fence.h"
#include "route/dispatch.h"
#include "route/feed.h"
#include "route/heal.h"
#include "route/hedge.h"
#include "route/pace.h"
#include "route/parking.h"
#include "route/plan.h"
#include "route/purge.h"
#include "route/recording.h"
#include "route/settle.h"
#include "route/stopping.h"
#include "route/trace.h"
#include "route/vet.h"

#include <string.h>

void ringmc_router_init(struct ringmc_router *router, struct ringmc_wiring *wiring)
{
    memset(router, 0, offsetof(struct ringmc_router, group));
    router->options = wiring->options;
    router->cluster = wiring->cluster;
    router->view = ringmc_cluster_view(wiring->cluster);
    router->first_deadline = RINGMC_NEVER;
    router->next_hedge = RINGMC_NEVER;
    ringmc_group_init(&router->group, wiring);
    router->group.desk.counts_latency = true;
    router->group.desk.routed_in = router->view->generation;
}

void ringmc_router_release(struct ringmc_router *router)
{
    ringmc_group_release(&router->group);
    ringmc_samples_release(&router->samples, &router->options->allocator);
    ringmc_key_order_release(&router->key_order, &router->options->allocator);
    ringmc_spreader_release(&router->spreader);
    ringmc_view_release(router->view);
}

/* The other copies were settled when the request was withdrawn. That leaves the one it made. */
static void take_orphan(struct ringmc_router *router, struct ringmc_request *request)
{
    const struct ringmc_command *command = &request->command;
    if (ringmc_command_harms_late(command)) {
        struct ringmc_copy copy = ringmc_settle_copy_of(router, request);
        /* Nobody is left to check a pulled copy against a delete that overtook it. */
        if (command->verb == RINGMC_VERB_ADD_CAS && copy.state != RINGMC_COPY_NONE) {
            copy.state = RINGMC_COPY_PENDING;
        }
        (void)ringmc_settle(router, request, &copy, 1, false);
    }
    if (ringmc_orphan_is_fence(&router->group.desk, command)) {
        request->server->fences--;
        ringmc_cluster_want_upkeep(router->cluster, 0);
    }
    router->orphans -= ringmc_command_is(command, RINGMC_WRITES);
    ringmc_release(&router->options->allocator, request);
}

static bool may_not_repeat(const struct ringmc_request *request)
{
    const ringmc_batch *batch = ringmc_command_batch(&request->command);
    return batch && batch->sends_once && request->fate != RINGMC_UNSENT &&
           ringmc_command_is(&request->command, RINGMC_WRITES) &&
           ringmc_request_was_cut_off(request);
}

/* Put what the connection said in the terms of the request's batch and of this turn's view. */
static void interpret(const struct ringmc_router *router, struct ringmc_request *request)
{
    struct ringmc_command *command = &request->command;
    const ringmc_batch *stopper = ringmc_command_stopper(command);
    if (stopper) {
        request->cause = stopper->stop_cause;
        command->status =
            command->status == RINGMC_EUNCERTAIN ? command->status : stopper->stop_status;
    } else if (may_not_repeat(request)) {
        command->status = RINGMC_EUNCERTAIN;
    } else if (ringmc_hedge_has_left(request)) {
        request->cause = "the server was too slow, and another copy has answered";
        command->status = RINGMC_ECANCELED;
    } else if (command->status == RINGMC_EAGAIN &&
               ringmc_view_is_out(router->view, request->server)) {
        command->status = RINGMC_EDOWN;
    }
}

/* The entry whose result the request may give, or NULL. */
static ringmc_entry *entry_behind(struct ringmc_request *request)
{
    if (request->sender == RINGMC_SENT_BY_PLAN) {
        const struct ringmc_plan_request *step =
            RINGMC_CONTAINER_OF(request, struct ringmc_plan_request, request);
        return step->speaks_for_entry ? step->plan->entry : NULL;
    }
    return request->sender == RINGMC_SENT_BY_ENTRY ? ringmc_entry_of(request) : NULL;
}

static void trace(const struct ringmc_router *router, struct ringmc_request *request)
{
    if (request->command.queued_at != 0) {
        ringmc_trace_end(request, entry_behind(request), ringmc_router_now(router));
    }
}

static void take(struct ringmc_router *router, struct ringmc_request *request)
{
    if (request->sender == RINGMC_SENT_AS_PURGE) {
        trace(router, request);
        request = ringmc_purge_end(router, request);
    } else if (request->sender == RINGMC_SENT_TO_VET) {
        request = ringmc_vet_end(router, request);
    }
    if (!request) {
        return;
    }
    if (request->fate != RINGMC_REPLIED) {
        interpret(router, request);
    }
    trace(router, request);
    if (request->sender == RINGMC_SENT_BY_ENTRY) {
        ringmc_dispatch_ended(router, ringmc_entry_of(request));
    } else if (request->sender == RINGMC_SENT_BY_PLAN) {
        ringmc_plan_request_ended(request);
    } else {
        take_orphan(router, request);
    }
}

/* In order. Finding new servers takes time, so only so many are sent on before the clock is read.
 */
__attribute__((always_inline)) static inline void take_ended(struct ringmc_router *router,
                                                             bool is_traced)
{
    struct ringmc_queue *ended = &router->group.desk.ended;
    size_t allowance = ringmc_turn_allowance(router->view);
    while (ended->first && allowance > 0) {
        struct ringmc_request *request = ringmc_queue_pop(ended);
        if (!is_traced && ringmc_dispatch_end_if_plain(router, request)) {
            continue;
        }
        allowance -= ringmc_request_may_move(request);
        take(router, request);
        ringmc_plan_begin_admitted(router);
    }
    if (!ended->first) {
        ringmc_group_drop_causes(&router->group);
    }
}

static void end_hopeless(struct ringmc_router *router)
{
    const ringmc_batch *hopeless = NULL;
    for (size_t count = 0; count < RINGMC_SMALLEST_WINDOW; count++) {
        struct ringmc_request *waiter = ringmc_parking_take_hopeless(router, &hopeless);
        if (!waiter) {
            return;
        }
        if (waiter->sender == RINGMC_SENT_BY_PLAN) {
            ringmc_plan_give_up(waiter);
            ringmc_plan_begin_admitted(router);
        } else {
            ringmc_parking_give_up(router, ringmc_entry_of(waiter));
        }
    }
}

static void follow_view(struct ringmc_router *router)
{
    if (ringmc_cluster_update_view(router->cluster, &router->view)) {
        ringmc_group_follow_view(&router->group, router->view, true);
        router->group.desk.routed_in = router->view->generation;
        ringmc_parking_empty(router);
    }
}

void ringmc_router_turn(struct ringmc_router *router, int64_t now, bool may_start)
{
    const bool may_hedge = now >= router->next_hedge;
    ringmc_group_begin_turn(&router->group, now);
    if (may_hedge) {
        ringmc_hedge_look_again(router);
    }
    follow_view(router);
    if (now >= router->first_deadline) {
        ringmc_stopping_check_deadlines(router);
    }
    if (router->has_stopping) {
        ringmc_stopping_withdraw(router);
    }
    /* Two copies of the loop, so that the usual one has no test for it. */
    if (router->options->on_trace) {
        take_ended(router, true);
    } else {
        take_ended(router, false);
    }
    if (may_hedge && !router->group.desk.ended.first) {
        ringmc_hedge(router);
    }
    if (router->has_outrun) {
        ringmc_hedge_withdraw(router);
    }
    if (may_start && ringmc_feed_is_possible(router)) {
        ringmc_feed(router);
    }
    if (router->parked.first) {
        end_hopeless(router);
    }
    if (router->held) {
        ringmc_plan_begin_held(router);
    }
    if (router->awaiting_news) {
        ringmc_plan_check_news(router);
    }
    if (router->recording > 0) {
        ringmc_recording_check(router);
    }
    while (router->to_review) {
        ringmc_heal_review(router);
    }
}

int64_t ringmc_router_begin_wait(struct ringmc_router *router, int64_t now)
{
    const int64_t timer = ringmc_group_begin_wait(&router->group, now);
    router->next_hedge = RINGMC_NEVER;
    if (!router->first) {
        return timer;
    }
    if (router->options->replicas > 1) {
        router->next_hedge = ringmc_hedge_due(router);
    }
    if (router->view->generation != router->cluster->generation || router->has_stopping ||
        router->has_outrun || ringmc_feed_is_possible(router)) {
        return now;
    }
    /* The upkeep's descriptors are its own, so a channel that waits for it has to keep asking. */
    return ringmc_earlier(ringmc_earlier(timer, router->first_deadline),
                          ringmc_router_awaits_upkeep(router) ? now + RINGMC_MS : RINGMC_NEVER);
}

void ringmc_router_cancel_all(struct ringmc_router *router, int64_t now, const char *cause)
{
    for (ringmc_batch *batch = router->first; batch; batch = batch->next) {
        ringmc_stopping_begin(router, batch, RINGMC_ECANCELED, cause);
    }
    ringmc_group_end_all(&router->group, RINGMC_ECANCELED, cause);
    do {
        ringmc_router_turn(router, now, false);
    } while (router->group.desk.ended.first);
}
