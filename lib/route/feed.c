#include "route/feed.h"

#include "route/batches.h"
#include "route/dispatch.h"
#include "route/pace.h"
#include "route/plan.h"

/* For the first answer of auto-discovery. */
static bool awaits_list(const struct ringmc_router *router)
{
    const struct ringmc_discovery *discovery = &router->cluster->discovery;
    return router->view->layout->current.count == 0 &&
           (discovery->polls_begun != discovery->polls_ended || discovery->failures == 0);
}

/* An entry must not overtake an earlier one for its key that is on its way to another server. */
static bool keeps_order(const struct ringmc_router *router)
{
    const struct ringmc_desk *desk = &router->group.desk;
    const size_t earlier =
        desk->is_for_threads ? router->feeding->in_flight : router->in_flight + router->orphans;
    return !desk->ended.first && (earlier == 0 || router->routing == router->view->routing);
}

/* A server that does not answer fills the window, and must not leave the others without work. */
static bool has_room(const struct ringmc_router *router)
{
    return router->feeding->in_flight <= ringmc_half_window(router->view) ||
           router->group.desk.servers_at_work < router->view->members_up;
}

bool ringmc_feed_is_possible(const struct ringmc_router *router)
{
    return router->feeding && has_room(router) && keeps_order(router) && !awaits_list(router) &&
           !ringmc_router_awaits_rechecks(router) && !ringmc_router_awaits_poll(router);
}

/* Across the ends of chunks, as the first ones are short and keys are hashed best together. */
static size_t start_some(struct ringmc_router *router, ringmc_batch *batch)
{
    ringmc_entry *group[RINGMC_DISPATCH_GROUP];
    size_t total = 0;
    while (total < RINGMC_DISPATCH_GROUP && batch->started < batch->count) {
        size_t count = 0;
        ringmc_entry *entries =
            ringmc_batches_take_entries(router, batch, RINGMC_DISPATCH_GROUP - total, &count);
        for (size_t i = 0; i < count; i++) {
            group[total++] = &entries[i];
        }
    }
    ringmc_dispatch(router, group, total);
    ringmc_plan_begin_admitted(router);
    return total;
}

void ringmc_feed(struct ringmc_router *router)
{
    router->routing = router->view->routing;
    router->has_gap_in_order = false;
    const size_t most = ringmc_turn_allowance(router->view);
    for (size_t started = 0;
         router->feeding && started < most && !ringmc_router_awaits_poll(router);) {
        started += start_some(router, router->feeding);
    }
}
