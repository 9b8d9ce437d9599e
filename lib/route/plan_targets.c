/* Sends a step to a key's targets: to all of them, or to the one that decides. */
#include "base/hash.h"
#include "route/plan_steps.h"

#include <string.h>

static bool has_missed(const struct ringmc_plan *plan)
{
    const ringmc_status status = plan->entry->request.command.status;
    return plan->rank == RINGMC_RANK_NO_ITEM && ringmc_plan_verb(plan) != RINGMC_VERB_ADD &&
           (status == RINGMC_MISS || status == RINGMC_NOT_STORED);
}

/*
 * Servers count their CAS values alike, so one from the first target could match another item by
 * chance once that has missed. From then on they are disguised, in both directions.
 */
static uint64_t disguise(uint64_t cas, const struct ringmc_server *server)
{
    return cas == 0 ? 0 : cas ^ ringmc_hash_bytes(server->address, strlen(server->address));
}

void ringmc_plan_send_own(struct ringmc_plan *plan, struct ringmc_server *server, ringmc_step *then)
{
    if (plan->ticket.writes) {
        ringmc_plan_mark_if_removing(plan, ringmc_plan_verb(plan), server);
    }
    struct ringmc_command *command = ringmc_plan_prepare(plan, ringmc_plan_verb(plan), true);
    if (command->verb == RINGMC_VERB_CAS && plan->has_searched) {
        command->number = disguise(command->number, server);
    }
    ringmc_plan_send(plan, server);
    plan->next = then;
}

void ringmc_plan_send_to_all(struct ringmc_plan *plan, const struct ringmc_route *route,
                             enum ringmc_verb verb, ringmc_step *again, ringmc_step *then)
{
    size_t count = 0;
    for (size_t i = 0; i < route->count && count < plan->router->options->replicas; i++) {
        if (!ringmc_plan_has_visited(plan, route->servers[i])) {
            if (ringmc_verb_voids_item(verb) || plan->entry->is_absolute) {
                ringmc_plan_mark_if_removing(plan, verb, route->servers[i]);
            }
            (void)ringmc_plan_prepare(plan, verb, verb == ringmc_plan_verb(plan));
            ringmc_plan_send(plan, route->servers[i]);
            count++;
        }
    }
    plan->next = count > 0 ? again : then;
}

bool ringmc_plan_ask_decider(struct ringmc_plan *plan, ringmc_step *then)
{
    struct ringmc_route targets;
    ringmc_plan_find_targets(plan, &targets);
    const bool is_open = has_missed(plan) || plan->rank <= RINGMC_RANK_SERVER_LOST;
    if (plan->visit_count > 0 && (!is_open || ringmc_plan_is_transient(plan) ||
                                  (targets.count < 2 && !plan->has_searched))) {
        return false;
    }
    if (plan->visit_count > 0 && !plan->has_searched) {
        ringmc_plan_search(plan, then);
        return true;
    }
    for (size_t i = 0; i < targets.count && (plan->visit_count == 0 || plan->works_in_place); i++) {
        if (!ringmc_plan_has_visited(plan, targets.servers[i])) {
            ringmc_plan_send_own(plan, targets.servers[i], then);
            return true;
        }
    }
    return false;
}

bool ringmc_plan_gives_cas(const struct ringmc_plan *plan)
{
    return ringmc_plan_verb(plan) == RINGMC_VERB_GETS ||
           ringmc_plan_verb(plan) == RINGMC_VERB_GATS ||
           (ringmc_plan_verb(plan) == RINGMC_VERB_INSPECT &&
            !ringmc_entry_batch(plan->entry)->ignores_cas);
}

void ringmc_plan_note_decider(struct ringmc_plan *plan)
{
    struct ringmc_request *result = &plan->entry->request;
    plan->works_in_place = plan->visit_count > 1;
    if (!plan->works_in_place) {
        return;
    }
    plan->visits[0] = plan->visits[plan->visit_count - 1];
    plan->visit_count = 1;
    if (ringmc_plan_gives_cas(plan)) {
        result->command.item.cas = disguise(result->command.item.cas, result->server);
    }
}

void ringmc_plan_note_gaps(const struct ringmc_plan *plan)
{
    for (size_t i = 0; i < plan->visit_count; i++) {
        if (plan->visits[i].state == RINGMC_COPY_NONE) {
            plan->entry->copies = RINGMC_COPIES_LACKING;
        }
    }
}
