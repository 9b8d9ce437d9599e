/* One key in plain registers, and the dealing of many keys to the lanes of a variant. */
#include "ring/md5.h"

typedef uint32_t md5_word;
#define MD5_TARGET
#define MD5_KEEP(x) __asm__("" : "+r"(x))

#include "ring/md5_steps.h"

/* Steps `first` up to `end`, which must be constants. Clang unrolls only fixed bounds well. */
MD5_INLINE void run_steps(struct md5_way *way, const struct md5_message *message, unsigned first,
                          unsigned end)
{
#pragma GCC unroll 64
    for (unsigned step = 0; step < MD5_STEPS; step++) {
        if (step >= first && step < end) {
            md5_step(way, message, step, 0);
        }
    }
}

/* The hash of a key whose blocks before `offset` have led to `state`. */
static uint32_t finish_key(struct md5_way state, const uint8_t *key, size_t length, size_t offset)
{
    for (;; offset += MD5_BLOCK_BYTES) {
        struct md5_message message;
        struct md5_way way = state;
        md5_fill_block(message.words, key, length, offset);
        run_steps(&way, &message, 0, MD5_STEPS_TO_FIRST_WORD);
        if (!md5_has_block_after(length, offset)) {
            return state.words[0] + way.words[0];
        }
        run_steps(&way, &message, MD5_STEPS_TO_FIRST_WORD, MD5_STEPS);
        state = (struct md5_way){{state.words[0] + way.words[0], state.words[1] + way.words[1],
                                  state.words[2] + way.words[2], state.words[3] + way.words[3]}};
    }
}

uint32_t ringmc_hash_md5(const void *bytes, size_t length)
{
    struct md5_way way = {{md5_start[0], md5_start[1], md5_start[2], md5_start[3]}};
    if (md5_has_block_after(length, 0)) {
        return finish_key(way, bytes, length, 0);
    }
    struct md5_message message;
    md5_fill_block(message.words, bytes, length, 0);
    run_steps(&way, &message, 0, MD5_STEPS_TO_FIRST_WORD);
    return md5_start[0] + way.words[0];
}

/* The keys of a group that have blocks left, packed so that no lane idles. */
struct long_keys {
    const void *keys[RINGMC_MD5_GROUP];
    size_t lengths[RINGMC_MD5_GROUP];
    uint8_t places[RINGMC_MD5_GROUP]; /* in the group */
    size_t count;
};

_Static_assert(RINGMC_MD5_GROUP <= UINT8_MAX + 1, "places are kept in bytes");

/* Write the hashes of the keys that end with the block at `offset`, and close up the others. */
static void drop_finished(struct long_keys *left, struct ringmc_md5_states *states, size_t offset,
                          uint32_t *hashes)
{
    size_t kept = 0;
    for (size_t i = 0; i < left->count; i++) {
        const size_t length = left->lengths[i];
        /* Everything is written either way, as a branch here could not be predicted. */
        hashes[left->places[i]] = states->words[0][i];
        left->keys[kept] = left->keys[i];
        left->lengths[kept] = length;
        left->places[kept] = left->places[i];
        for (size_t word = 0; word < RINGMC_MD5_WORDS; word++) {
            states->words[word][kept] = states->words[word][i];
        }
        kept += md5_has_block_after(length, offset);
    }
    left->count = kept;
}

/* Go on from the first block of each key. */
static void finish_group(const struct ringmc_md5_variant *variant, struct ringmc_md5_states *states,
                         const void *const *keys, const size_t *lengths, size_t count,
                         uint32_t *hashes)
{
    struct long_keys left;
    left.count = count;
    for (size_t i = 0; i < count; i++) {
        left.keys[i] = keys[i];
        left.lengths[i] = lengths[i];
        left.places[i] = (uint8_t)i;
    }
    drop_finished(&left, states, 0, hashes);
    size_t offset = MD5_BLOCK_BYTES;
    for (; left.count >= variant->fewest_keys; offset += MD5_BLOCK_BYTES) {
        (void)variant->advance(states, left.keys, left.lengths, left.count, offset);
        drop_finished(&left, states, offset, hashes);
    }
    for (size_t i = 0; i < left.count; i++) {
        const struct md5_way state = {
            {states->words[0][i], states->words[1][i], states->words[2][i], states->words[3][i]}};
        hashes[left.places[i]] = finish_key(state, left.keys[i], left.lengths[i], offset);
    }
}

void ringmc_md5_many(const struct ringmc_md5_variant *variant, const void *const *keys,
                     const size_t *lengths, size_t count, uint32_t *hashes)
{
    size_t done = 0;
    while (count - done >= variant->fewest_keys) {
        const size_t now = count - done < RINGMC_MD5_GROUP ? count - done : RINGMC_MD5_GROUP;
        struct ringmc_md5_states states;
        if (variant->advance(&states, keys + done, lengths + done, now, 0)) {
            finish_group(variant, &states, keys + done, lengths + done, now, hashes + done);
        } else {
            memcpy(hashes + done, states.words[0], now * sizeof *hashes);
        }
        done += now;
    }
    for (; done < count; done++) {
        hashes[done] = ringmc_hash_md5(keys[done], lengths[done]);
    }
}

const struct ringmc_md5_variant *ringmc_md5_variant(size_t rank)
{
    const struct ringmc_md5_variant *usable[3];
    size_t count = 0;
#ifdef __x86_64__
    __builtin_cpu_init(); /* the caller may be a constructor that runs before the compiler's own */
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
        /* VBMI2 is not used. It rules out the early processors that AVX-512 slows down. */
        if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi2")) {
            usable[count++] = &ringmc_md5_avx512;
        }
        usable[count++] = &ringmc_md5_avx2;
    }
#endif
    usable[count++] = &ringmc_md5_baseline;
    return rank < count ? usable[rank] : NULL;
}
