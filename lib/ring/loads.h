/* The arithmetic of bounded loads. One thread at a time. */
#ifndef RINGMC_RING_LOADS_H
#define RINGMC_RING_LOADS_H

#include <ringmc/ring.h>

struct ringmc_loads {
    const ringmc_ring *ring;
    double factor;
    uint64_t total_weight;
    uint64_t total;
    uint64_t *of_node;
};

/* All at zero. False if out of memory. */
bool ringmc_loads_init(struct ringmc_loads *loads, const ringmc_ring *ring, double factor);

/* Before the ring is freed. */
void ringmc_loads_release(struct ringmc_loads *loads);

/* Whether one more unit keeps the node within its bound. */
bool ringmc_loads_has_room(const struct ringmc_loads *loads, uint32_t node);

/* The position among `nodes` of the first with room, or else of the least loaded for its weight. */
size_t ringmc_loads_choose(const struct ringmc_loads *loads, const uint32_t *nodes, size_t count);

void ringmc_loads_add(struct ringmc_loads *loads, uint32_t node);

void ringmc_loads_halve(struct ringmc_loads *loads);

#endif
