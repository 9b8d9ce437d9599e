/* What a channel keeps for the event loop that drives it. */
#ifndef RINGMC_CLIENT_LOOP_H
#define RINGMC_CLIENT_LOOP_H

#include <ringmc/channel.h>

struct ringmc_loop {
    ringmc_timer_fn *set_timer;
    void *data;
    int64_t timer; /* as the loop was last told */
    size_t pending;

    /* Batches that have ended. Callbacks wait until the engine is between turns. */
    ringmc_batch *first_ended;
    ringmc_batch *last_ended;

    bool is_processing;
    bool is_closing;
};

#endif
