#include "route/alarm.h"

#include "route/hedge.h"

#define ALARM_KEY "ringmc:healing:1"

enum {
    ALARM_LIFETIME_S = 600
};

/* It is cheap to renew, and its servers may be restarted too. */
#define ALARM_INTERVAL RINGMC_SECOND

static void find_alarm_homes(const struct ringmc_plan *plan, struct ringmc_route *homes)
{
    ringmc_view_homes(plan->router->view, 0, homes);
}

/* A counter that only its first server has is nothing unusual. */
static bool is_alarming(const struct ringmc_plan *plan)
{
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, plan->entry->request.hash, &homes);
    return plan->receiver == homes.servers[0] || !ringmc_item_is_counter(&plan->original);
}

/* The alarm's servers may be silent, and a command that has yet to run must not fail for them. */
static bool has_time(const struct ringmc_plan *plan)
{
    const int64_t left =
        ringmc_entry_batch(plan->entry)->deadline - ringmc_router_now(plan->router);
    return (plan->is_repair && !plan->ticket.later) ||
           left >= 2 * ringmc_hedge_patience_with_checks(plan->router);
}

void ringmc_alarm_raise(struct ringmc_plan *plan)
{
    struct ringmc_router *router = plan->router;
    struct ringmc_pool_gaps *pool = &router->cluster->gaps;
    if (ringmc_router_now(router) < pool->next_alarm || !is_alarming(plan) || !has_time(plan)) {
        return;
    }
    pool->next_alarm = ringmc_router_now(router) + ALARM_INTERVAL;
    struct ringmc_route homes;
    find_alarm_homes(plan, &homes);
    for (size_t i = 0; i < homes.count; i++) {
        if (ringmc_hedge_is_worth_a_check(router, homes.servers[i])) {
            ringmc_plan_send_for_own_key(plan, homes.servers[i],
                                         (struct ringmc_command){.verb = RINGMC_VERB_MARK,
                                                                 .key = ALARM_KEY,
                                                                 .exptime = ALARM_LIFETIME_S});
        }
    }
    plan->impatience = RINGMC_SKIPS;
}

static void after_reading_alarm(struct ringmc_plan *plan)
{
    const struct ringmc_placement *list = &plan->router->view->layout->current;
    if (ringmc_plan_reply(plan, 0)->status == RINGMC_OK) {
        for (size_t node = 0; node < list->count; node++) {
            ringmc_gaps_suspect(&list->servers[node]->gaps);
        }
        ringmc_entry_batch(plan->entry)->has_found_gap = true;
    }
}

/* Where it can, from a server that has just proved quick. */
void ringmc_alarm_read(struct ringmc_plan *plan)
{
    struct ringmc_route homes;
    struct ringmc_server *best = NULL;
    find_alarm_homes(plan, &homes);
    for (size_t i = 0; i < homes.count; i++) {
        struct ringmc_server *home = homes.servers[i];
        if (ringmc_hedge_is_worth_a_check(plan->router, home) &&
            (!best || home == plan->entry->request.server)) {
            best = home;
        }
    }
    if (best) {
        ringmc_plan_send_for_own_key(
            plan, best, (struct ringmc_command){.verb = RINGMC_VERB_GET, .key = ALARM_KEY});
        plan->impatience = RINGMC_SKIPS;
        plan->next = after_reading_alarm;
    }
}
