#include "client/plan.h"

#include "base/memory.h"
#include "client/dispatch.h"
#include "client/purge.h"
#include "client/running.h"

#include <stdalign.h>

static size_t most_visits(const struct ringmc_plan *plan)
{
    return (size_t)plan->channel->options->replicas * RINGMC_VISITS_PER_REPLICA;
}

/* From the batch's arena, so a batch that is run again allocates none. */
static struct ringmc_plan *take_plan(ringmc_batch *batch)
{
    struct ringmc_plan *plan = batch->spare_plans;
    if (plan) {
        batch->spare_plans = plan->ticket.later;
        return plan;
    }
    const ringmc_options *options = &batch->client->options;
    const size_t per_replica =
        sizeof(struct ringmc_plan_request) + RINGMC_VISITS_PER_REPLICA * sizeof(struct ringmc_copy);
    const size_t alignment = alignof(struct ringmc_plan);
    char *bytes = ringmc_arena_take(&batch->values, &options->allocator,
                                    sizeof *plan + options->replicas * per_replica + alignment);
    return bytes ? (void *)(bytes + alignment - (uintptr_t)bytes % alignment) : NULL;
}

void ringmc_plan_start(ringmc_channel *channel, ringmc_entry *entry)
{
    struct ringmc_plan *plan = take_plan(ringmc_entry_batch(entry));
    if (plan) {
        *plan = (struct ringmc_plan){
            .channel = channel,
            .entry = entry,
            .next = ringmc_plan_begin,
            .visits = (void *)(plan->requests + channel->options->replicas),
        };
    }
    if (!plan || !ringmc_gate_enter(channel, plan)) {
        ringmc_running_fail_entry(channel, entry, RINGMC_ENOMEM, NULL);
    }
}

bool ringmc_plan_has_visited(const struct ringmc_plan *plan, const struct ringmc_server *server)
{
    for (size_t i = 0; i < plan->visit_count; i++) {
        if (plan->visits[i].server == server) {
            return true;
        }
    }
    return plan->visit_count + plan->waiting >= most_visits(plan);
}

void ringmc_plan_settle(struct ringmc_plan *plan)
{
    struct ringmc_cluster *cluster = plan->channel->cluster;
    if (!plan->is_uneventful || plan->entry->generation != cluster->generation) {
        const struct ringmc_write write = {ringmc_request_key(&plan->entry->request), plan->visits,
                                           plan->visit_count, plan->changed};
        ringmc_copies_settle(cluster, &write);
    }
    plan->visit_count = 0;
    plan->changed = false;
}

/* A read is served by any copy. A write has only succeeded if no server that is up refused it. */
static int rank_of(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    const bool writes = ringmc_command_is(&request->command, RINGMC_WRITES);
    if (request->may_move) {
        return 1;
    }
    if (status > RINGMC_OK) {
        return 2;
    }
    return (status == RINGMC_OK) == writes ? 3 : 4;
}

static void offer_result(struct ringmc_plan *plan, const struct ringmc_request *request,
                         const char *cause)
{
    struct ringmc_request *result = &plan->entry->request;
    const int rank = rank_of(request);
    if (rank <= plan->rank) {
        return;
    }
    plan->rank = rank;
    result->server = request->server;
    result->command.status = request->command.status;
    result->command.item = request->command.item;
    plan->cause = request->command.status < 0 && cause
                      ? ringmc_batch_keep_message(ringmc_entry_batch(plan->entry), cause)
                      : NULL;
}

static void note_visit(struct ringmc_plan *plan, const struct ringmc_plan_request *ended)
{
    const struct ringmc_request *request = &ended->request;
    const ringmc_status status = request->command.status;
    const bool writes = ringmc_command_is(&request->command, RINGMC_WRITES);
    const struct ringmc_copy copy = ringmc_request_copy(request);
    plan->is_uneventful &= status >= 0 && !request->may_land;
    /* A delete that misses has still made the other copies outdated. */
    plan->changed |= writes && ended->speaks_for_entry && copy.state != RINGMC_COPY_UNTOUCHED &&
                     (status <= RINGMC_OK || request->command.verb == RINGMC_VERB_DELETE);
    if (!request->may_move && plan->visit_count < most_visits(plan)) {

        plan->visits[plan->visit_count++] = copy;
    } else if (writes) {
        const struct ringmc_write write = {ringmc_request_key(&plan->entry->request), &copy, 1,
                                           false};
        ringmc_copies_settle(plan->channel->cluster, &write);
    }
}

static void take_result(struct ringmc_plan_request *ended, const char *cause)
{
    note_visit(ended->plan, ended);
    if (ended->speaks_for_entry) {
        offer_result(ended->plan, &ended->request, cause);
    }
}

static void on_request_end(ringmc_channel *channel, struct ringmc_request *request,
                           const char *cause)
{
    (void)channel;
    struct ringmc_plan_request *ended =
        RINGMC_CONTAINER_OF(request, struct ringmc_plan_request, request);
    take_result(ended, cause);
    ended->plan->waiting--;
    ringmc_plan_proceed(ended->plan);
}

struct ringmc_command *ringmc_plan_prepare(struct ringmc_plan *plan, enum ringmc_verb verb,
                                           bool speaks_for_entry)
{
    struct ringmc_plan_request *prepared = &plan->requests[plan->sent];
    *prepared = (struct ringmc_plan_request){
        .request = {.command = plan->entry->request.command,
                    .on_end = on_request_end,
                    .hash = plan->entry->request.hash},
        .plan = plan,
        .speaks_for_entry = speaks_for_entry,
    };
    struct ringmc_command *command = &prepared->request.command;
    command->verb = (uint8_t)verb;
    command->item = (struct ringmc_item){0};
    command->exptime = ringmc_entry_exptime(plan->entry);
    return command;
}

void ringmc_plan_send(struct ringmc_plan *plan, struct ringmc_server *server)
{
    ringmc_channel *channel = plan->channel;
    const ringmc_batch *batch = ringmc_entry_batch(plan->entry);
    struct ringmc_plan_request *prepared = &plan->requests[plan->sent++];
    struct ringmc_command *command = &prepared->request.command;
    if (channel->view->out_count > 0 && ringmc_command_is(command, RINGMC_HAS_TTL)) {
        struct ringmc_route homes;
        ringmc_view_homes(channel->view, plan->entry->request.hash, &homes);
        command->exptime = ringmc_dispatch_exptime(channel, &homes, server, command);
    }
    const bool is_stopping = batch->stop_status != RINGMC_OK;
    if (!is_stopping && ringmc_send_guarded(channel, server, &prepared->request)) {
        plan->waiting++;
        return;
    }
    prepared->request.server = server;
    command->status = (is_stopping ? batch->stop_status : RINGMC_ENOMEM);
    take_result(prepared, is_stopping ? batch->stop_cause : NULL);
}

static void finish(struct ringmc_plan *plan)
{
    ringmc_channel *channel = plan->channel;
    ringmc_entry *entry = plan->entry;
    ringmc_batch *batch = ringmc_entry_batch(entry);
    if (ringmc_command_is(&entry->request.command, RINGMC_WRITES)) {
        ringmc_plan_settle(plan);
    }
    ringmc_gate_leave(channel, plan);
    plan->ticket.later = batch->spare_plans;
    batch->spare_plans = plan;
    if (plan->rank > 0) {
        ringmc_running_end_entry(channel, entry, plan->cause);
    } else {
        struct ringmc_route homes;
        ringmc_view_homes(channel->view, entry->request.hash, &homes);
        ringmc_dispatch_refuse(channel, entry, homes.servers[0]);
    }
    ringmc_gate_open(channel);
}

void ringmc_plan_proceed(struct ringmc_plan *plan)
{
    while (plan->waiting == 0) {
        ringmc_step *step = plan->next;
        if (!step) {
            finish(plan);
            return;
        }
        plan->next = NULL;
        plan->sent = 0;
        step(plan);
    }
}
