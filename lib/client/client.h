#ifndef RINGMC_CLIENT_CLIENT_H
#define RINGMC_CLIENT_CLIENT_H

#include "client/fork_guard.h"
#include "cluster/cluster.h"
#include "upkeep/upkeep.h"

#include <ringmc/channel.h>

/* Channels beyond these are closed when their call ends. */
enum {
    RINGMC_MOST_IDLE_CHANNELS = 1024
};

struct ringmc_client {
    ringmc_options options;
    size_t prefix_len;
    bool hashes_prefix;

    struct ringmc_fork_guard fork_guard;
    struct ringmc_cluster cluster;
    struct ringmc_wiring wiring;
    struct ringmc_upkeep upkeep;

    /* No lock, so the pool is whole in a forked child whatever other threads were doing. */
    _Atomic size_t idle_slots_used;
    _Atomic uint32_t sweeps;
    struct ringmc_idle_slot {
        _Atomic(ringmc_channel *) channel;
        _Atomic uintptr_t last_user; /* only a hint */
    } idle[RINGMC_MOST_IDLE_CHANNELS];
};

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

/* A channel for one blocking call, or NULL if out of memory. */
ringmc_channel *ringmc_client_borrow(ringmc_client *client);
void ringmc_client_give_back(ringmc_client *client, ringmc_channel *channel);

/* `are_inherited` in a forked child. */
void ringmc_client_close_idle(ringmc_client *client, bool are_inherited);

void ringmc_client_sweep(ringmc_client *client, int64_t now);

/* Close the idle channels' connections that are not worth keeping, if that is due. */
static inline void ringmc_client_sweep_if_due(ringmc_client *client, int64_t now)
{
    if (now >= client->cluster.next_sweep) {
        ringmc_client_sweep(client, now);
    }
}

#endif
