/*
 * MD5's 64 steps (RFC 1321), over plain words or vectors of them. Define these first:
 *
 *   md5_word     the type
 *   MD5_TARGET   the attributes of a function that handles it
 *   MD5_KEEP(x)  a statement that stops the compiler from regrouping the terms of `x`
 *
 * Each step needs the result of the one before, and that chain sets the pace. So a step does all it
 * can before it touches that result, and several independent states ("ways") take turns.
 */
#ifndef RINGMC_RING_MD5_STEPS_H
#define RINGMC_RING_MD5_STEPS_H

#include "ring/md5_block.h"

enum {
    MD5_STEPS = 64,
    MD5_STEPS_TO_FIRST_WORD = 61 /* the rest change only the other three */
};

/* 2^32 * |sin(step + 1)| */
static const uint32_t md5_sines[MD5_STEPS] = {
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391,
};

/* Which word of the block each step takes. */
static const uint8_t md5_sources[MD5_STEPS] = {
    0,  1,  2,  3,  4, 5, 6,  7, 8,  9,  10, 11, 12, 13, 14, 15, 1, 6,  11, 0, 5, 10,
    15, 4,  9,  14, 3, 8, 13, 2, 7,  12, 5,  8,  11, 14, 1,  4,  7, 10, 13, 0, 3, 6,
    9,  12, 15, 2,  0, 7, 14, 5, 12, 3,  10, 1,  8,  15, 6,  13, 4, 11, 2,  9,
};

static const uint8_t md5_rotations[4][4] = {
    {7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};

struct md5_way {
    md5_word words[RINGMC_MD5_WORDS];
};

struct md5_message {
    md5_word words[MD5_BLOCK_WORDS];
};

/* `sum` plus the round's function of the three words, of which `b` is the last to be ready. */
MD5_TARGET MD5_INLINE md5_word md5_add_mix(unsigned round, md5_word sum, md5_word b, md5_word c,
                                           md5_word d)
{
    if (round == 1) {
        sum += c & ~d; /* the function's two halves share no bit, so they can be added apart */
    }
    MD5_KEEP(sum);
    if (round == 0) {
        return sum + (d ^ (b & (c ^ d)));
    }
    if (round == 1) {
        return sum + (b & d);
    }
    if (round == 2) {
        md5_word early = c ^ d;
        MD5_KEEP(early);
        return sum + (b ^ early);
    }
    return sum + (c ^ (b | ~d));
}

/* Step number `step + 4 * laps`, in the same round as `step`, which must be a constant. */
MD5_TARGET MD5_INLINE void md5_step(struct md5_way *way, const struct md5_message *message,
                                    unsigned step, size_t laps)
{
    md5_word *a = &way->words[(MD5_STEPS - step) % 4];
    const md5_word b = way->words[(MD5_STEPS + 1 - step) % 4];
    const md5_word c = way->words[(MD5_STEPS + 2 - step) % 4];
    const md5_word d = way->words[(MD5_STEPS + 3 - step) % 4];
    const unsigned rotation = md5_rotations[step / 16][step % 4];
    const size_t number = step + 4 * laps;
    const md5_word input = message->words[md5_sources[number]] + md5_sines[number];
    const md5_word sum = md5_add_mix(step / 16, *a + input, b, c, d);
    *a = b + (sum << rotation | sum >> (32 - rotation));
}

#endif
