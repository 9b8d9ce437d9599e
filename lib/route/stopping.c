#include "route/stopping.h"

#include "base/error.h"
#include "route/batches.h"
#include "route/parking.h"
#include "route/plan.h"

#include <inttypes.h>

void ringmc_stopping_begin(struct ringmc_router *router, ringmc_batch *batch, ringmc_status status,
                           const char *cause)
{
    if (batch->stop_status == RINGMC_OK) {
        batch->stop_status = status;
        batch->stop_cause = ringmc_batch_keep_message(batch, cause);
        router->has_stopping = true;
    }
}

void ringmc_stopping_check_deadlines(struct ringmc_router *router)
{
    router->first_deadline = RINGMC_NEVER;
    for (ringmc_batch *batch = router->first; batch; batch = batch->next) {
        if (batch->deadline > ringmc_router_now(router)) {
            router->first_deadline = ringmc_earlier(router->first_deadline, batch->deadline);
            continue;
        }
        ringmc_error cause;
        ringmc_describe(&cause, "timed out at the deadline of %" PRId64 " ms",
                        ringmc_batch_allowance(batch) / RINGMC_MS);
        ringmc_stopping_begin(router, batch, RINGMC_ETIMEOUT, cause.message);
    }
}

static bool mark_unwanted(const struct ringmc_conn *conn)
{
    bool has_any = false;
    for (struct ringmc_command *command = conn->first; command; command = command->next) {
        if (ringmc_command_stopper(command)) {
            ringmc_request_of(command)->fate = RINGMC_UNWANTED;
            has_any = true;
        }
    }
    return has_any;
}

static bool is_wanted(const struct ringmc_conn *conn)
{
    struct ringmc_command *command = conn->first;
    while (command && (!command->values || ringmc_request_of(command)->fate == RINGMC_UNWANTED)) {
        command = command->next;
    }
    return command != NULL;
}

static void withdraw_from(struct ringmc_router *router, struct ringmc_conn *conn)
{
    /* An event loop goes on reading when no batch is left, and blocking calls do not. */
    if (router->shares_conns && (!router->group.desk.is_for_threads || is_wanted(conn))) {
        router->orphans += ringmc_conn_withdraw(conn, RINGMC_ECANCELED);
    } else {
        ringmc_conn_end(conn, RINGMC_ECANCELED);
    }
    ringmc_router_doubt_if_left(router, conn);
}

static void end_unstarted(struct ringmc_router *router, ringmc_batch *batch)
{
    while (batch->started < batch->count) {
        size_t count = 0;
        ringmc_entry *entry = ringmc_batches_take_entries(router, batch, 1, &count);
        if (ringmc_command_is(&entry->request.command, RINGMC_FOR_KEY)) {
            entry->request.server = NULL;
        }
        ringmc_fail_entry(router, entry, batch->stop_status, batch->stop_cause);
    }
}

void ringmc_stopping_withdraw(struct ringmc_router *router)
{
    router->has_stopping = false;
    for (struct ringmc_conn *conn = router->group.desk.busy; conn; conn = conn->next_busy) {
        if (mark_unwanted(conn)) {
            withdraw_from(router, conn);
        }
    }
    ringmc_parking_empty(router);
    ringmc_key_order_admit_stopping(&router->key_order);
    ringmc_plan_begin_admitted(router);
    for (ringmc_batch *batch = router->first, *next = NULL; batch; batch = next) {
        next = batch->next;
        if (batch->stop_status != RINGMC_OK) {
            end_unstarted(router, batch);
        }
    }
}
