#include "route/feed.h"

#include "route/batches.h"
#include "route/dispatch.h"
#include "route/plan.h"

/* A batch's entries in flight. More would only fall out of the processor's cache. */
enum {
    SMALLEST_WINDOW = 8192,
    WINDOW_PER_SERVER = 256
};

static size_t half_window(const struct ringmc_router *router)
{
    const size_t scaled = router->view->layout->current.count * WINDOW_PER_SERVER;
    return (scaled > SMALLEST_WINDOW ? scaled : SMALLEST_WINDOW) / 2;
}

size_t ringmc_feed_allowance(const struct ringmc_router *router)
{
    /* The way to a stand-in passes the servers that are out. */
    const size_t out_count = router->view->out_count;
    return out_count == 0 ? half_window(router)
                          : RINGMC_DISPATCH_GROUP + SMALLEST_WINDOW / 2 / (1 + out_count / 8);
}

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
    return !router->group.desk.ended.first &&
           (router->in_flight + router->orphans == 0 || router->routing == router->view->routing);
}

/* A server that does not answer fills the window, and must not leave the others without work. */
static bool has_room(const struct ringmc_router *router)
{
    return router->feeding->in_flight <= half_window(router) ||
           router->group.desk.servers_at_work < router->view->members_up;
}

bool ringmc_feed_is_possible(const struct ringmc_router *router)
{
    return router->feeding && has_room(router) && keeps_order(router) && !awaits_list(router);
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
    const size_t most = ringmc_feed_allowance(router);
    for (size_t started = 0; router->feeding && started < most;) {
        started += start_some(router, router->feeding);
    }
}
