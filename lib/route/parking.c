#include "route/parking.h"

#include "route/batches.h"
#include "route/settle.h"

void ringmc_parking_give_up(struct ringmc_router *router, ringmc_entry *entry)
{
    struct ringmc_request *request = &entry->request;
    (void)ringmc_settle_request(router, request, false);
    if (request->command.status != RINGMC_EDOWN || request->cause) {
        ringmc_end_entry(router, entry, request->cause);
    } else {
        ringmc_refuse_entry(router, entry, request->server);
    }
}

bool ringmc_parking_add(struct ringmc_router *router, ringmc_entry *entry,
                        struct ringmc_request *waiter)
{
    struct ringmc_request *request = &entry->request;
    request->fate = RINGMC_UNSENT;
    if (request->command.status == RINGMC_EAGAIN) {
        struct ringmc_route homes;
        ringmc_view_homes(router->view, request->hash, &homes);
        request->server = homes.servers[0];
        request->command.status = RINGMC_EDOWN;
        request->cause = NULL;
    }
    if (router->options->failover == RINGMC_FAILOVER_OFF || !ringmc_view_all_out(router->view)) {
        return false;
    }
    request->cause = ringmc_batch_keep_message(ringmc_entry_batch(entry), request->cause);
    waiter->server = request->server;
    waiter->command.status = request->command.status;
    ringmc_queue_push(&router->parked, waiter);
    return true;
}

void ringmc_parking_empty(struct ringmc_router *router)
{
    struct ringmc_queue *ended = &router->group.desk.ended;
    if (!router->parked.first) {
        return;
    }
    if (ended->first) {
        ringmc_queue_append(&router->parked, ended->first, ended->last);
    }
    *ended = router->parked;
    router->parked = (struct ringmc_queue){0};
}

struct ringmc_request *ringmc_parking_take_hopeless(struct ringmc_router *router,
                                                    const ringmc_batch **hopeless)
{
    const ringmc_batch *batch =
        router->parked.first ? ringmc_command_batch(router->parked.first) : NULL;
    if (!batch || (batch != *hopeless && ringmc_recovery_hurry(router->cluster, batch->began,
                                                               ringmc_router_now(router)))) {
        return NULL;
    }
    *hopeless = batch;
    return ringmc_queue_pop(&router->parked);
}
