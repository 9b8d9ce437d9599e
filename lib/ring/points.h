/* Giving each node of a ring its points. */
#ifndef RINGMC_RING_POINTS_H
#define RINGMC_RING_POINTS_H

#include "ring/ring.h"

/*
 * Fill in the circle and the spans of a ring that has all its nodes. Those in `ejected`, which may
 * be NULL, get no points.
 */
ringmc_status ringmc_ring_place_points(ringmc_ring *ring, const bool *ejected, ringmc_error *error);

#endif
