/*
 * Writes that nobody waits for, as NOREPLY wants them. A lane is an event-loop channel that turns
 * only within these calls: a write leaves at once, and later calls read its reply.
 */
#ifndef DROPIN_LANE_H
#define DROPIN_LANE_H

#include "parcel.h"

/* The last failure that a lane has seen. */
struct lane_failure {
    ringmc_status status; /* RINGMC_OK for none */
    uint32_t server;
    ringmc_error error;
};

/* NULL if out of memory. */
struct lane *lane_new(ringmc_client *client, size_t server_count);

/* It must have been drained. Accepts NULL. */
void lane_free(struct lane *lane);

/* Whether it is the parent's, in a forked child. It can then only be freed. */
bool lane_is_inherited(const struct lane *lane);

/* An empty parcel to fill and post, or NULL if out of memory. */
struct parcel *lane_parcel(struct lane *lane);

/*
 * Send that parcel, whose first entry is for `server`. It waits for the reply only if the server
 * has not answered lately, as the connection may then have to be made.
 */
void lane_post(struct lane *lane, uint32_t server, struct lane_failure *failure);

/* Wait for all replies. The process also does that as it exits. */
void lane_drain(struct lane *lane, struct lane_failure *failure);

#endif
