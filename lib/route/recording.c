#include "route/recording.h"

#include "route/batches.h"

void ringmc_recording_await(struct ringmc_router *router, ringmc_entry *entry, uint64_t ticket)
{
    if (ticket == 0) {
        return;
    }
    ringmc_batch *batch = ringmc_entry_batch(entry);
    if (batch->ticket == 0) {
        batch->in_flight++;
        router->recording++;
    }
    batch->ticket = ticket;
    entry->ticket = (uint32_t)ticket | 1;
}

/* Tickets are more than 1 apart. */
static bool is_unrecorded(const ringmc_entry *entry, uint64_t recorded)
{
    return entry->ticket != 0 && (int32_t)(entry->ticket - (uint32_t)recorded) > 1;
}

static void fail_unrecorded(ringmc_batch *batch, uint64_t recorded)
{
    for (size_t i = 0; i < batch->count; i++) {
        size_t length = 0;
        ringmc_entry *entry = ringmc_batch_stretch(batch, i, &length);
        struct ringmc_command *command = &entry->request.command;
        if (command->status >= 0 && ringmc_command_is(command, RINGMC_WRITES) &&
            is_unrecorded(entry, recorded)) {
            command->status =
                ringmc_command_is(command, RINGMC_ONCE) ? RINGMC_EUNCERTAIN : batch->stop_status;
            ringmc_batches_explain(entry,
                                   "the call ended before the shared journal had the change");
        }
    }
}

void ringmc_recording_check(struct ringmc_router *router)
{
    const uint64_t recorded = router->cluster->shared.recorded;
    for (ringmc_batch *batch = router->first, *next = NULL; batch; batch = next) {
        next = batch->next;
        const bool has_only_this = batch->in_flight == 1 && batch->started == batch->count;
        const bool gives_up = has_only_this && batch->stop_status != RINGMC_OK;
        if (batch->ticket == 0 || (batch->ticket > recorded && !gives_up)) {
            continue;
        }
        if (batch->ticket > recorded) {
            fail_unrecorded(batch, recorded);
        }
        batch->ticket = 0;
        batch->in_flight--;
        router->recording--;
        if (has_only_this) {
            ringmc_batches_finish(router, batch);
        }
    }
}
