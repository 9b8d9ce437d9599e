/* An event loop with one channel, for one fiber. */
#ifndef SIM_WORLD_LOOP_H
#define SIM_WORLD_LOOP_H

#include "world/world.h"

#include <ringmc/channel.h>

struct sim_loop;

/* NULL if the channel cannot be made. */
struct sim_loop *sim_loop_new(ringmc_client *client);

/* Frees the channel, which cancels its batches. Not from a callback. */
void sim_loop_free(struct sim_loop *loop);

/* To submit to and cancel on. */
ringmc_channel *sim_loop_channel(const struct sim_loop *loop);

/* Wait for a descriptor, the timer or the time `until`, and process what has come. */
void sim_loop_turn(struct sim_loop *loop, int64_t until);

/* Turn for `duration`. */
void sim_loop_run(struct sim_loop *loop, int64_t duration);

/* Turn until no batch is pending. */
void sim_loop_drain(struct sim_loop *loop);

/* The channel watches nothing and has no timer. */
bool sim_loop_is_idle(const struct sim_loop *loop);

#endif
