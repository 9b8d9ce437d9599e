/* The steps of the commands that change an item. plan_steps.c has an overview. */
#include "base/hash.h"
#include "route/plan_steps.h"

#include <string.h>

/* Those that are up, and not among the first `spared` targets. The journal sees to the rest. */
static void find_old_homes(const struct ringmc_plan *plan, size_t spared,
                           struct ringmc_route *route)
{
    struct ringmc_route old_homes;
    struct ringmc_route targets;
    route->count = 0;
    ringmc_view_old_homes(plan->router->view, plan->entry->request.hash, &old_homes);
    if (old_homes.count > 0) {
        ringmc_plan_find_targets(plan, &targets);
        targets.count = targets.count < spared ? targets.count : spared;
    }
    for (size_t i = 0; i < old_homes.count; i++) {
        if (!ringmc_view_is_out(plan->router->view, old_homes.servers[i]) &&
            !ringmc_route_has(&targets, old_homes.servers[i])) {
            route->servers[route->count++] = old_homes.servers[i];
        }
    }
}

static void retire_others_copies(struct ringmc_plan *plan)
{
    struct ringmc_route stand_ins;
    struct ringmc_route reachable = {.count = 0};
    ringmc_view_others_stand_ins(plan->router->view, plan->entry->request.hash, &stand_ins);
    for (size_t i = 0; i < stand_ins.count; i++) {
        if (!ringmc_view_is_out(plan->router->view, stand_ins.servers[i])) {
            reachable.servers[reachable.count++] = stand_ins.servers[i];
        }
    }
    ringmc_plan_send_to_all(plan, &reachable, RINGMC_VERB_DELETE, retire_others_copies,
                            ringmc_plan_prolong_tombstones);
}

static void retire_old_homes(struct ringmc_plan *plan)
{
    struct ringmc_route old_homes;
    find_old_homes(plan, RINGMC_MOST_REPLICAS, &old_homes);
    ringmc_plan_send_to_all(plan, &old_homes, RINGMC_VERB_DELETE, retire_old_homes,
                            plan->entry->has_stand_ins ? retire_others_copies
                                                       : ringmc_plan_prolong_tombstones);
}

/* A caller who is told that there is no item must not be given the old one next. */
static ringmc_step *step_after_write(const struct ringmc_plan *plan)
{
    const bool missed_it = plan->source && plan->rank == RINGMC_RANK_NO_ITEM;
    return plan->changed || missed_it ? retire_old_homes : NULL;
}

static void after_repeating(struct ringmc_plan *plan)
{
    ringmc_plan_settle_from(plan, plan->visits_before_reread);
    plan->next = step_after_write(plan);
}

/* Whether the write has left the server without an item, while another still had the old one. */
static bool has_left_gap(const struct ringmc_plan *plan, const struct ringmc_copy *visit)
{
    const ringmc_status status = plan->entry->request.command.status;
    if (ringmc_plan_verb(plan) == RINGMC_VERB_SET) {
        return visit->state == RINGMC_COPY_UNKNOWN &&
               (status == RINGMC_ETOOBIG || status == RINGMC_ESERVER);
    }
    return ringmc_plan_verb(plan) != RINGMC_VERB_DELETE && visit->state == RINGMC_COPY_NONE &&
           status == RINGMC_OK;
}

/* A repair may have filled such a gap meanwhile. One that comes later finds its original changed.
 */
static void repeat_at_gaps(struct ringmc_plan *plan)
{
    const enum ringmc_verb verb =
        ringmc_plan_verb(plan) == RINGMC_VERB_SET ? RINGMC_VERB_DELETE : ringmc_plan_verb(plan);
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    plan->visits_before_reread = plan->visit_count;
    for (size_t i = 0, count = 0; i < plan->visits_before_reread && count < targets.count; i++) {
        const struct ringmc_copy *visit = &plan->visits[i];
        if (has_left_gap(plan, visit) && ringmc_route_has(&targets, visit->server) &&
            ringmc_plan_is_home(plan, visit->server)) {
            if (verb == RINGMC_VERB_DELETE) {
                ringmc_plan_send_aside(plan, visit->server, RINGMC_TOMBSTONE_BRIEF);
            }
            (void)ringmc_plan_prepare(plan, verb, false);
            ringmc_plan_send(plan, visit->server);
            count++;
        }
    }
    plan->next = plan->sent > 0 ? after_repeating : step_after_write(plan);
}

static void keep_repairs_away(struct ringmc_plan *plan, enum ringmc_write_stage stage)
{
    if (plan->router->options->replicas > 1 && !ringmc_plan_only_sets_lifetime(plan)) {
        ringmc_plan_mark(plan, stage);
    }
}

static void write_all(struct ringmc_plan *plan)
{
    keep_repairs_away(plan, RINGMC_WRITE_SPREADING);
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    const bool may_have_gaps =
        targets.count > 1 && !ringmc_plan_is_transient(plan) &&
        (ringmc_plan_verb(plan) != RINGMC_VERB_SET || !ringmc_plan_has_succeeded(plan));
    ringmc_plan_send_to_all(plan, &targets, ringmc_plan_verb(plan), write_all,
                            may_have_gaps ? repeat_at_gaps : step_after_write(plan));
    if (ringmc_plan_verb(plan) == RINGMC_VERB_TOUCH) {
        ringmc_plan_note_gaps(plan);
    }
}

/* Before the new home, so that a pull that is under way finds out and takes its copy back. */
static void delete_at_old_homes(struct ringmc_plan *plan)
{
    struct ringmc_route old_homes;
    find_old_homes(plan, 1, &old_homes);
    ringmc_plan_send_to_all(plan, &old_homes, RINGMC_VERB_DELETE, delete_at_old_homes, write_all);
}

/* Those servers are forgotten, as the list may have changed and made one of them a target. */
static void after_strangers(struct ringmc_plan *plan)
{
    plan->visit_count = 0;
    plan->next = write_all;
}

/* One that has never been reached could be a target by another name, so it cannot go last. */
static void delete_at_strangers(struct ringmc_plan *plan)
{
    struct ringmc_route old_homes;
    struct ringmc_route strangers = {.count = 0};
    find_old_homes(plan, RINGMC_MOST_REPLICAS, &old_homes);
    for (size_t i = 0; i < old_homes.count; i++) {
        if (old_homes.servers[i]->peer == 0) {
            strangers.servers[strangers.count++] = old_homes.servers[i];
        }
    }
    ringmc_plan_send_to_all(plan, &strangers, RINGMC_VERB_DELETE, delete_at_strangers,
                            after_strangers);
}

static enum ringmc_verb verb_for_others(const struct ringmc_plan *plan)
{
    switch (ringmc_plan_verb(plan)) {
    case RINGMC_VERB_ADD:
    case RINGMC_VERB_REPLACE:
        return RINGMC_VERB_SET;
    case RINGMC_VERB_CAS:
        /* With the item on the first target too, two cas commands could succeed at once. */
        return plan->works_in_place ? RINGMC_VERB_DELETE : RINGMC_VERB_SET;
    case RINGMC_VERB_GAT:
    case RINGMC_VERB_GATS:
        return RINGMC_VERB_TOUCH;
    default:
        return RINGMC_VERB_DELETE;
    }
}

static void delete_others(struct ringmc_plan *plan)
{
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    ringmc_plan_send_to_all(plan, &targets, RINGMC_VERB_DELETE, delete_others, retire_old_homes);
}

static void after_reread(struct ringmc_plan *plan)
{
    const struct ringmc_command *reread = &plan->requests[0].request.command;
    const struct ringmc_command *ours = &plan->entry->request.command;
    const struct ringmc_item *item = &reread->item;
    const bool is_ours = reread->status == RINGMC_OK && item->flags == ours->flags &&
                         item->length == ours->value_len &&
                         (item->length == 0 || memcmp(item->value, ours->value, item->length) == 0);
    /* If the first copy has died, the others are all that is left of it. */
    const bool is_overtaken = !is_ours && reread->status >= 0;
    plan->visit_count = plan->visits_before_reread;
    if (is_overtaken) {
        /* The others are visited again, but one that has ceased to be a target is not. */
        ringmc_plan_settle_from(plan, 1);
    }
    plan->next = is_overtaken ? delete_others : retire_old_homes;
}

/* A later writer may have reached the others before us. Whoever is last there also looks last. */
static void reread_first(struct ringmc_plan *plan)
{
    plan->visits_before_reread = plan->visit_count;
    (void)ringmc_plan_prepare(plan, RINGMC_VERB_GET, false);
    ringmc_plan_send(plan, plan->visits[0].server);
    plan->next = after_reread;
}

static void update_others(struct ringmc_plan *plan)
{
    const enum ringmc_verb verb = verb_for_others(plan);
    const bool has_copied = verb == RINGMC_VERB_SET && plan->visit_count > 1;
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    ringmc_plan_send_to_all(plan, &targets, verb, update_others,
                            has_copied ? reread_first : retire_old_homes);
    if (verb == RINGMC_VERB_TOUCH) {
        ringmc_plan_note_gaps(plan);
    }
}

/* Its next hit is checked. Keys that share its bit are found through the gap that this finds. */
static void note_thinned(const struct ringmc_plan *plan)
{
    const struct ringmc_command *command = &plan->entry->request.command;
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    for (size_t i = 1; i < targets.count; i++) {
        targets.servers[i]->gaps.era++;
    }
    if (targets.count > 1) {
        ringmc_gaps_note_thinned(&plan->router->cluster->gaps,
                                 ringmc_hash_bytes(command->key, command->key_len));
    }
}

static void write_first(struct ringmc_plan *plan)
{
    const bool is_decided = plan->visit_count > 0 && ringmc_plan_has_succeeded(plan);
    keep_repairs_away(plan, is_decided ? RINGMC_WRITE_SPREADING : RINGMC_WRITE_ASKING);
    if (is_decided) {
        ringmc_plan_note_decider(plan);
        if (verb_for_others(plan) == RINGMC_VERB_DELETE) {
            note_thinned(plan);
        }
        plan->next = update_others;
    } else if (!ringmc_plan_ask_decider(plan, write_first) &&
               plan->rank > RINGMC_RANK_SERVER_LOST) {
        plan->next = step_after_write(plan);
    }
}

static void after_looking(struct ringmc_plan *plan)
{
    struct ringmc_request *result = &plan->entry->request;
    plan->visit_count = 0;
    for (size_t i = 0; i < plan->replicas_tried; i++) {
        const ringmc_status status = ringmc_plan_reply(plan, i)->status;
        if (status == RINGMC_OK || status == RINGMC_ETOOBIG) {
            result->server = plan->requests[i].request.server;
            result->command.status = RINGMC_NOT_STORED;
            result->cause = NULL;
            plan->rank = RINGMC_RANK_NO_ITEM;
            return;
        }
    }
    plan->next = write_first;
}

/* An add copies nothing: one that waits for a lock would race with the delete that frees it. */
static void look_at_others(struct ringmc_plan *plan)
{
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    for (size_t i = 1; i < targets.count; i++) {
        (void)ringmc_plan_prepare(plan, RINGMC_VERB_GET, false);
        ringmc_plan_send(plan, targets.servers[i]);
    }
    plan->replicas_tried = plan->sent;
    plan->next = after_looking;
}

void ringmc_plan_write(struct ringmc_plan *plan)
{
    switch (ringmc_plan_verb(plan)) {
    case RINGMC_VERB_SET:
        plan->next =
            plan->router->view->layout->previous_count > 0 ? delete_at_strangers : write_all;
        break;
    case RINGMC_VERB_DELETE:
        plan->next = delete_at_old_homes;
        break;
    case RINGMC_VERB_TOUCH:
    case RINGMC_VERB_INVALIDATE:
        ringmc_plan_pull_then(plan, write_all);
        break;
    case RINGMC_VERB_ADD:
        ringmc_plan_pull_then(plan, ringmc_plan_is_transient(plan) ? write_first : look_at_others);
        break;
    default:
        ringmc_plan_pull_then(plan, write_first);
        break;
    }
}
