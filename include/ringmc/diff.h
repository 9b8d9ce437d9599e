/* The difference between two rings. */
#ifndef RINGMC_DIFF_H
#define RINGMC_DIFF_H

#include <ringmc/ring.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * What moves when one ring replaces another, as exact fractions of all positions. Two nodes are the
 * same if ringmc_ring_name() is, wherever they stand in their lists. Below, `from` numbers a node
 * of the old ring and `to` one of the new; past the last node, a fraction is 0. It never changes.
 */
typedef struct ringmc_diff ringmc_diff;

/**
 * Compare two rings, which it does not keep. The caller frees `*diff`, which is NULL on failure.
 *
 * @retval RINGMC_EINVAL The rings differ in key hash or hash tag. A key then has unrelated
 *                       positions on the two, and only a sample of keys can compare them.
 * @retval RINGMC_ENOMEM
 */
RINGMC_API ringmc_status ringmc_diff_new(const ringmc_ring *before, const ringmc_ring *after,
                                         ringmc_diff **diff, ringmc_error *error);

/** Accepts NULL. */
RINGMC_API void ringmc_diff_free(ringmc_diff *diff);

/** The fraction that changes its owner. */
RINGMC_API double ringmc_diff_moved(const ringmc_diff *diff);

/** The fraction that moves between nodes that are both in both rings. */
RINGMC_API double ringmc_diff_moved_between_survivors(const ringmc_diff *diff);

/** The number that node `from` has in the new ring, or RINGMC_NO_NODE. */
RINGMC_API size_t ringmc_diff_index_after(const ringmc_diff *diff, size_t from);

/** The fraction that node `from` gives to all others. */
RINGMC_API double ringmc_diff_given(const ringmc_diff *diff, size_t from);

/** The fraction that node `to` takes from all others. */
RINGMC_API double ringmc_diff_taken(const ringmc_diff *diff, size_t to);

/** The fraction that node `from` gives to node `to`; 0 if they are the same node. */
RINGMC_API double ringmc_diff_transfer(const ringmc_diff *diff, size_t from, size_t to);

#ifdef __cplusplus
}
#endif

#endif
