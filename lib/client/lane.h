/*
 * A channel that the blocking calls of many threads share. One of them *drives*: it takes the turns
 * and waits for the network for all, until its own call has ended. The others sleep.
 *
 * No thread may hold up the rest by standing still:
 *
 * - A driver has the channel only during a turn. If it overstays its wait, a rider replaces it.
 * - It takes its signals and reports its events only then, so neither can stop it within a turn.
 * - If something else does, the lane has *stalled*, and the riders that can go to another.
 */
#ifndef RINGMC_CLIENT_LANE_H
#define RINGMC_CLIENT_LANE_H

#include "base/waiting.h"
#include "client/channel.h"
#include "client/held_events.h"
#include "client/rider.h"

enum ringmc_phase {
    RINGMC_UNDRIVEN,
    RINGMC_IN_TURN, /* only the driver may touch the channel */
    RINGMC_IN_WAIT,
    RINGMC_PHASES = 4
};

/* A driver that is well changes the lane's state at least this often. */
#define RINGMC_LONGEST_DRIVERS_WAIT (5 * RINGMC_MS)

/* What the riders have seen of the state. It outlasts them, as each may have little time. */
struct ringmc_vigil {
    _Atomic uint64_t state;
    _Atomic int64_t still_for;
    _Atomic int64_t looked_at;
};

struct ringmc_lane {
    ringmc_client *client;
    _Atomic uint64_t state;                  /* a phase, and above it a count of the changes */
    _Atomic uint64_t stalled_in;             /* a state, or UINT64_MAX */
    _Atomic(struct ringmc_rider *) arrivals; /* newest first */
    _Atomic size_t riders;
    struct ringmc_vigil vigil;
    struct ringmc_waiting_room room;
    _Atomic int bell; /* ends the driver's wait; -1 while there is none */

    /* The driver's. */
    ringmc_channel *channel;
    struct ringmc_wake_list to_wake;
    struct ringmc_event_hold events;
    bool was_idle;
};

static inline enum ringmc_phase ringmc_phase_of(uint64_t state)
{
    return (enum ringmc_phase)(state % RINGMC_PHASES);
}

static inline bool ringmc_lane_has_stalled(const struct ringmc_lane *lane)
{
    return lane->stalled_in == lane->state;
}

/* lane.c: the driver */

/* NULL if out of memory. */
struct ringmc_lane *ringmc_lane_new(ringmc_client *client);

/* No thread may be using it. In a forked child, one that was in use is only forgotten. */
void ringmc_lane_free(struct ringmc_lane *lane, bool is_inherited);

/* If the lane is still in `state`: drive until `self` is done, or another driver has taken over. */
void ringmc_lane_drive(struct ringmc_lane *lane, uint64_t state, struct ringmc_rider *self);

/* If it is not in use, close its connections: all, or those that are not worth keeping. */
void ringmc_lane_close_idle(struct ringmc_lane *lane, bool closes_all, int64_t now);

/* riding.c: the others */

/* Block until the rider's batch has ended. False if it left instead, and is the lane's now. */
bool ringmc_lane_ride(struct ringmc_lane *lane, struct ringmc_rider *rider);

#endif
