#include "hashes.h"

static const char *const names[MC_HASH_COUNT] = {
    [MC_HASH_DEFAULT] = "one_at_a_time",
    [MC_HASH_MD5] = "md5",
    [MC_HASH_CRC] = "crc32",
    [MC_HASH_FNV1_64] = "fnv1_64",
    [MC_HASH_FNV1A_64] = "fnv1a_64",
    [MC_HASH_FNV1_32] = "fnv1_32",
    [MC_HASH_FNV1A_32] = "fnv1a_32",
    [MC_HASH_MURMUR] = "murmur",
    [MC_HASH_JENKINS] = "jenkins",
    [MC_HASH_MURMUR3] = "murmur3",
};

/* Filled as the library loads. A hasher's context is its place here. */
static ringmc_hash_fn *functions[MC_HASH_COUNT];

__attribute__((constructor)) static void look_up_functions(void)
{
    for (size_t hash = 0; hash < MC_HASH_COUNT; hash++) {
        functions[hash] = names[hash] ? ringmc_hash_named(names[hash]) : NULL;
    }
}

ringmc_hash_fn *hash_function(mc_hash hash)
{
    return (size_t)hash < MC_HASH_COUNT ? functions[hash] : NULL;
}

static uint32_t apply_built_in(const char *key, size_t key_len, void *context)
{
    ringmc_hash_fn *const *function = context;
    return (*function)(NULL, key, key_len);
}

struct mc_hasher hasher_of(mc_hash hash)
{
    return (struct mc_hasher){apply_built_in, &functions[hash]};
}

mc_hash hasher_number(struct mc_hasher hasher)
{
    return hasher.function == apply_built_in
               ? (mc_hash)((ringmc_hash_fn **)hasher.context - functions)
               : MC_HASH_CUSTOM;
}

uint32_t memcached_generate_hash_value(const char *key, size_t key_len, mc_hash hash)
{
    ringmc_hash_fn *function = hash_function(hash);
    /* What Debian's build gives for HSIEH, which it lacks. */
    return function ? function(NULL, key, key_len) : 1;
}
