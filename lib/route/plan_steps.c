/*
 * What each command does to a key's copies.
 *
 *     get                     each target in turn, until one hits
 *     gets, inspect           the first target, as a CAS value is good on one server only
 *     set, touch, invalidate  all targets at once
 *     delete                  the old homes, then all targets
 *     add                     get on the others; if none hits, as replace
 *     replace, cas            the first target; if it stores, set on the others and look again
 *     gat, gats               the first target; if it hits, touch on the others
 *     incr, decr, append,     the first target; if it changes, delete on the others, which could
 *       prepend               otherwise drift apart unnoticed
 *
 * Where the first target decides and has no item, the others are searched, and it is asked again.
 * An item that cannot be brought there is worked on in place, on the first target that has it.
 *
 * A key that has moved is pulled first, unless the command replaces it. A write that changed it
 * then deletes it at its old homes.
 */
#include "base/hash.h"
#include "proto/lifetime.h"
#include "route/hedge.h"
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

static bool has_missed(const struct ringmc_plan *plan)
{
    const ringmc_status status = plan->entry->request.command.status;
    return plan->rank == RINGMC_RANK_NO_ITEM && verb_of(plan) != RINGMC_VERB_ADD &&
           (status == RINGMC_MISS || status == RINGMC_NOT_STORED);
}

/* A lease or a fill's note is not worth a search or a repair, and so needs no tombstone. */
static bool is_transient(const struct ringmc_plan *plan)
{
    return plan->entry->request.command.is_transient;
}

/* Tombstones */

static bool has_any_out(const struct ringmc_view *view, const struct ringmc_route *route)
{
    for (size_t i = 0; i < route->count; i++) {
        if (ringmc_view_is_out(view, route->servers[i])) {
            return true;
        }
    }
    return false;
}

/* Whether a server that other clients may copy the key from is out of this one's reach. */
static bool leaves_copy_behind(const struct ringmc_plan *plan)
{
    const struct ringmc_view *view = plan->router->view;
    struct ringmc_route homes;
    struct ringmc_route old_homes;
    if (ringmc_view_all_up(view)) {
        return false;
    }
    ringmc_view_homes(view, plan->entry->request.hash, &homes);
    ringmc_view_old_homes(view, plan->entry->request.hash, &old_homes);
    return has_any_out(view, &homes) || has_any_out(view, &old_homes);
}

/* A lifetime that is over is a delete by another name. */
static bool removes_item(const struct ringmc_plan *plan)
{
    const struct ringmc_command *command = &plan->entry->request.command;
    const uint32_t exptime = plan->entry->is_absolute ? ringmc_entry_exptime(plan->entry) : 0;
    return command->verb == RINGMC_VERB_DELETE ||
           (exptime > RINGMC_LONGEST_RELATIVE_S && exptime <= ringmc_unix_time());
}

static bool voids_item(enum ringmc_verb verb)
{
    return verb == RINGMC_VERB_DELETE || verb == RINGMC_VERB_INVALIDATE;
}

/* Before `verb`, on the same connection. */
static void mark_if_removing(struct ringmc_plan *plan, enum ringmc_verb verb,
                             struct ringmc_server *server)
{
    const ringmc_options *options = plan->router->options;
    const bool removes = removes_item(plan);
    if ((!removes && !voids_item(verb)) || !plan->router->view->has_copies ||
        is_transient(plan) || !ringmc_plan_is_home(plan, server)) {
        return;
    }
    const bool lasts = leaves_copy_behind(plan);
    plan->has_brief_tombstones |= !lasts;
    if (lasts || (removes && options->replicas > 1)) {
        ringmc_plan_send_aside(plan, server,
                               lasts ? RINGMC_TOMBSTONE_LASTING : RINGMC_TOMBSTONE_BRIEF);
    }
}

/* A server has failed since they were set. */
static void prolong_tombstones(struct ringmc_plan *plan)
{
    if (!plan->has_brief_tombstones || !leaves_copy_behind(plan)) {
        return;
    }
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, plan->entry->request.hash, &homes);
    for (size_t i = 0; i < homes.count; i++) {
        ringmc_plan_send_aside(plan, homes.servers[i], RINGMC_TOMBSTONE_LASTING);
    }
}

/* Sending */

/*
 * Servers count their CAS values alike, so one from the first target could match another item by
 * chance once that has missed. From then on they are disguised, in both directions.
 */
static uint64_t disguise(uint64_t cas, const struct ringmc_server *server)
{
    return cas == 0 ? 0 : cas ^ ringmc_hash_bytes(server->address, strlen(server->address));
}

static void send_own(struct ringmc_plan *plan, struct ringmc_server *server, ringmc_step *then)
{
    if (plan->ticket.writes) {
        mark_if_removing(plan, verb_of(plan), server);
    }
    struct ringmc_command *command = ringmc_plan_prepare(plan, verb_of(plan), true);
    if (command->verb == RINGMC_VERB_CAS && plan->has_searched) {
        command->number = disguise(command->number, server);
    }
    ringmc_plan_send(plan, server);
    plan->next = then;
}

/* To those of `route` that have not had it. Then `again`, in case one fails or is left, or else
 * `then`. */
static void send_to_all(struct ringmc_plan *plan, const struct ringmc_route *route,
                        enum ringmc_verb verb, ringmc_step *again, ringmc_step *then)
{
    size_t count = 0;
    for (size_t i = 0; i < route->count && count < plan->router->options->replicas; i++) {
        if (!ringmc_plan_has_visited(plan, route->servers[i])) {
            if (voids_item(verb) || plan->entry->is_absolute) {
                mark_if_removing(plan, verb, route->servers[i]);
            }
            (void)ringmc_plan_prepare(plan, verb, verb == verb_of(plan));
            ringmc_plan_send(plan, route->servers[i]);
            count++;
        }
    }
    plan->next = count > 0 ? again : then;
}

/* For the commands that one copy decides: send it, or search. False if there is no more to do. */
static bool ask_decider(struct ringmc_plan *plan, ringmc_step *then)
{
    struct ringmc_route targets;
    find_targets(plan, &targets);
    const bool is_open = has_missed(plan) || plan->rank <= RINGMC_RANK_SERVER_LOST;
    if (plan->visit_count > 0 &&
        (!is_open || is_transient(plan) || (targets.count < 2 && !plan->has_searched))) {
        return false;
    }
    if (plan->visit_count > 0 && !plan->has_searched) {
        ringmc_plan_search(plan, then);
        return true;
    }
    for (size_t i = 0; i < targets.count && (plan->visit_count == 0 || plan->works_in_place); i++) {
        if (!ringmc_plan_has_visited(plan, targets.servers[i])) {
            send_own(plan, targets.servers[i], then);
            return true;
        }
    }
    return false;
}

static bool gives_cas(const struct ringmc_plan *plan)
{
    return verb_of(plan) == RINGMC_VERB_GETS || verb_of(plan) == RINGMC_VERB_GATS ||
           (verb_of(plan) == RINGMC_VERB_INSPECT && !ringmc_entry_batch(plan->entry)->ignores_cas);
}

/* After that has succeeded. Those that missed before are other copies like the rest. */
static void note_decider(struct ringmc_plan *plan)
{
    struct ringmc_request *result = &plan->entry->request;
    plan->works_in_place = plan->visit_count > 1;
    if (!plan->works_in_place) {
        return;
    }
    plan->visits[0] = plan->visits[plan->visit_count - 1];
    plan->visit_count = 1;
    if (gives_cas(plan)) {
        result->command.item.cas = disguise(result->command.item.cas, result->server);
    }
}

/* Have the item repaired when its batch is reviewed, if a server has been seen to lack it. */
static void note_gaps(const struct ringmc_plan *plan)
{
    for (size_t i = 0; i < plan->visit_count; i++) {
        if (plan->visits[i].state == RINGMC_COPY_NONE) {
            plan->entry->copies = RINGMC_COPIES_LACKING;
        }
    }
}

/* Reads */

/* The previous home, if its item could not be pulled. */
static struct ringmc_server *last_resort(const struct ringmc_plan *plan)
{
    struct ringmc_server *source = plan->source;
    return source && !ringmc_view_is_out(plan->router->view, source) &&
                   !ringmc_plan_has_visited(plan, source)
               ? source
               : NULL;
}

static struct ringmc_server *next_to_read(struct ringmc_plan *plan)
{
    struct ringmc_router *router = plan->router;
    struct ringmc_route targets;
    find_targets(plan, &targets);
    struct ringmc_server *next = NULL;
    if (verb_of(plan) == RINGMC_VERB_GET && router->options->load_factor > 0 &&
        plan->rank == RINGMC_RANK_NONE && targets.count > 0) {
        next = targets.servers[ringmc_spreader_choose(&router->spreader, router->view, &targets)];
    }
    for (size_t i = 0; i < targets.count; i++) {
        struct ringmc_server *server = targets.servers[i];
        if ((!next || ringmc_hedge_prefers(router, server, next)) &&
            !ringmc_plan_has_visited(plan, server)) {
            next = server;
        }
    }
    return next ? next : last_resort(plan);
}

static bool ask_for_cas(struct ringmc_plan *plan)
{
    if (ask_decider(plan, ringmc_plan_read)) {
        return true;
    }
    struct ringmc_server *source = verb_of(plan) == RINGMC_VERB_INSPECT ? last_resort(plan) : NULL;
    if (source) {
        send_own(plan, source, ringmc_plan_read);
    }
    return source != NULL;
}

static bool ask_next(struct ringmc_plan *plan)
{
    if (gives_cas(plan)) {
        return ask_for_cas(plan);
    }
    struct ringmc_server *server = next_to_read(plan);
    if (server) {
        send_own(plan, server, ringmc_plan_read);
        plan->impatience = RINGMC_HEDGES;
    }
    return server != NULL;
}

void ringmc_plan_read(struct ringmc_plan *plan)
{
    if (has_succeeded(plan)) {
        note_gaps(plan);
        if (gives_cas(plan)) {
            note_decider(plan);
        }
        return;
    }
    /* Then all are asked again: a write may have passed between the miss and the pull. */
    if (plan->visit_count > 0 && ringmc_plan_pull(plan, ringmc_plan_read)) {
        return;
    }
    if (!ask_next(plan) && plan->has_pulled &&
        plan->entry->generation != plan->router->view->generation) {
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
    send_to_all(plan, &reachable, RINGMC_VERB_DELETE, retire_others_copies, prolong_tombstones);
}

static void retire_old_homes(struct ringmc_plan *plan)
{
    struct ringmc_route old_homes;
    find_old_homes(plan, RINGMC_MOST_REPLICAS, &old_homes);
    send_to_all(plan, &old_homes, RINGMC_VERB_DELETE, retire_old_homes,
                plan->entry->has_stand_ins ? retire_others_copies : prolong_tombstones);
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
    if (verb_of(plan) == RINGMC_VERB_SET) {
        return visit->state == RINGMC_COPY_UNKNOWN &&
               (status == RINGMC_ETOOBIG || status == RINGMC_ESERVER);
    }
    return verb_of(plan) != RINGMC_VERB_DELETE && visit->state == RINGMC_COPY_NONE &&
           status == RINGMC_OK;
}

/* A repair may have filled such a gap meanwhile. One that comes later finds its original changed. */
static void repeat_at_gaps(struct ringmc_plan *plan)
{
    const enum ringmc_verb verb =
        verb_of(plan) == RINGMC_VERB_SET ? RINGMC_VERB_DELETE : verb_of(plan);
    struct ringmc_route targets;
    find_targets(plan, &targets);
    plan->visits_before_reread = plan->visit_count;
    for (size_t i = 0; i < plan->visits_before_reread && plan->sent < targets.count; i++) {
        const struct ringmc_copy *visit = &plan->visits[i];
        if (has_left_gap(plan, visit) && ringmc_route_has(&targets, visit->server) &&
            ringmc_plan_is_home(plan, visit->server)) {
            (void)ringmc_plan_prepare(plan, verb, false);
            ringmc_plan_send(plan, visit->server);
        }
    }
    plan->next = plan->sent > 0 ? after_repeating : step_after_write(plan);
}

static void write_all(struct ringmc_plan *plan)
{
    struct ringmc_route targets;
    find_targets(plan, &targets);
    const bool may_have_gaps = targets.count > 1 && !is_transient(plan) &&
                               (verb_of(plan) != RINGMC_VERB_SET || !has_succeeded(plan));
    send_to_all(plan, &targets, verb_of(plan), write_all,
                may_have_gaps ? repeat_at_gaps : step_after_write(plan));
    if (verb_of(plan) == RINGMC_VERB_TOUCH) {
        note_gaps(plan);
    }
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

static enum ringmc_verb verb_for_others(const struct ringmc_plan *plan)
{
    switch (verb_of(plan)) {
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
    const enum ringmc_verb verb = verb_for_others(plan);
    const bool has_copied = verb == RINGMC_VERB_SET && plan->visit_count > 1;
    struct ringmc_route targets;
    find_targets(plan, &targets);
    send_to_all(plan, &targets, verb, update_others, has_copied ? reread_first : retire_old_homes);
    if (verb == RINGMC_VERB_TOUCH) {
        note_gaps(plan);
    }
}

static void write_first(struct ringmc_plan *plan)
{
    if (plan->visit_count > 0 && has_succeeded(plan)) {
        note_decider(plan);
        plan->next = update_others;
    } else if (!ask_decider(plan, write_first) && plan->rank > RINGMC_RANK_SERVER_LOST) {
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
    find_targets(plan, &targets);
    for (size_t i = 1; i < targets.count; i++) {
        (void)ringmc_plan_prepare(plan, RINGMC_VERB_GET, false);
        ringmc_plan_send(plan, targets.servers[i]);
    }
    plan->replicas_tried = plan->sent;
    plan->next = after_looking;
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
        plan->next = ringmc_plan_read;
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
    case RINGMC_VERB_ADD:
        ringmc_plan_pull_then(plan, is_transient(plan) ? write_first : look_at_others);
        break;
    default:
        ringmc_plan_pull_then(plan, write_first);
        break;
    }
}
