/* libmemcached's hashes: ringmc's by their number, or a program's own. */
#ifndef DROPIN_HASHES_H
#define DROPIN_HASHES_H

#include "api.h"

#include <ringmc/options.h>

/* NULL if the original has none of that number. */
ringmc_hash_fn *hash_function(mc_hash hash);

/* For a hash that has a function. */
struct mc_hasher hasher_of(mc_hash hash);

/* MC_HASH_CUSTOM for a program's own. */
mc_hash hasher_number(struct mc_hasher hasher);

static inline uint32_t hasher_apply(struct mc_hasher hasher, const char *key, size_t key_len)
{
    return hasher.function(key, key_len, hasher.context);
}

#endif
