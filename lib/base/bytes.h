/*
 * Copying and comparing keys. For a length that it knows to be under 256, gcc turns memcpy() into
 * `rep movs`, which takes longer to start than these take to finish.
 */
#ifndef RINGMC_BASE_BYTES_H
#define RINGMC_BASE_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Hides a short loop's counter, so the compiler makes neither a call nor vector code of it. */
#define RINGMC_KEEP_LOOP(counter) __asm__("" : "+r"(counter))

static inline uint64_t ringmc_load_word(const char *bytes)
{
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/*
 * Most keys fit three blocks that may overlap. Taking all three is quicker than a loop, whose end
 * the processor cannot foresee when lengths vary.
 */
typedef uint8_t ringmc_block __attribute__((vector_size(16)));

struct ringmc_blocks {
    ringmc_block first;
    ringmc_block middle;
    ringmc_block last;
};

static inline bool ringmc_fits_blocks(size_t length)
{
    return length - sizeof(ringmc_block) <= 2 * sizeof(ringmc_block);
}

static inline size_t ringmc_middle_block_at(size_t length)
{
    return (length - sizeof(ringmc_block)) / 2;
}

static inline struct ringmc_blocks ringmc_load_blocks(const char *bytes, size_t length)
{
    struct ringmc_blocks blocks;
    memcpy(&blocks.first, bytes, sizeof blocks.first);
    memcpy(&blocks.middle, bytes + ringmc_middle_block_at(length), sizeof blocks.middle);
    memcpy(&blocks.last, bytes + length - sizeof blocks.last, sizeof blocks.last);
    return blocks;
}

static inline bool ringmc_block_is_zero(ringmc_block block)
{
    uint64_t halves[2];
    memcpy(halves, &block, sizeof halves);
    return (halves[0] | halves[1]) == 0;
}

/* In blocks of one size; the last overlaps the one before. */
static inline void ringmc_copy_blocks(char *out, const char *in, size_t length, size_t block)
{
    for (size_t i = 0; i + block < length; i += block) {
        memcpy(out + i, in + i, block);
        RINGMC_KEEP_LOOP(i);
    }
    memcpy(out + length - block, in + length - block, block);
}

static inline void ringmc_copy_short(char *out, const char *in, size_t length)
{
    if (ringmc_fits_blocks(length)) {
        const struct ringmc_blocks blocks = ringmc_load_blocks(in, length);
        memcpy(out, &blocks.first, sizeof blocks.first);
        memcpy(out + ringmc_middle_block_at(length), &blocks.middle, sizeof blocks.middle);
        memcpy(out + length - sizeof blocks.last, &blocks.last, sizeof blocks.last);
    } else if (length >= 16) {
        ringmc_copy_blocks(out, in, length, 16);
    } else if (length >= 4) {
        ringmc_copy_blocks(out, in, length, 4);
    } else if (length > 0) {
        ringmc_copy_blocks(out, in, length, 1);
    }
}

static inline bool ringmc_equal_short(const char *a, const char *b, size_t length)
{
    if (ringmc_fits_blocks(length)) {
        const struct ringmc_blocks x = ringmc_load_blocks(a, length);
        const struct ringmc_blocks y = ringmc_load_blocks(b, length);
        return ringmc_block_is_zero((x.first ^ y.first) | (x.middle ^ y.middle) |
                                    (x.last ^ y.last));
    }
    const size_t word = sizeof(uint64_t);
    if (length < word) {
        return memcmp(a, b, length) == 0;
    }
    uint64_t difference = ringmc_load_word(a + length - word) ^ ringmc_load_word(b + length - word);
    for (size_t i = 0; i + word < length && difference == 0; i += word) {
        difference = ringmc_load_word(a + i) ^ ringmc_load_word(b + i);
    }
    return difference == 0;
}

#endif
