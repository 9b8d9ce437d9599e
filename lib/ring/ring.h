/* The inside of a ring, for lib/ring alone. Other layers use routing.h. */
#ifndef RINGMC_RING_RING_H
#define RINGMC_RING_RING_H

#include "base/arena.h"
#include "ring/circle.h"
#include "ring/dialect.h"

#include <ringmc/ring.h>

#define RINGMC_POSITIONS (UINT64_C(1) << 32)

_Static_assert(RINGMC_MAX_SERVERS < UINT16_MAX, "node numbers are kept in 16 bits");

/* What a ring hands down to those that are made from it. */
struct ringmc_ring_settings {
    ringmc_allocator allocator;
    const struct ringmc_dialect *dialect;
    uint32_t points_per_weight;
    char hash_tag[2]; /* zeros for none */
    ringmc_hash_fn *key_hash;
    void *key_hash_data;
    ringmc_hash_fn *point_hash;
    void *point_hash_data;
    bool of_servers;
    bool may_share_labels;
};

struct ringmc_ring_node {
    const char *name;
    const char *label;
    uint32_t weight;
    uint64_t span; /* how many positions it owns */
};

struct ringmc_ring {
    struct ringmc_circle circle; /* empty under modulo */
    /* XORed into points and hashes. All ones mirrors the circle, so every search goes upwards. */
    uint32_t mirror;
    uint32_t count;
    uint32_t count_with_points;
    const struct ringmc_md5_variant *md5; /* NULL if keys are hashed in another way */
    struct ringmc_ring_settings settings;
    struct ringmc_arena text;
    struct ringmc_ring_node nodes[];
};

static inline bool ringmc_ring_is_modulo(const ringmc_ring *ring)
{
    return ring->circle.count == 0;
}

/* How many positions leave `remainder` when divided by `divisor`. */
static inline uint64_t ringmc_positions_congruent(uint32_t remainder, uint32_t divisor)
{
    return (uint64_t)((UINT32_MAX - remainder) / divisor) + 1;
}

/* Exact: a double holds any count of positions. */
static inline double ringmc_positions_fraction(uint64_t positions)
{
    return (double)positions / (double)RINGMC_POSITIONS;
}

#endif
