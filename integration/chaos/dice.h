/* Seeded choices. */
#ifndef INTEGRATION_CHAOS_DICE_H
#define INTEGRATION_CHAOS_DICE_H

#include "client/checks.h"

/* The state of stream number `stream` of `seed`. */
static inline uint64_t dice_new(uint64_t seed, size_t stream)
{
    uint64_t state = seed;
    for (size_t i = 0; i <= stream + 1; i++) {
        const uint32_t drawn = next_random(&state);
        state ^= drawn;
    }
    return state;
}

/* Both ends included. */
static inline uint32_t between(uint64_t *dice, uint32_t least, uint32_t most)
{
    return least + next_random(dice) % (most - least + 1);
}

static inline bool one_in(uint64_t *dice, uint32_t count)
{
    return between(dice, 1, count) == 1;
}

#define ONE_OF(dice, array) ((array)[between(dice, 0, COUNT_OF(array) - 1)])

#endif
