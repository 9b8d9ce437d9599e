/* A picture of a ring: its arcs, a lane for each server, and the shares against the weights. */
#ifndef TOOL_ADMIN_RING_SVG_H
#define TOOL_ADMIN_RING_SVG_H

#include "tool.h"

#include <stdio.h>

struct shares {
    const ringmc_servers *servers;
    const ringmc_ring *ring;
    const char *dialect;
    double weight_sum;
    double largest; /* of all shares and fair shares */
};

/* The share that a server's weight asks for. */
static inline double fair_share(const struct shares *shares, size_t index)
{
    return ringmc_ring_weight(shares->ring, index) / shares->weight_sum;
}

void ring_svg_write(FILE *out, const struct shares *shares);

#endif
