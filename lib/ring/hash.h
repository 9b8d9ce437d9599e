/* The hash functions of the dialects. None can fail, allocates or needs setting up. */
#ifndef RINGMC_RING_HASH_H
#define RINGMC_RING_HASH_H

#include "ring/md5.h"

typedef uint32_t ringmc_plain_hash_fn(const void *bytes, size_t length);

/* The peers hash plain char, which is signed on x86-64. We do as they do there, on any machine. */
static inline uint32_t ringmc_sign_extended(uint8_t byte)
{
    return ((uint32_t)byte ^ 0x80U) - 0x80U;
}

/* The digest as little-endian words, from OpenSSL. ringmc_hash_md5() gives the first alone. */
void ringmc_md5_words(const void *bytes, size_t length, uint32_t words[RINGMC_MD5_WORDS]);

/* The first four bytes of the digest, big-endian. */
uint32_t ringmc_hash_sha1(const void *bytes, size_t length);

/* Jenkins's one-at-a-time, over signed bytes. */
uint32_t ringmc_hash_oaat(const void *bytes, size_t length);

/* The low half of 64-bit FNV-1a, over signed bytes. */
uint32_t ringmc_hash_fnv(const void *bytes, size_t length);

/* CRC-32 as in zlib. */
uint32_t ringmc_hash_crc32(const void *bytes, size_t length);

#endif
