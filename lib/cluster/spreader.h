/*
 * Bounded loads for reads. The load is a channel's recent gets: a blocking caller never has more
 * than one in flight, so counting those would spread nothing. All zeros is a fresh spreader.
 */
#ifndef RINGMC_CLUSTER_SPREADER_H
#define RINGMC_CLUSTER_SPREADER_H

#include "cluster/view.h"
#include "ring/loads.h"

struct ringmc_spreader {
    struct ringmc_layout *layout; /* that the loads are for */
    struct ringmc_loads loads;
};

/* Which of a key's targets to ask first. */
size_t ringmc_spreader_choose(struct ringmc_spreader *spreader, const struct ringmc_view *view,
                              const struct ringmc_route *targets);

void ringmc_spreader_release(struct ringmc_spreader *spreader);

#endif
