/*
 * Copies an item between its replicas, by way of plan_copy.c:
 *
 *     a search   the first target has missed, and a command needs the item there
 *     a repair   an entry has found the item, and another home may lack it
 *
 * The receiver's tombstone is looked at before the add as well as after it. A delete under way is
 * the usual reason why copies differ, and its item must not be seen again even for a moment.
 */
#include "route/alarm.h"
#include "route/hedge.h"
#include "route/plan.h"

/* Its other keys are then checked too. If this one has been before, they all are once more. */
static void note_gap(struct ringmc_plan *plan)
{
    struct ringmc_router *router = plan->router;
    ringmc_gaps_note_missing(&plan->receiver->gaps);
    ringmc_entry_batch(plan->entry)->has_found_gap = true;
    if (!ringmc_samples_add_repaired(&router->samples, &router->options->allocator,
                                     &plan->entry->request, plan->receiver)) {
        plan->receiver->gaps.era++;
    }
    ringmc_alarm_raise(plan);
}

static void after_tombstone(struct ringmc_plan *plan)
{
    plan->next =
        ringmc_plan_reply(plan, 0)->status == RINGMC_MISS ? ringmc_plan_copy : plan->after_copy;
}

static void copy_unless_deleted(struct ringmc_plan *plan, ringmc_step *then)
{
    plan->after_copy = then;
    plan->has_copied = false;
    ringmc_plan_send_aside(plan, plan->receiver, RINGMC_TOMBSTONE_READ);
    plan->next = after_tombstone;
}

/* Without the lifetime, a repair has no use for the item. */
static void read_unless_useless(struct ringmc_plan *plan, struct ringmc_server *giver,
                                ringmc_step *then)
{
    if (!plan->is_classic || !plan->is_repair || ringmc_plan_only_sets_lifetime(plan)) {
        ringmc_plan_read_original(plan, giver, then);
        const bool is_on_sideline = !plan->is_classic && ringmc_plan_is_binary(plan->router);
        plan->impatience = plan->is_repair || is_on_sideline ? RINGMC_SKIPS : RINGMC_WAITS;
    }
}

static void read_original(struct ringmc_plan *plan, struct ringmc_server *giver, ringmc_step *then)
{
    plan->is_pull = false;
    plan->is_classic = !ringmc_plan_can_inspect(plan->router) ||
                       ringmc_router_now(plan->router) < giver->gaps.lacks_text_until;
    read_unless_useless(plan, giver, then);
}

/* False unless the giver has turned out to lack meta commands. */
static bool read_again_without_meta(struct ringmc_plan *plan, ringmc_step *then)
{
    if (plan->is_classic || ringmc_plan_reply(plan, 0)->status != RINGMC_ENOTSUP) {
        return false;
    }
    plan->is_classic = true;
    read_unless_useless(plan, plan->giver, then);
    return true;
}

/* A search */

static void end_search(struct ringmc_plan *plan)
{
    if (plan->has_copied) {
        note_gap(plan);
    }
    plan->visit_count = 0;
    plan->next = plan->after_search;
}

static ringmc_step search_next;

static void after_searching(struct ringmc_plan *plan)
{
    const ringmc_status status = ringmc_plan_reply(plan, 0)->status;
    plan->visit_count = 1;
    if (read_again_without_meta(plan, after_searching)) {
        return;
    }
    if (status == RINGMC_MISS || ringmc_request_may_move(&plan->requests[0].request)) {
        plan->replicas_tried += status == RINGMC_MISS;
        plan->next = search_next;
        return;
    }
    plan->works_in_place = true;
    /* What a stand-in holds is trusted only for a while, and a copy would outlast that. */
    if (ringmc_plan_is_home(plan, plan->giver) && ringmc_plan_keep_original(plan)) {
        copy_unless_deleted(plan, end_search);
    } else {
        plan->next = end_search;
    }
}

static void search_next(struct ringmc_plan *plan)
{
    struct ringmc_route targets;
    ringmc_view_targets(plan->router->view, plan->entry->request.hash, &targets);
    if (targets.count > 0 && targets.servers[0] != plan->receiver) {
        /* Another decides now. */
        plan->has_searched = false;
        plan->next = end_search;
    } else if (plan->replicas_tried < targets.count) {
        read_original(plan, targets.servers[plan->replicas_tried], after_searching);
    } else {
        /* Another client may have brought it to the first, and deleted the others as it wrote. */
        plan->next = plan->ticket.writes ? end_search : plan->after_search;
    }
}

void ringmc_plan_search(struct ringmc_plan *plan, ringmc_step *then)
{
    plan->has_searched = true;
    plan->has_copied = false;
    plan->after_search = then;
    plan->receiver = plan->visits[0].server;
    plan->replicas_tried = 1;
    plan->next = search_next;
}

/* A repair */

static ringmc_step repair_next;

/* The check is still owed, and a later read of the key must not take it for made. */
static void owe_check(struct ringmc_server *server)
{
    server->gaps.era++;
    server->gaps.checks_owed += server->gaps.checks_owed <= 0;
}

static void after_repairing(struct ringmc_plan *plan)
{
    if (plan->has_copied) {
        note_gap(plan);
    } else if (plan->has_met_write) {
        owe_check(plan->receiver);
    }
    plan->next = repair_next;
}

static void forget_if_given_up(const struct ringmc_command *reply, struct ringmc_server *server)
{
    if (reply->status == RINGMC_ECANCELED) {
        owe_check(server);
    }
}

static void after_reading(struct ringmc_plan *plan)
{
    forget_if_given_up(ringmc_plan_reply(plan, 0), plan->receiver);
    if (!read_again_without_meta(plan, after_reading) && ringmc_plan_keep_original(plan)) {
        copy_unless_deleted(plan, after_repairing);
    }
}

static void repair_next(struct ringmc_plan *plan)
{
    plan->visit_count = 0;
    if (plan->lacking == 0 || plan->entry->generation != plan->router->view->generation) {
        return;
    }
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, plan->entry->request.hash, &homes);
    plan->receiver = homes.servers[__builtin_ctz(plan->lacking)];
    plan->lacking &= (uint8_t)(plan->lacking - 1);
    read_original(plan, plan->entry->request.server, after_reading);
}

static void after_checking(struct ringmc_plan *plan)
{
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, plan->entry->request.hash, &homes);
    for (size_t i = 0; i < plan->replicas_tried; i++) {
        const struct ringmc_request *check = &plan->requests[i].request;
        const size_t place = ringmc_route_find(&homes, check->server);
        forget_if_given_up(&check->command, check->server);
        if (plan->is_patient && check->server->gaps.patience > 0) {
            ringmc_gaps_note_patient_check(&check->server->gaps,
                                           check->command.status == RINGMC_MISS);
        }
        if (check->command.status == RINGMC_MISS && place < homes.count) {
            plan->lacking |= (uint8_t)(1U << place);
        }
    }
    plan->next = repair_next;
}

void ringmc_plan_repair(struct ringmc_plan *plan)
{
    const struct ringmc_request *found = &plan->entry->request;
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, found->hash, &homes);
    if (!ringmc_route_has(&homes, found->server)) {
        return;
    }
    for (size_t i = 0; i < homes.count; i++) {
        if (homes.servers[i] != found->server &&
            ringmc_hedge_is_worth_a_check(plan->router, homes.servers[i])) {
            (void)ringmc_plan_prepare(plan, RINGMC_VERB_GET, false);
            ringmc_plan_send(plan, homes.servers[i]);
            plan->is_patient |= homes.servers[i]->gaps.patience > 0;
        }
    }
    plan->entry->generation = plan->router->view->generation;
    plan->replicas_tried = plan->sent;
    plan->impatience = plan->is_patient ? RINGMC_WAITS : RINGMC_SKIPS;
    plan->next = after_checking;
}
