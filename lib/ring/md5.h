/*
 * MD5 for keys: only the digest's first word, of one key or of many side by side. No call reads a
 * byte outside a key. Ring points, which need whole digests, come from OpenSSL (hash.h).
 */
#ifndef RINGMC_RING_MD5_H
#define RINGMC_RING_MD5_H

#include <ringmc/common.h>

enum {
    RINGMC_MD5_WORDS = 4,
    RINGMC_MD5_GROUP = 128 /* keys that are in hand at once */
};

/* The first four bytes of the digest, little-endian. */
uint32_t ringmc_hash_md5(const void *bytes, size_t length);

/* The states of a group of keys: a row for each word, a column for each key. */
struct ringmc_md5_states {
    _Alignas(64) uint32_t words[RINGMC_MD5_WORDS][RINGMC_MD5_GROUP];
};

/*
 * Mix the block at `offset` of each key into its state; offset 0 starts afresh. Returns whether any
 * key has a further block. Of a key that has none, only the first word of the state is valid.
 */
typedef bool ringmc_md5_advance_fn(struct ringmc_md5_states *states, const void *const *keys,
                                   const size_t *lengths, size_t count, size_t offset);

/* md5_lanes.h, compiled for one instruction set. */
struct ringmc_md5_variant {
    ringmc_md5_advance_fn *advance;
    size_t fewest_keys; /* fewer are quicker one by one */
};

extern const struct ringmc_md5_variant ringmc_md5_baseline;
#ifdef __x86_64__
extern const struct ringmc_md5_variant ringmc_md5_avx2;
extern const struct ringmc_md5_variant ringmc_md5_avx512;
#endif

/* The variants that this processor can run, fastest first, then NULL. There is always one. */
const struct ringmc_md5_variant *ringmc_md5_variant(size_t rank);

/* ringmc_hash_md5() of `count` keys. */
void ringmc_md5_many(const struct ringmc_md5_variant *variant, const void *const *keys,
                     const size_t *lengths, size_t count, uint32_t *hashes);

#endif
