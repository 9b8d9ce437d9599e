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
static bool keeps_order(const struct ringmc_router *router, const ringmc_batch *batch)
{
    if (router->group.desk.is_for_threads) {
        return batch->in_flight == 0 || batch->routing == router->view->routing;
    }
    return router->in_flight + router->orphans == 0 || router->routing == router->view->routing;
}

/* A server that does not answer fills the window, and must not leave the others without work. */
static bool has_room(const struct ringmc_router *router, const ringmc_batch *batch)
{
    return batch->in_flight <= ringmc_half_window(router->view) ||
           router->group.desk.servers_at_work < router->view->members_up;
}

static bool may_start(const struct ringmc_router *router, const ringmc_batch *batch)
{
    return has_room(router, batch) && keeps_order(router, batch) &&
           !ringmc_batch_awaits_rechecks(router, batch) && !ringmc_batch_awaits_poll(router, batch);
}

static size_t unstarted(const ringmc_batch *batch)
{
    return batch->count - batch->started;
}

/* Where there is a choice, a small one goes before a large one. NULL if none may start. */
static ringmc_batch *choose(const struct ringmc_router *router)
{
    ringmc_batch *best = NULL;
    for (ringmc_batch *batch = router->feeding; batch;
         batch = ringmc_router_next_unfed(router, batch)) {
        if ((!best || unstarted(batch) < unstarted(best)) && may_start(router, batch)) {
            best = batch;
        }
        if (best && unstarted(best) <= RINGMC_DISPATCH_GROUP) {
            break;
        }
    }
    return best;
}

bool ringmc_feed_is_possible(const struct ringmc_router *router)
{
    return !router->group.desk.ended.first && choose(router) && !awaits_list(router);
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

/* On a lane, new entries do not wait for those of other batches. */
static bool has_earlier_routing(const struct ringmc_router *router)
{
    const ringmc_batch *batch =
        router->group.desk.is_for_threads && router->routing != router->view->routing
            ? router->first
            : NULL;
    while (batch && keeps_order(router, batch)) {
        batch = batch->next;
    }
    return batch != NULL;
}

static ringmc_batch *next_in_turn(const struct ringmc_router *router)
{
    if (router->group.desk.is_for_threads) {
        return choose(router);
    }
    return router->feeding && !ringmc_batch_awaits_poll(router, router->feeding) ? router->feeding
                                                                                 : NULL;
}

void ringmc_feed(struct ringmc_router *router)
{
    if (!has_earlier_routing(router)) {
        router->routing = router->view->routing;
        router->has_gap_in_order = false;
    }
    const size_t most = ringmc_turn_allowance(router->view);
    ringmc_batch *batch = NULL;
    for (size_t started = 0; started < most && (batch = next_in_turn(router));) {
        batch->routing = router->view->routing;
        started += start_some(router, batch);
    }
}
