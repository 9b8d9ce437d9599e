/*
 * The order of all nodes for a hash: the owner, then the others as their points come up round the
 * circle, then those without points (under modulo, all) in an order drawn from the hash.
 */
#include "ring/ring.h"
#include "ring/routing.h"

#include <string.h>

enum {
    WORD_BITS = 64
};

struct walk {
    const ringmc_ring *ring;
    uint32_t point; /* the next one to look at */
    uint32_t met_count;
    uint64_t draws; /* the state of the shuffle */
    uint64_t met[RINGMC_MAX_SERVERS / WORD_BITS + 1];
};

/* False if `node` was met before. */
static bool meet(struct walk *walk, uint32_t node)
{
    const uint64_t bit = UINT64_C(1) << (node % WORD_BITS);
    if (walk->met[node / WORD_BITS] & bit) {
        return false;
    }
    walk->met[node / WORD_BITS] |= bit;
    walk->met_count++;
    return true;
}

/* Returns the owner. */
static uint32_t start_walk(struct walk *walk, const ringmc_ring *ring, uint32_t hash)
{
    const bool modulo = ringmc_ring_is_modulo(ring);
    walk->ring = ring;
    walk->point = modulo ? 0 : ringmc_circle_search(&ring->circle, hash ^ ring->mirror);
    walk->met_count = 0;
    walk->draws = hash;
    memset(walk->met, 0, (ring->count / WORD_BITS + 1) * sizeof walk->met[0]);
    const uint32_t owner = modulo ? hash % ring->count : ring->circle.owners[walk->point];
    (void)meet(walk, owner);
    return owner;
}

static uint32_t next_on_circle(struct walk *walk)
{
    const struct ringmc_circle *circle = &walk->ring->circle;
    if (walk->point == circle->count) {
        walk->point = 0;
    }
    return circle->owners[walk->point++];
}

/* SplitMix64. It yields every value in turn, so every node comes up. */
static uint32_t next_by_lot(struct walk *walk)
{
    walk->draws += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t mixed = walk->draws;
    mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94d049bb133111eb);
    mixed ^= mixed >> 31;
    return (uint32_t)(((mixed >> 32) * walk->ring->count) >> 32);
}

/* There must be a node left. Meeting all n takes about n ln n steps. */
static uint32_t next_node(struct walk *walk)
{
    const bool on_circle = walk->met_count < walk->ring->count_with_points;
    for (;;) {
        const uint32_t node = on_circle ? next_on_circle(walk) : next_by_lot(walk);
        if (meet(walk, node)) {
            return node;
        }
    }
}

size_t ringmc_ring_walk(const ringmc_ring *ring, uint32_t hash, const bool *skip, uint32_t *nodes,
                        size_t want)
{
    struct walk walk;
    size_t found = 0;
    for (uint32_t i = 0; i < ring->count && found < want; i++) {
        const uint32_t node = i == 0 ? start_walk(&walk, ring, hash) : next_node(&walk);
        if (!skip || !skip[node]) {
            nodes[found++] = node;
        }
    }
    return found;
}

uint32_t ringmc_ring_first(const ringmc_ring *ring, uint32_t hash,
                           bool (*accepts)(const void *data, uint32_t node), const void *data)
{
    struct walk walk;
    uint32_t node = start_walk(&walk, ring, hash);
    while (!accepts(data, node) && walk.met_count < ring->count) {
        node = next_node(&walk);
    }
    return node;
}

size_t ringmc_ring_successors(const ringmc_ring *ring, const void *key, size_t key_len, size_t want,
                              size_t *indexes)
{
    struct walk walk;
    const uint32_t hash = ringmc_ring_hash(ring, key, key_len);
    const size_t count = want < ring->count ? want : ring->count;
    for (size_t i = 0; i < count; i++) {
        indexes[i] = i == 0 ? start_walk(&walk, ring, hash) : next_node(&walk);
    }
    return count;
}
