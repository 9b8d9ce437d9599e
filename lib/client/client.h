#ifndef RINGMC_CLIENT_CLIENT_H
#define RINGMC_CLIENT_CLIENT_H

#include "client/fork_guard.h"
#include "client/kept_view.h"
#include "cluster/cluster.h"
#include "upkeep/upkeep.h"

#include <ringmc/channel.h>

enum {
    RINGMC_MOST_IDLE_CHANNELS = 1024, /* those beyond are closed when their call ends */
    RINGMC_MOST_LANES = 8,
    RINGMC_LANE_SLOTS = 2 * RINGMC_MOST_LANES, /* with room to replace those that have stalled */
    RINGMC_MOST_SPARE_RIDERS = 512
};

struct ringmc_client {
    ringmc_options options;
    size_t prefix_len;
    bool hashes_prefix;
    ringmc_event_fn *on_event; /* the program's: see held_events.h */
    void *event_data;

    struct ringmc_fork_guard fork_guard;
    struct ringmc_cluster cluster;
    struct ringmc_wiring wiring;
    struct ringmc_upkeep upkeep;

    /* Together they are `connections`. */
    size_t most_own_channels; /* for one call at a time */
    size_t most_lanes;

    /* No lock, so the pool is whole in a forked child whatever other threads were doing. */
    _Atomic size_t own_channels;
    _Atomic(struct ringmc_lane *) lanes[RINGMC_LANE_SLOTS];
    _Atomic(struct ringmc_rider *) spare_riders[RINGMC_MOST_SPARE_RIDERS];
    struct ringmc_kept_view kept_views[RINGMC_KEPT_VIEWS];
    _Atomic size_t idle_slots_used;
    _Atomic uint32_t sweeps;
    struct ringmc_idle_slot {
        _Atomic(ringmc_channel *) channel;
        _Atomic uintptr_t last_user; /* only a hint */
    } idle[RINGMC_MOST_IDLE_CHANNELS];
};

/* A number below `count` that is the same for each call of a thread, and seldom another's. */
static inline size_t ringmc_thread_slot(size_t count)
{
    const uint64_t mixed = (uint64_t)(uintptr_t)pthread_self() * UINT64_C(0x9e3779b97f4a7c15);
    return (size_t)((mixed >> 32) * count >> 32);
}

void ringmc_client_leave_parent(ringmc_client *client);

/* Every public call that reads shared state begins with this. */
static inline void ringmc_client_enter(ringmc_client *client)
{
    if (!ringmc_fork_guard_is_current(&client->fork_guard)) {
        ringmc_client_leave_parent(client);
    }
}

/* The current view, which the caller releases; RINGMC_EDOWN if discovery has not found a list. */
ringmc_status ringmc_client_view(ringmc_client *client, struct ringmc_view **view,
                                 ringmc_error *error);

void ringmc_client_init_pool(ringmc_client *client);

/* A channel for one blocking call. NULL if the call has to share one. */
ringmc_channel *ringmc_client_borrow(ringmc_client *client);
void ringmc_client_give_back(ringmc_client *client, ringmc_channel *channel);

/* When it is freed, or with `is_inherited` in a forked child. */
void ringmc_client_empty_pool(ringmc_client *client, bool is_inherited);

void ringmc_client_sweep(ringmc_client *client, int64_t now);

/* Close the idle channels' connections that are not worth keeping, if that is due. */
static inline void ringmc_client_sweep_if_due(ringmc_client *client, int64_t now)
{
    if (now >= client->cluster.next_sweep) {
        ringmc_client_sweep(client, now);
    }
}

#endif
