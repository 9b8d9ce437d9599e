/* For each node of one ring and each node of another, how many positions both own. */
#ifndef RINGMC_RING_OVERLAP_H
#define RINGMC_RING_OVERLAP_H

#include "base/buffer.h"
#include "ring/ring.h"

/*
 * In full this table would have up to 10^8 cells. Its rows belong to a ring with arcs, and are kept
 * as runs of equal cells. If both rings are modulo, a formula gives each cell.
 */
struct ringmc_overlap {
    struct ringmc_buffer runs;
    size_t *row_starts; /* in `runs`, and one more for the end; NULL if both are modulo */
    bool transposed;    /* the rows are the second ring's */

    uint32_t first_count;
    uint32_t common_factor; /* of the two numbers of nodes */
    uint32_t cycle;         /* the second number, without that factor */
    uint32_t inverse;       /* of the first number without that factor, modulo `cycle` */
};

/* False if out of memory; release it even then. It does not keep the rings. */
bool ringmc_overlap_build(struct ringmc_overlap *overlap, const ringmc_ring *first,
                          const ringmc_ring *second, const ringmc_allocator *allocator);

void ringmc_overlap_release(struct ringmc_overlap *overlap, const ringmc_allocator *allocator);

uint64_t ringmc_overlap_at(const struct ringmc_overlap *overlap, uint32_t first_node,
                           uint32_t second_node);

#endif
