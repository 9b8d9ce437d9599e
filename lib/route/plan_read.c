/* The steps of get, gets and inspect. plan_steps.c has an overview. */
#include "route/hedge.h"
#include "route/plan_steps.h"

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
    ringmc_plan_find_targets(plan, &targets);
    struct ringmc_server *next = NULL;
    if (ringmc_plan_verb(plan) == RINGMC_VERB_GET && router->options->load_factor > 0 &&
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
    if (ringmc_plan_ask_decider(plan, ringmc_plan_read)) {
        return true;
    }
    struct ringmc_server *source =
        ringmc_plan_verb(plan) == RINGMC_VERB_INSPECT ? last_resort(plan) : NULL;
    if (source) {
        ringmc_plan_send_own(plan, source, ringmc_plan_read);
    }
    return source != NULL;
}

static bool ask_next(struct ringmc_plan *plan)
{
    if (ringmc_plan_gives_cas(plan)) {
        return ask_for_cas(plan);
    }
    struct ringmc_server *server = next_to_read(plan);
    if (server) {
        ringmc_plan_send_own(plan, server, ringmc_plan_read);
        plan->impatience = RINGMC_HEDGES;
    }
    return server != NULL;
}

void ringmc_plan_read(struct ringmc_plan *plan)
{
    if (ringmc_plan_has_succeeded(plan)) {
        ringmc_plan_note_gaps(plan);
        if (ringmc_plan_gives_cas(plan)) {
            ringmc_plan_note_decider(plan);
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
