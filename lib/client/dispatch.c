#include "client/dispatch.h"

#include "base/clock.h"
#include "base/error.h"
#include "client/plan.h"
#include "client/purge.h"
#include "client/running.h"
#include "cluster/recovery.h"
#include "proto/lifetime.h"
#include "ring/routing.h"

uint32_t ringmc_dispatch_exptime(const ringmc_channel *channel, const struct ringmc_route *homes,
                                 const struct ringmc_server *server,
                                 const struct ringmc_command *command)
{
    const uint32_t exptime = command->exptime;
    /* There 0 keeps the lifetime, which was capped when the copy was written. */
    const bool keeps_lifetime = command->verb == RINGMC_VERB_INVALIDATE && exptime == 0;
    if (keeps_lifetime || ringmc_route_has(homes, server)) {
        return exptime;
    }
    const int64_t cap_s = (channel->options->failover_ttl + RINGMC_SECOND - 1) / RINGMC_SECOND;
    return ringmc_exptime_capped(exptime, (uint32_t)cap_s, ringmc_unix_time());
}

void ringmc_dispatch_refuse(ringmc_channel *channel, ringmc_entry *entry,
                            struct ringmc_server *server)
{
    ringmc_error cause;
    ringmc_recovery_cause(channel->cluster, server, &cause);
    ringmc_describe(&cause, "down: %s", cause.message);
    entry->request.server = server;
    ringmc_running_fail_entry(channel, entry, RINGMC_EDOWN, cause.message);
}

static void settle(const ringmc_channel *channel, const ringmc_entry *entry)
{
    const struct ringmc_request *request = &entry->request;
    if (!ringmc_command_is(&request->command, RINGMC_WRITES)) {
        return;
    }
    const struct ringmc_copy copy = ringmc_request_copy(request);
    /* A write that moves on is about to reach the stand-in itself. */
    const struct ringmc_write write = {ringmc_request_key(&entry->request), &copy, 1,
                                       copy.state != RINGMC_COPY_UNTOUCHED && !request->may_move};
    ringmc_copies_settle(channel->cluster, &write);
}

static ringmc_request_fn on_entry_end;

/* False if no server is up for it. */
static bool route(ringmc_channel *channel, ringmc_entry *entry)
{
    struct ringmc_request *request = &entry->request;
    if (channel->view->has_copies) {
        ringmc_plan_start(channel, entry);
        return true;
    }
    struct ringmc_route homes;
    struct ringmc_route targets;
    ringmc_view_targets(channel->view, entry->request.hash, &targets);
    if (targets.count == 0) {
        return false;
    }
    struct ringmc_server *server = targets.servers[0];
    ringmc_view_homes(channel->view, entry->request.hash, &homes);
    entry->generation = server == homes.servers[0] ? channel->view->generation : 0;
    if (ringmc_command_is(&request->command, RINGMC_HAS_TTL)) {
        request->command.exptime = ringmc_entry_exptime(entry);
        request->command.exptime =
            ringmc_dispatch_exptime(channel, &homes, server, &request->command);
    }
    request->was_sent = false;
    request->may_land = false;
    request->may_move = false;
    if (!ringmc_send_guarded(channel, server, request)) {
        ringmc_running_fail_entry(channel, entry, RINGMC_ENOMEM, NULL);
    }
    return true;
}

static void on_entry_end(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    ringmc_entry *entry = ringmc_entry_of(request);
    const struct ringmc_command *command = &request->command;
    /* The usual end: the key's only home has answered, and nothing has happened since. */
    if (command->status >= 0 &&
        (!ringmc_command_is(command, RINGMC_WRITES) ||
         (!request->may_land && entry->generation == channel->cluster->generation))) {
        ringmc_running_end_entry(channel, entry, cause);
        return;
    }
    settle(channel, entry);
    if (!request->may_move || !ringmc_command_is(command, RINGMC_FOR_KEY) ||
        !route(channel, entry)) {
        ringmc_running_end_entry(channel, entry, cause);
    }
}

static void start_for_server(ringmc_channel *channel, ringmc_entry *entry)
{
    struct ringmc_server *server = entry->request.server;
    if (!server->up) {
        ringmc_dispatch_refuse(channel, entry, server);
    } else if (!ringmc_channel_send(channel, server, &entry->request)) {
        ringmc_running_fail_entry(channel, entry, RINGMC_ENOMEM, NULL);
    }
}

static void start_with_care(ringmc_channel *channel, ringmc_entry *entry,
                            struct ringmc_server *owner)
{
    struct ringmc_request *request = &entry->request;
    const bool is_for_key = ringmc_command_is(&request->command, RINGMC_FOR_KEY);
    if (is_for_key) {
        request->server = NULL;
    }
    if (entry->needs_check) {
        ringmc_error cause;
        const ringmc_status status = ringmc_entry_check(entry, &cause);
        if (status != RINGMC_OK) {
            ringmc_running_fail_entry(channel, entry, status, cause.message);
            return;
        }
        request->command.exptime = ringmc_entry_exptime(entry);
    }
    if (!is_for_key) {
        start_for_server(channel, entry);
    } else if (!route(channel, entry)) {
        settle(channel, entry);
        ringmc_dispatch_refuse(channel, entry, owner);
    }
}

static inline void start(ringmc_channel *channel, ringmc_entry *entry, uint32_t node)
{
    const struct ringmc_view *view = channel->view;
    struct ringmc_server *owner = view->layout->current.servers[node];
    struct ringmc_request *request = &entry->request;
    request->on_end = on_entry_end;
    request->was_sent = false;
    request->may_land = false;
    request->may_move = false;
    request->command.exptime = entry->lifetime;
    entry->generation = view->generation;
    if (entry->needs_check || view->out[node] || view->recomputed || view->has_copies ||
        ringmc_server_has_suspects(owner) ||
        !ringmc_command_is(&request->command, RINGMC_FOR_KEY) ||
        !ringmc_channel_send(channel, owner, request)) {
        start_with_care(channel, entry, owner);
    }
}

static void refuse_without_list(ringmc_channel *channel, ringmc_entry *const *entries, size_t count)
{
    ringmc_error cause;
    const ringmc_status status = ringmc_discovery_last_failure(channel->cluster, &cause);
    for (size_t i = 0; i < count; i++) {
        ringmc_running_fail_entry(channel, entries[i], status, cause.message);
    }
}

void ringmc_dispatch(ringmc_channel *channel, ringmc_entry *const *entries, size_t count)
{
    const ringmc_ring *ring = channel->view->layout->current.ring;
    const void *keys[RINGMC_DISPATCH_GROUP];
    size_t key_lens[RINGMC_DISPATCH_GROUP];
    uint32_t hashes[RINGMC_DISPATCH_GROUP];
    uint32_t nodes[RINGMC_DISPATCH_GROUP];
    if (!ring || count == 0) {
        refuse_without_list(channel, entries, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        keys[i] = entries[i]->hashed;
        key_lens[i] = entries[i]->hashed_len;
    }
    ringmc_ring_hash_many(ring, keys, key_lens, count, hashes);
    ringmc_ring_locate_many(ring, hashes, count, nodes);
    for (size_t i = 0; i < count; i++) {
        entries[i]->request.hash = hashes[i];
        start(channel, entries[i], nodes[i]);
    }
}
