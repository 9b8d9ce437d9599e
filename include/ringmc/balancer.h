/* Consistent hashing with bounded loads (Mirrokni, Thorup and Zadimoghaddam), on any ring. */
#ifndef RINGMC_BALANCER_H
#define RINGMC_BALANCER_H

#include <ringmc/ring.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Counts the work that each node of a ring holds. Any number of threads may use it. */
typedef struct ringmc_balancer ringmc_balancer;

/**
 * `ring` must outlive the balancer. The closer `factor` is to 1, the more even the loads, and the
 * more keys leave their owner; 1.25 is usual.
 *
 * @retval RINGMC_EINVAL `factor` is not from 1 to 1000.
 */
RINGMC_API ringmc_status ringmc_balancer_new(const ringmc_ring *ring, double factor,
                                             ringmc_balancer **balancer, ringmc_error *error);

/** Accepts NULL. */
RINGMC_API void ringmc_balancer_free(ringmc_balancer *balancer);

/**
 * Add one unit of load to the first node, in the order of ringmc_ring_successors(), that has room,
 * and return its index. A node has room for ceil(factor * total load * its weight / total weight),
 * the new unit counted in, so one always has.
 */
RINGMC_API size_t ringmc_balancer_acquire(ringmc_balancer *balancer, const void *key,
                                          size_t key_len);

/**
 * Take one unit off the node that ringmc_balancer_acquire() gave.
 *
 * @retval RINGMC_EINVAL There is no such node, or it has no load.
 */
RINGMC_API ringmc_status ringmc_balancer_release(ringmc_balancer *balancer, size_t index);

/** The units that a node holds; 0 if there is no such node. */
RINGMC_API uint64_t ringmc_balancer_load(ringmc_balancer *balancer, size_t index);

#ifdef __cplusplus
}
#endif

#endif
