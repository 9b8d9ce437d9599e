/* Brings a key from its previous home to its new one, by way of plan_copy.c. */
#include "route/plan.h"

/* A copy would outlive the write of a client that has yet to poll. A server that is leaving cannot
 * wait. */
static bool is_too_early_to_copy(const struct ringmc_plan *plan)
{
    const enum ringmc_verb verb = plan->entry->request.command.verb;
    return (verb == RINGMC_VERB_GET || verb == RINGMC_VERB_INSPECT) && plan->source->is_current &&
           ringmc_router_now(plan->router) < plan->router->cluster->list_known_at;
}

static void pull_again(struct ringmc_plan *plan)
{
    ringmc_plan_pull_then(plan, plan->after_pull);
    plan->has_pulled = true;
}

static void after_inspect(struct ringmc_plan *plan)
{
    const ringmc_status status = ringmc_plan_reply(plan, 0)->status;
    if (!ringmc_plan_keep_original(plan) || is_too_early_to_copy(plan)) {
        /* Without meta commands the lifetime is unknown, but a get can still be served there. */
        plan->source = status == RINGMC_OK || status == RINGMC_ENOTSUP ? plan->source : NULL;
        plan->visit_count = 0;
        plan->next = plan->after_pull;
        ringmc_plan_give_up_if_local(plan, status);
        /* A replica of the source may have it, or its home in an earlier list. */
        plan->sources_tried += status == RINGMC_MISS;
        if (ringmc_request_may_move(&plan->requests[0].request) ||
            (status == RINGMC_MISS && plan->router->view->layout->previous_count > 1)) {
            plan->has_pulled = false;
            plan->next = pull_again;
        }
        return;
    }
    plan->after_copy = plan->after_pull;
    plan->next = ringmc_plan_copy;
}

static bool has_had_another_owner(const struct ringmc_view *view, uint32_t hash,
                                  const struct ringmc_server *owner)
{
    for (size_t list = 0; list < view->layout->previous_count; list++) {
        if (ringmc_view_old_owner(view, list, hash) != owner) {
            return true;
        }
    }
    return false;
}

static bool find_move(struct ringmc_plan *plan)
{
    const struct ringmc_view *view = plan->router->view;
    const uint32_t hash = plan->entry->request.hash;
    struct ringmc_route old_homes;
    struct ringmc_route targets;
    ringmc_view_targets(view, hash, &targets);
    if (targets.count == 0 || !has_had_another_owner(view, hash, targets.servers[0])) {
        return false;
    }
    ringmc_view_old_homes(view, hash, &old_homes);
    plan->receiver = targets.servers[0];
    for (size_t i = 0, passed = 0; i < old_homes.count && !plan->source; i++) {
        struct ringmc_server *old_home = old_homes.servers[i];
        if (!ringmc_view_is_out(view, old_home) && old_home != plan->receiver &&
            passed++ == plan->sources_tried) {
            plan->source = old_home;
        }
    }
    return plan->source != NULL;
}

bool ringmc_plan_pull(struct ringmc_plan *plan, ringmc_step *then)
{
    if (plan->has_pulled || plan->router->view->layout->previous_count == 0 || !find_move(plan)) {
        return false;
    }
    plan->has_pulled = true;
    plan->after_pull = then;
    plan->is_classic = false;
    plan->is_pull = true;
    ringmc_plan_read_original(plan, plan->source, after_inspect);
    return true;
}

void ringmc_plan_pull_then(struct ringmc_plan *plan, ringmc_step *then)
{
    if (!ringmc_plan_pull(plan, then)) {
        plan->next = then;
    }
}
