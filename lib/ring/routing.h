/* What the client needs from a ring beyond the public API: it hashes once and routes often. */
#ifndef RINGMC_RING_ROUTING_H
#define RINGMC_RING_ROUTING_H

#include <ringmc/ring.h>

/* The key's position: the hash tag is cut out, then the key hash applied. */
uint32_t ringmc_ring_hash(const ringmc_ring *ring, const void *key, size_t key_len);

/* ringmc_ring_hash() of `count` keys. */
void ringmc_ring_hash_many(const ringmc_ring *ring, const void *const *keys, const size_t *key_lens,
                           size_t count, uint32_t *hashes);

/* The node that owns `hash`. */
uint32_t ringmc_ring_locate(const ringmc_ring *ring, uint32_t hash);

/* ringmc_ring_locate() of `count` hashes. */
void ringmc_ring_locate_many(const ringmc_ring *ring, const uint32_t *hashes, size_t count,
                             uint32_t *nodes);

/*
 * The first `want` distinct nodes from `hash` on, passing over those with `skip[node]` set (`skip`
 * may be NULL). Each hash has one fixed order of all nodes, so skipping is the same as a ring
 * without those nodes' points. Returns how many there were. Allocates nothing.
 */
size_t ringmc_ring_walk(const ringmc_ring *ring, uint32_t hash, const bool *skip, uint32_t *nodes,
                        size_t want);

/* The first node in that order that `accepts` takes; the last one if it takes none. */
uint32_t ringmc_ring_first(const ringmc_ring *ring, uint32_t hash,
                           bool (*accepts)(const void *data, uint32_t node), const void *data);

/*
 * The ring that libmemcached or twemproxy builds after ejecting the nodes in `skip`, which leaves
 * at least one. Node numbers stay. Walk it with the same `skip`.
 */
ringmc_status ringmc_ring_recompute(const ringmc_ring *ring, const bool *skip,
                                    ringmc_ring **recomputed);

/* Whether the dialect's own client hashes a key together with its namespace. */
bool ringmc_ring_hashes_namespace(const ringmc_ring *ring);

#endif
