/* Placement alone: which of a set of named nodes owns a key. Usable without memcached. */
#ifndef RINGMC_RING_H
#define RINGMC_RING_H

#include <ringmc/options.h>
#include <ringmc/servers.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The longest name of a node, in bytes. A ring has at most RINGMC_MAX_SERVERS nodes. */
#define RINGMC_MAX_NODE_NAME 1024

/** The most points on a ring. Only `stable` can ask for more: `points` times the sum of weights. */
#define RINGMC_MAX_POINTS 67108864

/** In place of a node's number: there is no such node. */
#define RINGMC_NO_NODE SIZE_MAX

/**
 * Keys are hashed to 2^32 positions, and each position belongs to one node. Nodes are numbered from
 * 0 in list order. A ring never changes, so any number of threads may read it. No call here touches
 * the network, and only those that return a status allocate.
 */
typedef struct ringmc_ring ringmc_ring;

typedef struct ringmc_node {
    const char *name; /**< Hashed as it is. */
    uint32_t weight;  /**< 0 counts as 1. */
} ringmc_node;

/**
 * Make a ring of any named things. It heeds the options `dialect`, `points` and `hash-tag`, the
 * hashes and the allocator. Names are copied. The caller frees `*ring`, which is NULL on failure.
 *
 * @retval RINGMC_EINVAL No nodes or too many; a name that is empty, too long or there twice; an
 *                       unknown dialect; `points` with a dialect but `stable`; too many points.
 * @retval RINGMC_ENOMEM
 */
RINGMC_API ringmc_status ringmc_ring_new(const ringmc_node *nodes, size_t count,
                                         const ringmc_options *options, ringmc_ring **ring,
                                         ringmc_error *error);

/**
 * As ringmc_ring_new(), but node `i` has its points hashed from `labels[i]`, unless `labels` is
 * NULL. A label is limited as a name is. Nodes may share one, and the dialect's rule for ties then
 * decides.
 */
RINGMC_API ringmc_status ringmc_ring_new_labelled(const ringmc_node *nodes,
                                                  const char *const *labels, size_t count,
                                                  const ringmc_options *options, ringmc_ring **ring,
                                                  ringmc_error *error);

/**
 * As ringmc_ring_new(), for memcached servers. A node's name is the server's address; what is
 * hashed is its label, spelled as the dialect's own client spells it. `servers` is not kept.
 *
 * @retval RINGMC_EINVAL Also if the dialect has no label for a server, or the same one for two.
 */
RINGMC_API ringmc_status ringmc_ring_from_servers(const ringmc_servers *servers,
                                                  const ringmc_options *options, ringmc_ring **ring,
                                                  ringmc_error *error);

/**
 * Make a new ring with the settings and nodes of `ring`, and one more node at the end. The caller
 * frees both rings, in any order. It fails as ringmc_ring_new() does.
 *
 * If `ring` was made from servers, `name` is one entry of a server list, such as "cache5" or
 * "10.0.0.5:11211:2 epsilon", and a `weight` of 0 stands for the entry's own.
 */
RINGMC_API ringmc_status ringmc_ring_add(const ringmc_ring *ring, const char *name, uint32_t weight,
                                         ringmc_ring **grown, ringmc_error *error);

/**
 * Make a new ring without the node that has the name, or else the label, `name`. A server's address
 * may be spelled as in a server list. Later nodes' numbers drop by one. The caller frees both
 * rings.
 *
 * @retval RINGMC_EINVAL There is no such node, or it is the only one.
 * @retval RINGMC_ENOMEM
 */
RINGMC_API ringmc_status ringmc_ring_remove(const ringmc_ring *ring, const char *name,
                                            ringmc_ring **shrunk, ringmc_error *error);

/** Accepts NULL. */
RINGMC_API void ringmc_ring_free(ringmc_ring *ring);

/** The number of nodes, at least 1. */
RINGMC_API size_t ringmc_ring_count(const ringmc_ring *ring);

/** A node's name, or a server's address (not its node name). The ring owns it; NULL past the end.
 */
RINGMC_API const char *ringmc_ring_name(const ringmc_ring *ring, size_t index);

/** The text that a node's points are hashed from, owned by the ring; NULL past the last node. */
RINGMC_API const char *ringmc_ring_label(const ringmc_ring *ring, size_t index);

/** 0 past the last node. */
RINGMC_API uint32_t ringmc_ring_weight(const ringmc_ring *ring, size_t index);

/** The exact fraction of all positions that a node owns; 0 past the last node. They sum to 1. */
RINGMC_API double ringmc_ring_share(const ringmc_ring *ring, size_t index);

/** The number of the node that owns `key`, which may be any bytes. */
RINGMC_API size_t ringmc_ring_lookup(const ringmc_ring *ring, const void *key, size_t key_len);

/** ringmc_ring_lookup() of `count` keys, into `indexes`. */
RINGMC_API void ringmc_ring_lookup_many(const ringmc_ring *ring, const void *const *keys,
                                        const size_t *key_lens, size_t count, size_t *indexes);

/**
 * Write the first `want` distinct nodes for `key` to `indexes`: its owner, then the node that would
 * own it without the owner's points, and so on. Nodes too light to have a point come last. Under
 * modulo, the nodes after the owner are shuffled by the key's position.
 *
 * Returns how many it wrote: `want`, or the number of nodes if that is less.
 */
RINGMC_API size_t ringmc_ring_successors(const ringmc_ring *ring, const void *key, size_t key_len,
                                         size_t want, size_t *indexes);

/** The positions `first` to `last`, both included, which one point gives to node number `index`. */
typedef struct ringmc_arc {
    uint32_t first;
    uint32_t last;
    size_t index;
} ringmc_arc;

/**
 * Find the arc that holds `position`. To visit all, start at 0 and go on at `last + 1` until `last`
 * is UINT32_MAX: the arc that wraps round comes in two parts. Neighbours may have the same node.
 *
 * Returns false under modulo, which has no arcs.
 */
RINGMC_API bool ringmc_ring_arc(const ringmc_ring *ring, uint32_t position, ringmc_arc *arc);

/** The name of dialect number `index`, or NULL past the last. */
RINGMC_API const char *ringmc_dialect_name(size_t index);

#ifdef __cplusplus
}
#endif

#endif
