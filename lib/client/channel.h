/* A router, and what its driver keeps. That is blocking.c, lane.c, or loop.c for an event loop. */
#ifndef RINGMC_CLIENT_CHANNEL_H
#define RINGMC_CLIENT_CHANNEL_H

#include "client/batch.h"
#include "client/client.h"
#include "client/uring.h"
#include "route/router.h"

struct ringmc_loop {
    ringmc_timer_fn *set_timer;
    void *data;
    int64_t timer; /* as the loop was last told */
    size_t pending;
    bool is_processing;
    bool is_closing;
};

struct ringmc_channel {
    ringmc_client *client;
    uint32_t sweeps; /* the client's, when its connections were last swept */
    struct ringmc_loop loop;
    struct ringmc_uring_driver uring;
    ringmc_batch single;         /* for the calls that take one key */
    struct ringmc_router router; /* last, for its scratch buffer */
};

/* NULL if out of memory. */
ringmc_channel *ringmc_channel_create(ringmc_client *client);

/* It must have no requests. Accepts NULL. */
void ringmc_channel_destroy(ringmc_channel *channel);

/* The same as a sweep does for idle channels, if there has been one since. */
static inline void ringmc_channel_sweep(ringmc_channel *channel, int64_t now)
{
    ringmc_client_sweep_if_due(channel->client, now);
    if (channel->sweeps != channel->client->sweeps) {
        channel->sweeps = channel->client->sweeps;
        (void)ringmc_group_shed(&channel->router.group, now);
    }
}

/* blocking.c */

/* Block until `batch` has ended. */
void ringmc_channel_run(ringmc_channel *channel, ringmc_batch *batch);

/* The same on connections that are made for it, outside `connections`. */
void ringmc_batch_run_apart(ringmc_batch *batch);

/* Before the first turn after a time without a driver, and after the last before one. */
void ringmc_channel_resume(ringmc_channel *channel, int64_t now);
void ringmc_channel_wind_down(ringmc_channel *channel);

enum ringmc_upkeep_need {
    RINGMC_NEEDS_NO_UPKEEP,
    RINGMC_NEEDS_UPKEEP,
    RINGMC_AWAITS_UPKEEP /* and nothing else */
};

enum ringmc_upkeep_need ringmc_channel_upkeep_need(const ringmc_channel *channel);

/* Take the upkeep further if that is due, for a call with `deadline`. Returns the time after it. */
int64_t ringmc_client_keep_up(ringmc_client *client, int64_t now, int64_t deadline);

#endif
