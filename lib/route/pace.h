/* How much a router takes on at a time. */
#ifndef RINGMC_ROUTE_PACE_H
#define RINGMC_ROUTE_PACE_H

#include "cluster/view.h"

/* A batch's entries in flight. More would only fall out of the processor's cache. */
enum {
    RINGMC_SMALLEST_WINDOW = 8192,
    RINGMC_WINDOW_PER_SERVER = 256,
    RINGMC_MOST_IN_A_TURN = 16384
};

static inline size_t ringmc_half_window(const struct ringmc_view *view)
{
    const size_t scaled = view->layout->current.count * RINGMC_WINDOW_PER_SERVER;
    return (scaled > RINGMC_SMALLEST_WINDOW ? scaled : RINGMC_SMALLEST_WINDOW) / 2;
}

/*
 * How many entries a turn may route before the clock is read again. The way to a stand-in passes
 * the servers that are out, so it is fewer with many of those.
 */
static inline size_t ringmc_turn_allowance(const struct ringmc_view *view)
{
    if (view->out_count > 0) {
        return 1 + RINGMC_SMALLEST_WINDOW / 2 / (1 + view->out_count / 8);
    }
    const size_t half_window = ringmc_half_window(view);
    return half_window < RINGMC_MOST_IN_A_TURN ? half_window : RINGMC_MOST_IN_A_TURN;
}

#endif
