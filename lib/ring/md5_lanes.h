/*
 * MD5 with a key in each lane of a vector. A variant's file defines these, includes this one, and
 * gets md5_advance():
 *
 *   MD5_LANES             words in a vector: 4, 8 or 16
 *   MD5_TARGET, MD5_KEEP  as in md5_steps.h
 *   MD5_FILL_BLOCK        md5_fill_block, or a function that does the same
 */
#ifndef RINGMC_RING_MD5_LANES_H
#define RINGMC_RING_MD5_LANES_H

#include "ring/md5.h"

typedef uint32_t md5_word __attribute__((vector_size(MD5_LANES * sizeof(uint32_t))));

#include "ring/md5_steps.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define MD5_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define MD5_SANITIZED
#endif
#endif

/* With a sanitizer's checks in every unrolled copy, this file would take minutes to compile. */
#ifdef MD5_SANITIZED
#define MD5_UNROLL _Pragma("GCC unroll 1")
#define MD5_COPY_PER_CALL static __attribute__((noinline))
#else
#define MD5_UNROLL _Pragma("GCC unroll 16")
#define MD5_COPY_PER_CALL MD5_INLINE
#endif

enum {
    MD5_MAX_WAYS = 4,
    MD5_PASS = MD5_MAX_WAYS * MD5_LANES
};

_Static_assert(RINGMC_MD5_GROUP % MD5_PASS == 0, "a pass stores whole vectors of states");

/* Lanes of two vectors in turn, from lane `n` on. */
#define MD5_ZIP_2(n) (n), (n) + MD5_LANES
#define MD5_ZIP_4(n) MD5_ZIP_2(n), MD5_ZIP_2((n) + 1)
#define MD5_ZIP_8(n) MD5_ZIP_4(n), MD5_ZIP_4((n) + 2)
#define MD5_ZIP_16(n) MD5_ZIP_8(n), MD5_ZIP_8((n) + 4)
#define MD5_ZIP_PASTED(lanes, n) MD5_ZIP_##lanes(n)
#define MD5_ZIP_ORDER(lanes, n) MD5_ZIP_PASTED(lanes, n)
#ifdef __clang__
#define MD5_ZIP(x, y, n) __builtin_shufflevector(x, y, MD5_ZIP_ORDER(MD5_LANES, n))
#else
#define MD5_ZIP(x, y, n) __builtin_shuffle(x, y, (md5_word){MD5_ZIP_ORDER(MD5_LANES, n)})
#endif

struct md5_row {
    _Alignas(MD5_BLOCK_BYTES) uint32_t words[MD5_BLOCK_WORDS];
};

/* Transpose a square of words: each perfect shuffle moves one bit of an index from row to lane. */
MD5_TARGET MD5_INLINE void md5_transpose(md5_word *out, const struct md5_row *rows, size_t column)
{
    md5_word square[MD5_LANES];
    MD5_UNROLL
    for (size_t i = 0; i < MD5_LANES; i++) {
        memcpy(&square[i], &rows[i].words[column], sizeof square[i]);
    }
    MD5_UNROLL
    for (size_t bit = 1; bit < MD5_LANES; bit *= 2) {
        md5_word zipped[MD5_LANES];
        MD5_UNROLL
        for (size_t i = 0; i < MD5_LANES / 2; i++) {
            zipped[2 * i] = MD5_ZIP(square[i], square[i + MD5_LANES / 2], 0);
            zipped[2 * i + 1] = MD5_ZIP(square[i], square[i + MD5_LANES / 2], MD5_LANES / 2);
        }
        MD5_UNROLL
        for (size_t i = 0; i < MD5_LANES; i++) {
            square[i] = zipped[i];
        }
    }
    MD5_UNROLL
    for (size_t i = 0; i < MD5_LANES; i++) {
        out[column + i] = square[i];
    }
}

/* Lay out the blocks of up to MD5_PASS keys. Returns whether any has a further one. */
MD5_TARGET MD5_INLINE bool md5_gather(struct md5_message *messages, const void *const *keys,
                                      const size_t *lengths, size_t count, size_t offset)
{
    struct md5_row rows[MD5_PASS];
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        MD5_FILL_BLOCK(rows[i].words, keys[i], lengths[i], offset);
        longest = lengths[i] > longest ? lengths[i] : longest;
    }
    for (size_t i = count; i % MD5_LANES != 0; i++) {
        rows[i] = (struct md5_row){{0}};
    }
    for (size_t way = 0; way * MD5_LANES < count; way++) {
        for (size_t column = 0; column < MD5_BLOCK_WORDS; column += MD5_LANES) {
            md5_transpose(messages[way].words, &rows[way * MD5_LANES], column);
        }
    }
    return md5_has_block_after(longest, offset);
}

struct md5_pass {
    struct md5_message messages[MD5_MAX_WAYS];
    struct ringmc_md5_states *states;
    size_t first_key;
    bool is_first_block;
    bool is_last_block;
};

MD5_INLINE uint32_t *md5_state_at(const struct md5_pass *pass, size_t way, size_t word)
{
    return &pass->states->words[word][pass->first_key + way * MD5_LANES];
}

MD5_TARGET MD5_INLINE md5_word md5_state_before(const struct md5_pass *pass, size_t way,
                                                size_t word)
{
    md5_word state = (md5_word){0} + md5_start[word];
    if (!pass->is_first_block) {
        memcpy(&state, md5_state_at(pass, way, word), sizeof state);
    }
    return state;
}

MD5_TARGET MD5_INLINE void md5_save(const struct md5_pass *pass, const struct md5_way *ways,
                                    size_t way_count, size_t word)
{
#pragma GCC unroll 4
    for (size_t way = 0; way < way_count; way++) {
        const md5_word state = md5_state_before(pass, way, word) + ways[way].words[word];
        memcpy(md5_state_at(pass, way, word), &state, sizeof state);
    }
}

/* Sixteen steps, four at a time. Unrolled any further, they would crowd the instruction cache. */
MD5_TARGET MD5_INLINE void md5_round(struct md5_way *ways, const struct md5_message *messages,
                                     size_t way_count, unsigned round)
{
#pragma GCC unroll 1
    for (size_t lap = 0; lap < 4; lap++) {
        MD5_UNROLL
        for (unsigned step = 0; step < 4; step++) {
            MD5_UNROLL
            for (size_t way = 0; way < MD5_MAX_WAYS; way++) {
                if (way < way_count) { /* not the bound: clang unrolls only fixed ones well */
                    md5_step(&ways[way], &messages[way], 16 * round + step, lap);
                }
            }
        }
    }
}

MD5_TARGET MD5_COPY_PER_CALL void md5_mix(const struct md5_pass *pass, size_t way_count)
{
    struct md5_way ways[MD5_MAX_WAYS];
#pragma GCC unroll 4
    for (size_t way = 0; way < way_count; way++) {
        ways[way] =
            (struct md5_way){{md5_state_before(pass, way, 0), md5_state_before(pass, way, 1),
                              md5_state_before(pass, way, 2), md5_state_before(pass, way, 3)}};
    }
    md5_round(ways, pass->messages, way_count, 0);
    md5_round(ways, pass->messages, way_count, 1);
    md5_round(ways, pass->messages, way_count, 2);
    md5_round(ways, pass->messages, way_count, 3);
    md5_save(pass, ways, way_count, 0);
    if (!pass->is_last_block) {
        md5_save(pass, ways, way_count, 1);
        md5_save(pass, ways, way_count, 2);
        md5_save(pass, ways, way_count, 3);
    }
}

MD5_TARGET __attribute__((noinline)) static void md5_mix_keys(const struct md5_pass *pass,
                                                              size_t count)
{
    if (count <= MD5_LANES) {
        md5_mix(pass, 1);
    } else if (count <= 2 * MD5_LANES) {
        md5_mix(pass, 2);
    } else if (count <= 3 * MD5_LANES) {
        md5_mix(pass, 3);
    } else {
        md5_mix(pass, MD5_MAX_WAYS);
    }
}

/* A ringmc_md5_advance_fn. */
MD5_TARGET static bool md5_advance(struct ringmc_md5_states *states, const void *const *keys,
                                   const size_t *lengths, size_t count, size_t offset)
{
    struct md5_pass pass;
    pass.states = states;
    pass.is_first_block = offset == 0;
    bool goes_on = false;
    for (size_t done = 0; done < count; done += MD5_PASS) {
        const size_t now = count - done < MD5_PASS ? count - done : MD5_PASS;
        /* Nearly all blocks are first blocks, which take less work once that is a constant. */
        const bool has_more =
            offset == 0 ? md5_gather(pass.messages, keys + done, lengths + done, now, 0)
                        : md5_gather(pass.messages, keys + done, lengths + done, now, offset);
        pass.first_key = done;
        pass.is_last_block = !has_more;
        md5_mix_keys(&pass, now);
        goes_on |= has_more;
    }
    return goes_on;
}

#endif
