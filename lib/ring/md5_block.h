/* Cutting a key into MD5's padded blocks. */
#ifndef RINGMC_RING_MD5_BLOCK_H
#define RINGMC_RING_MD5_BLOCK_H

#include "ring/md5.h"

#include <string.h>

/* For code that is only fast once its arguments are constants or its caller's registers. */
#define MD5_INLINE static inline __attribute__((always_inline))

enum {
    MD5_BLOCK_BYTES = 64,
    MD5_BLOCK_WORDS = 16,
    MD5_LENGTH_AT = 56, /* the last block ends with the key's length in bits */
    MD5_END_MARK = 0x80
};

static const uint32_t md5_start[RINGMC_MD5_WORDS] = {0x67452301, 0xefcdab89, 0x98badcfe,
                                                     0x10325476};

MD5_INLINE bool md5_has_block_after(size_t length, size_t offset)
{
    return length >= offset + MD5_LENGTH_AT;
}

MD5_INLINE uint64_t md5_little_endian(uint64_t value)
{
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(value) : value;
}

MD5_INLINE void md5_put_eight(uint8_t *out, uint64_t value)
{
    value = md5_little_endian(value);
    memcpy(out, &value, sizeof value);
}

/* The key's last `length % 8` bytes, then the end mark. */
MD5_INLINE uint64_t md5_tail(const uint8_t *key, size_t length)
{
    uint64_t tail = MD5_END_MARK;
    if (length < sizeof tail) {
        for (size_t i = length; i > 0; i--) {
            tail = tail << 8 | key[i - 1];
        }
        return tail;
    }
    memcpy(&tail, key + length - sizeof tail, sizeof tail);
    tail = md5_little_endian(tail) >> 8 | (uint64_t)MD5_END_MARK << 56;
    return tail >> (56 - length % 8 * 8);
}

/* Copy 8, 16, ... or 56 bytes. The pieces overlap, so mixed lengths cost few wrong branches. */
MD5_INLINE void md5_copy_eights(uint8_t *out, const uint8_t *in, size_t size)
{
    if (size < 16) {
        memcpy(out, in, 8);
        return;
    }
    const size_t last = size - 16;
    const size_t second = last < 16 ? last : 16;
    const size_t third = last < 32 ? last : 32;
    memcpy(out, in, 16);
    memcpy(out + second, in + second, 16);
    memcpy(out + third, in + third, 16);
    memcpy(out + last, in + last, 16);
}

/*
 * The block at `offset` of the padded key. No store covers only part of a word, so the processor
 * can forward each to the loads that follow.
 */
MD5_INLINE void md5_fill_block(uint32_t block[MD5_BLOCK_WORDS], const uint8_t *key, size_t length,
                               size_t offset)
{
    uint8_t *bytes = (uint8_t *)block;
    if (length >= offset + MD5_BLOCK_BYTES) {
        memcpy(bytes, key + offset, MD5_BLOCK_BYTES);
    } else {
        memset(bytes, 0, MD5_BLOCK_BYTES);
        md5_put_eight(bytes + MD5_LENGTH_AT, (uint64_t)length * 8);
        if (length >= offset) {
            const size_t whole = (length - offset) / 8 * 8;
            if (whole > 0) {
                md5_copy_eights(bytes, key + offset, whole);
            }
            /* This replaces the length if that belongs in the next block. */
            md5_put_eight(bytes + whole, md5_tail(key, length));
        }
    }
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    for (size_t i = 0; i < MD5_BLOCK_WORDS; i++) {
        block[i] = __builtin_bswap32(block[i]);
    }
#endif
}

#endif
