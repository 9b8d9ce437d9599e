/* Placement alone: which of a set of named nodes owns a key. Usable without memcached. */
#ifndef RINGMC_RING_H
#define RINGMC_RING_H

#include <ringmc/options.h>
#include <ringmc/servers.h>

#ifdef __cplusplus
extern "C" {
#endif

/** It never changes, so any number of threads may read it. Nodes are numbered in list order. */
typedef struct ringmc_ring ringmc_ring;

typedef struct ringmc_node {
    const char *name; /**< Hashed as it is. */
    uint32_t weight;
} ringmc_node;

RINGMC_API ringmc_status ringmc_ring_new(const ringmc_node *nodes, size_t count,
                                         const ringmc_options *options, ringmc_ring **ring,
                                         ringmc_error *error);

RINGMC_API ringmc_status ringmc_ring_from_servers(const ringmc_servers *servers,
                                                  const ringmc_options *options, ringmc_ring **ring,
                                                  ringmc_error *error);

RINGMC_API void ringmc_ring_free(ringmc_ring *ring);

RINGMC_API size_t ringmc_ring_count(const ringmc_ring *ring);

RINGMC_API size_t ringmc_ring_lookup(const ringmc_ring *ring, const void *key, size_t key_len);

RINGMC_API double ringmc_ring_share(const ringmc_ring *ring, size_t index);

/** The name of dialect number `index`, or NULL past the last. */
RINGMC_API const char *ringmc_dialect_name(size_t index);

#ifdef __cplusplus
}
#endif

#endif
