#include "route/dispatch.h"

#include "cluster/sharing.h"
#include "ring/routing.h"
#include "route/guard.h"
#include "route/heal.h"
#include "route/parking.h"
#include "route/plan.h"
#include "route/purge.h"
#include "route/recording.h"
#include "route/trace.h"
#include "route/vet.h"

/* False for an entry that is sent again when later ones have plans, as it would land behind them.
 */
static bool start_vetted(struct ringmc_router *router, ringmc_entry *entry, bool is_resent)
{
    const struct ringmc_command *command = &entry->request.command;
    struct ringmc_ticket *last = ringmc_key_order_last(&router->key_order, command);
    if (last && !last->is_resent) {
        return false;
    }
    ringmc_plan_start(router, entry);
    last = ringmc_key_order_last(&router->key_order, command);
    if (last) {
        last->is_resent = is_resent;
    }
    return true;
}

static void route(struct ringmc_router *router, ringmc_entry *entry, bool is_resent)
{
    const struct ringmc_view *view = router->view;
    struct ringmc_request *request = &entry->request;
    if (view->has_copies) {
        ringmc_plan_start(router, entry);
        return;
    }
    struct ringmc_route homes;
    struct ringmc_route targets;
    ringmc_view_targets(view, request->hash, &targets);
    if (targets.count == 0) {
        if (!ringmc_parking_add(router, entry, request)) {
            ringmc_parking_give_up(router, entry);
        }
        return;
    }
    struct ringmc_server *server = targets.servers[0];
    ringmc_view_homes(view, request->hash, &homes);
    const bool is_home = server == homes.servers[0];
    if (ringmc_vet_is_needed(router, server, request) && start_vetted(router, entry, is_resent)) {
        return;
    }
    entry->generation = is_home ? view->generation : 0;
    request->command.exptime = ringmc_entry_exptime(entry);
    if (!is_home) {
        ringmc_cap_lifetime(router->options, &request->command);
    }
    if (!ringmc_push_guarded(router, server, request)) {
        ringmc_fail_entry(router, entry, RINGMC_ENOMEM, NULL);
    }
}

static void start_for_server(struct ringmc_router *router, ringmc_entry *entry)
{
    struct ringmc_server *server = entry->request.server;
    if (ringmc_view_is_out(router->view, server)) {
        ringmc_refuse_entry(router, entry, server);
        return;
    }
    ringmc_trace_begin(router->options, &entry->request, ringmc_router_now(router));
    if (!ringmc_group_push(&router->group, server, &entry->request)) {
        ringmc_fail_entry(router, entry, RINGMC_ENOMEM, NULL);
    } else if (entry->request.command.verb == RINGMC_VERB_FLUSH) {
        router->cluster->flushes_begun++;
    }
}

static void end_for_server(struct ringmc_router *router, ringmc_entry *entry)
{
    const struct ringmc_request *request = &entry->request;
    if (request->command.verb == RINGMC_VERB_FLUSH) {
        if (request->command.status == RINGMC_OK) {
            ringmc_copies_flushed(router->cluster, (uint32_t)request->command.number);
        }
        router->cluster->flushes_ended++;
    }
    if (request->command.status == RINGMC_EAGAIN) {
        start_for_server(router, entry);
    } else {
        ringmc_end_entry(router, entry, request->cause);
    }
}

void ringmc_dispatch_ended(struct ringmc_router *router, ringmc_entry *entry)
{
    const struct ringmc_request *request = &entry->request;
    if (ringmc_command_is(&request->command, RINGMC_FOR_SERVER)) {
        end_for_server(router, entry);
    } else if (router->options->replicas > 1) {
        ringmc_plan_take_over(router, entry);
    } else if (ringmc_request_may_move(request)) {
        ringmc_settle_attempt(router, request);
        route(router, entry, true);
    } else {
        ringmc_recording_await(router, entry, ringmc_settle_request(router, request, true));
        ringmc_end_entry(router, entry, request->cause);
    }
}

/*
 * A suspect is deleted before each request, until one such delete is answered. So those behind a
 * write must wait for its end, or theirs would take the new item too.
 */
static bool must_take_turns(const struct ringmc_router *router,
                            const struct ringmc_request *request)
{
    if (ringmc_key_order_last(&router->key_order, &request->command)) {
        return true;
    }
    if (!ringmc_command_is(&request->command, RINGMC_HAS_VALUE) || router->view->has_copies) {
        return false;
    }
    struct ringmc_route targets;
    struct ringmc_suspicion suspicion;
    ringmc_view_targets(router->view, request->hash, &targets);
    return targets.count > 0 && ringmc_needs_purge(router, targets.servers[0], request, &suspicion);
}

static void start_with_care(struct ringmc_router *router, ringmc_entry *entry)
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
            ringmc_fail_entry(router, entry, status, cause.message);
            return;
        }
        request->command.exptime = ringmc_entry_exptime(entry);
    }
    request->command.status = RINGMC_EAGAIN;
    entry->has_stand_ins = is_for_key && ringmc_command_is(&request->command, RINGMC_WRITES) &&
                           !request->command.is_transient &&
                           ringmc_settle_has_stand_ins(router, request->hash);
    if (!is_for_key) {
        start_for_server(router, entry);
    } else if (entry->has_stand_ins || must_take_turns(router, request)) {
        ringmc_plan_start(router, entry);
    } else {
        route(router, entry, false);
    }
}

/* With replicas, a get needs no plan unless its first copy misses, fails or is late. */
static bool may_go_bare(struct ringmc_router *router, ringmc_entry *entry,
                        const struct ringmc_server *owner)
{
    if (router->options->replicas == 1) {
        return false;
    }
    entry->copies = RINGMC_COPIES_UNKNOWN;
    if (ringmc_heal_may_choose(&entry->request.command)) {
        ringmc_entry_batch(entry)->wants_review = true;
    }
    const bool is_bare = entry->request.command.verb == RINGMC_VERB_GET &&
                         router->writing_plans == 0 && router->options->load_factor == 0 &&
                         !ringmc_tempo_is_slow(&owner->tempo, ringmc_router_now(router));
    router->has_bare_gets |= is_bare;
    return is_bare;
}

/* Returns whether it needs a plan. */
static inline bool make_ready(struct ringmc_router *router, ringmc_entry *entry,
                              const struct ringmc_server *owner)
{
    const struct ringmc_view *view = router->view;
    entry->request.command.exptime = entry->lifetime;
    entry->generation = view->generation;
    return view->has_copies ? !may_go_bare(router, entry, owner) : router->key_order.key_count > 0;
}

static inline void start(struct ringmc_router *router, ringmc_entry *entry, uint32_t node)
{
    const struct ringmc_view *view = router->view;
    struct ringmc_server *owner = view->layout->current.servers[node];
    struct ringmc_request *request = &entry->request;
    if (make_ready(router, entry, owner) || entry->needs_check || view->out[node] ||
        view->recomputed || owner->journal.is_dirty || view->named[node] ||
        ringmc_sharing_may_list(owner) || !ringmc_command_is(&request->command, RINGMC_FOR_KEY) ||
        !ringmc_group_push(&router->group, owner, request)) {
        start_with_care(router, entry);
    }
}

static void overtake_fills(struct ringmc_cluster *cluster, ringmc_entry *const *entries,
                           size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct ringmc_command *command = &entries[i]->request.command;
        if (ringmc_command_is(command, RINGMC_WRITES | RINGMC_FOR_SERVER) &&
            !ringmc_entry_batch(entries[i])->is_fetch) {
            command->exptime = ringmc_entry_exptime(entries[i]);
            ringmc_fills_overtake(cluster, command);
        }
    }
}

static void refuse_without_list(struct ringmc_router *router, ringmc_entry *const *entries,
                                size_t count)
{
    ringmc_error cause;
    const ringmc_status status = ringmc_discovery_last_failure(router->cluster, &cause);
    for (size_t i = 0; i < count; i++) {
        ringmc_fail_entry(router, entries[i], status, cause.message);
    }
}

static void hash_entries(const ringmc_ring *ring, ringmc_entry *const *entries, size_t count,
                         uint32_t *hashes)
{
    if (ringmc_entry_batch(entries[0])->has_positions) {
        for (size_t i = 0; i < count; i++) {
            const ringmc_entry *entry = entries[i];
            hashes[i] = entry->hashed ? ringmc_ring_hash(ring, entry->hashed, entry->hashed_len)
                                      : entry->request.hash;
        }
        return;
    }
    const void *keys[RINGMC_DISPATCH_GROUP];
    size_t key_lens[RINGMC_DISPATCH_GROUP];
    for (size_t i = 0; i < count; i++) {
        keys[i] = entries[i]->hashed;
        key_lens[i] = entries[i]->hashed_len;
    }
    ringmc_ring_hash_many(ring, keys, key_lens, count, hashes);
}

void ringmc_dispatch(struct ringmc_router *router, ringmc_entry *const *entries, size_t count)
{
    const ringmc_ring *ring = router->view->layout->current.ring;
    uint32_t hashes[RINGMC_DISPATCH_GROUP];
    uint32_t nodes[RINGMC_DISPATCH_GROUP];
    if (!ring || count == 0) {
        refuse_without_list(router, entries, count);
        return;
    }
    hash_entries(ring, entries, count, hashes);
    ringmc_ring_locate_many(ring, hashes, count, nodes);
    if (router->cluster->fills.running > 0) {
        overtake_fills(router->cluster, entries, count);
    }
    /* A loop of its own, so that the usual one has no test for either. */
    if (router->options->on_trace || router->cluster->fills.tainted > 0) {
        for (size_t i = 0; i < count; i++) {
            entries[i]->request.hash = hashes[i];
            (void)make_ready(router, entries[i], router->view->layout->current.servers[nodes[i]]);
            start_with_care(router, entries[i]);
        }
        return;
    }
    for (size_t i = 0; i < count; i++) {
        entries[i]->request.hash = hashes[i];
        start(router, entries[i], nodes[i]);
    }
}
