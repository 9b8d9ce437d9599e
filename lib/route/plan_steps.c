/*
 * What each command does to a key's copies.
 *
 *     get, inspect            each target in turn, until one hits
 *     gets                    the first target, as a CAS value is good on one server only
 *     set, touch, invalidate  all targets at once
 *     delete                  the old homes, then all targets
 *     add, replace, cas       the first target; if it stores, set on the others and look again
 *     gat, gats               the first target; if it hits, touch on the others
 *     incr, decr, append,     the first target; if it changes, delete on the others, which could
 *       prepend               otherwise drift apart unnoticed
 *
 * A key that has moved is pulled first, unless the command replaces it. A write that changed it
 * then deletes it at its old homes.
 */
#include "route/plan.h"

#include <string.h>

static enum ringmc_verb verb_of(const struct ringmc_plan *plan)
{
    return plan->entry->request.command.verb;
}

static bool has_succeeded(const struct ringmc_plan *plan)
{
    return plan->rank > RINGMC_RANK_NONE && plan->entry->request.command.status == RINGMC_OK;
}

static void find_targets(const struct ringmc_plan *plan, struct ringmc_route *targets)
{
    ringmc_view_targets(plan->router->view, plan->entry->request.hash, targets);
}

static void send_own(struct ringmc_plan *plan, struct ringmc_server *server, ringmc_step *then)
{
    (void)ringmc_plan_prepare(plan, verb_of(plan), true);
    ringmc_plan_send(plan, server);
    plan->next = then;
}

/* To those of `route` that have not had it. Then `again`, in case one fails or is left, or else
 * `then`. */
static void send_to_all(struct ringmc_plan *plan, const struct ringmc_route *route,
                        enum ringmc_verb verb, ringmc_step *again, ringmc_step *then)
{
    for (size_t i = 0; i < route->count && plan->sent < plan->router->options->replicas; i++) {
        if (!ringmc_plan_has_visited(plan, route->servers[i])) {
            (void)ringmc_plan_prepare(plan, verb, verb == verb_of(plan));
            ringmc_plan_send(plan, route->servers[i]);
        }
    }
    plan->next = plan->sent > 0 ? again : then;
}

/* Reads */

static struct ringmc_server *next_to_read(struct ringmc_plan *plan)
{
    struct ringmc_router *router = plan->router;
    struct ringmc_route targets;
    find_targets(plan, &targets);
    if (verb_of(plan) == RINGMC_VERB_GETS) {
        return plan->visit_count == 0 && targets.count > 0 ? targets.servers[0] : NULL;
    }
    if (verb_of(plan) == RINGMC_VERB_GET && router->options->load_factor > 0 &&
        plan->rank == RINGMC_RANK_NONE && targets.count > 0) {
        return targets.servers[ringmc_spreader_choose(&router->spreader, router->view, &targets)];
    }
    for (size_t i = 0; i < targets.count; i++) {
        if (!ringmc_plan_has_visited(plan, targets.servers[i])) {
            return targets.servers[i];
        }
    }
    struct ringmc_server *source = plan->source;
    return source && !ringmc_view_is_out(router->view, source) &&
                   !ringmc_plan_has_visited(plan, source)
               ? source
               : NULL;
}

static void read_copies(struct ringmc_plan *plan)
{
    if (has_succeeded(plan)) {
        return;
    }
    /* Then all are asked again: a write may have passed between the miss and the pull. */
    if (plan->visit_count > 0 && ringmc_plan_pull(plan, read_copies)) {
        return;
    }
    struct ringmc_server *server = next_to_read(plan);
    if (server) {
        send_own(plan, server, read_copies);
    } else if (plan->has_pulled && plan->entry->generation != plan->router->view->generation) {
        /* The lists changed under it, so it may have asked each server at the wrong moment. */
        plan->has_pulled = false;
        plan->sources_tried = 0;
        plan->source = NULL;
        plan->visit_count = 0;
        plan->next = ringmc_plan_begin;
    }
}

/* Writes */

/* Those that are up, and not among the first `spared` targets. The journal sees to the rest. */
static void find_old_homes(const struct ringmc_plan *plan, size_t spared,
                           struct ringmc_route *route)
{
    struct ringmc_route old_homes;
    struct ringmc_route targets;
    route->count = 0;
    ringmc_view_old_homes(plan->router->view, plan->entry->request.hash, &old_homes);
    if (old_homes.count > 0) {
        find_targets(plan, &targets);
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
    send_to_all(plan, &reachable, RINGMC_VERB_DELETE, retire_others_copies, NULL);
}

static void retire_old_homes(struct ringmc_plan *plan)
{
    struct ringmc_route old_homes;
    find_old_homes(plan, RINGMC_MOST_REPLICAS, &old_homes);
    send_to_all(plan, &old_homes, RINGMC_VERB_DELETE, retire_old_homes,
                plan->entry->has_stand_ins ? retire_others_copies : NULL);
}

/* A caller who is told that there is no item must not be given the old one next. */
static ringmc_step *step_after_write(const struct ringmc_plan *plan)
{
    const bool missed_it = plan->source && plan->rank == RINGMC_RANK_NO_ITEM;
    return plan->changed || missed_it ? retire_old_homes : NULL;
}

static void write_all(struct ringmc_plan *plan)
{
    struct ringmc_route targets;
    find_targets(plan, &targets);
    send_to_all(plan, &targets, verb_of(plan), write_all, step_after_write(plan));
}

/* Before the new home, so that a pull that is under way finds out and takes its copy back. */
static void delete_at_old_homes(struct ringmc_plan *plan)
{
    struct ringmc_route old_homes;
    find_old_homes(plan, 1, &old_homes);
    send_to_all(plan, &old_homes, RINGMC_VERB_DELETE, delete_at_old_homes, write_all);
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
    send_to_all(plan, &strangers, RINGMC_VERB_DELETE, delete_at_strangers, after_strangers);
}

static enum ringmc_verb verb_for_others(enum ringmc_verb verb)
{
    switch (verb) {
    case RINGMC_VERB_ADD:
    case RINGMC_VERB_REPLACE:
    case RINGMC_VERB_CAS:
        return RINGMC_VERB_SET;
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
    find_targets(plan, &targets);
    send_to_all(plan, &targets, RINGMC_VERB_DELETE, delete_others, retire_old_homes);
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
    const enum ringmc_verb verb = verb_for_others(verb_of(plan));
    const bool has_copied = verb == RINGMC_VERB_SET && plan->visit_count > 1;
    struct ringmc_route targets;
    find_targets(plan, &targets);
    send_to_all(plan, &targets, verb, update_others, has_copied ? reread_first : retire_old_homes);
}

static void write_first(struct ringmc_plan *plan)
{
    if (plan->visit_count > 0) {
        plan->next = has_succeeded(plan) ? update_others : step_after_write(plan);
        return;
    }
    struct ringmc_route targets;
    find_targets(plan, &targets);
    if (targets.count > 0) {
        send_own(plan, targets.servers[0], write_first);
    }
}

void ringmc_plan_begin(struct ringmc_plan *plan)
{
    const struct ringmc_view *view = plan->router->view;
    plan->entry->generation = view->generation;
    plan->is_uneventful = ringmc_view_all_up(view);
    switch (verb_of(plan)) {
    case RINGMC_VERB_GET:
    case RINGMC_VERB_GETS:
    case RINGMC_VERB_INSPECT:
        plan->next = read_copies;
        break;
    case RINGMC_VERB_SET:
        plan->next = view->layout->previous_count > 0 ? delete_at_strangers : write_all;
        break;
    case RINGMC_VERB_DELETE:
        plan->next = delete_at_old_homes;
        break;
    case RINGMC_VERB_TOUCH:
    case RINGMC_VERB_INVALIDATE:
        ringmc_plan_pull_then(plan, write_all);
        break;
    default:
        ringmc_plan_pull_then(plan, write_first);
        break;
    }
}
