/* The hashes that other clients offer, by name. Those that a dialect uses are in hash.c. */
#include "base/memory.h"
#include "ring/hash.h"

#include <ringmc/options.h>
#include <string.h>

#define FNV_32_BASIS 0x811c9dc5U
#define FNV_32_PRIME 0x01000193U
#define FNV_64_BASIS_LOW 0x84222325U
#define FNV_64_PRIME_LOW 0x1b3U
#define PEERS_SEED 0xdeadbeefU

static uint32_t one_at_a_time(void *data, const void *key, size_t length)
{
    (void)data;
    return ringmc_hash_oaat(key, length);
}

static uint32_t md5(void *data, const void *key, size_t length)
{
    (void)data;
    return ringmc_hash_md5(key, length);
}

static uint32_t crc32_whole(void *data, const void *key, size_t length)
{
    (void)data;
    return ringmc_hash_crc32(key, length);
}

static uint32_t crc32_high(void *data, const void *key, size_t length)
{
    return crc32_whole(data, key, length) >> 16 & 0x7fff;
}

static uint32_t fnv1(uint32_t hash, uint32_t prime, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        hash = hash * prime ^ ringmc_sign_extended(bytes[i]);
    }
    return hash;
}

static uint32_t fnv1_64(void *data, const void *key, size_t length)
{
    (void)data;
    return fnv1(FNV_64_BASIS_LOW, FNV_64_PRIME_LOW, key, length);
}

static uint32_t fnv1a_64(void *data, const void *key, size_t length)
{
    (void)data;
    return ringmc_hash_fnv(key, length);
}

static uint32_t fnv1_32(void *data, const void *key, size_t length)
{
    (void)data;
    return fnv1(FNV_32_BASIS, FNV_32_PRIME, key, length);
}

static uint32_t fnv1a_32(void *data, const void *key, size_t length)
{
    (void)data;
    const uint8_t *bytes = key;
    uint32_t hash = FNV_32_BASIS;
    for (size_t i = 0; i < length; i++) {
        hash = (hash ^ ringmc_sign_extended(bytes[i])) * FNV_32_PRIME;
    }
    return hash;
}

/* Little-endian, with zeros past the end. */
static uint32_t word_at(const uint8_t *bytes, size_t length, size_t offset)
{
    uint32_t word = 0;
    for (size_t i = 0; i < sizeof word && offset + i < length; i++) {
        word |= (uint32_t)bytes[offset + i] << (8 * i);
    }
    return word;
}

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t murmur2(void *data, const void *key, size_t length)
{
    (void)data;
    const uint32_t factor = 0x5bd1e995U;
    uint32_t hash = PEERS_SEED * (uint32_t)length ^ (uint32_t)length;
    size_t done = 0;
    for (; length - done >= sizeof hash; done += sizeof hash) {
        const uint32_t word = word_at(key, length, done) * factor;
        hash = hash * factor ^ (word ^ word >> 24) * factor;
    }
    if (done < length) {
        hash = (hash ^ word_at(key, length, done)) * factor;
    }
    hash = (hash ^ hash >> 13) * factor;
    return hash ^ hash >> 15;
}

static uint32_t murmur3(void *data, const void *key, size_t length)
{
    (void)data;
    uint32_t hash = PEERS_SEED * (uint32_t)length;
    for (size_t done = 0; done < length; done += sizeof hash) {
        hash ^= rotate(word_at(key, length, done) * 0xcc9e2d51U, 15) * 0x1b873593U;
        if (length - done >= sizeof hash) {
            hash = rotate(hash, 13) * 5 + 0xe6546b64U;
        }
    }
    hash ^= (uint32_t)length;
    hash = (hash ^ hash >> 16) * 0x85ebca6bU;
    hash = (hash ^ hash >> 13) * 0xc2b2ae35U;
    return hash ^ hash >> 16;
}

/* lookup3 stirs three words, each step changing the next one in turn. */
static void lookup3_mix(uint32_t state[3])
{
    static const uint8_t turns[] = {4, 6, 8, 16, 19, 4};
    for (size_t step = 0; step < RINGMC_COUNT_OF(turns); step++) {
        uint32_t *before = &state[(step + 2) % 3];
        state[step % 3] = (state[step % 3] - *before) ^ rotate(*before, turns[step]);
        *before += state[(step + 1) % 3];
    }
}

static uint32_t lookup3_finish(uint32_t state[3])
{
    static const uint8_t turns[] = {14, 11, 25, 16, 4, 14, 24};
    for (size_t step = 0; step < RINGMC_COUNT_OF(turns); step++) {
        const uint32_t before = state[(step + 1) % 3];
        uint32_t *word = &state[(step + 2) % 3];
        *word = (*word ^ before) - rotate(before, turns[step]);
    }
    return state[2];
}

static uint32_t lookup3(void *data, const void *key, size_t length)
{
    (void)data;
    const uint32_t start = PEERS_SEED + (uint32_t)length + 13;
    uint32_t state[3] = {start, start, start};
    for (size_t done = 0; done < length; done += sizeof state) {
        if (done > 0) {
            lookup3_mix(state);
        }
        for (size_t i = 0; i < 3; i++) {
            state[i] += word_at(key, length, done + i * sizeof *state);
        }
    }
    return length > 0 ? lookup3_finish(state) : start;
}

ringmc_hash_fn *ringmc_hash_named(const char *name)
{
    static const struct {
        const char *name;
        ringmc_hash_fn *hash;
    } hashes[] = {
        {"one_at_a_time", one_at_a_time},
        {"md5", md5},
        {"crc32", crc32_high},
        {"crc32a", crc32_whole},
        {"fnv1_64", fnv1_64},
        {"fnv1a_64", fnv1a_64},
        {"fnv1_32", fnv1_32},
        {"fnv1a_32", fnv1a_32},
        {"murmur", murmur2},
        {"murmur3", murmur3},
        {"jenkins", lookup3},
    };
    for (size_t i = 0; i < RINGMC_COUNT_OF(hashes); i++) {
        if (strcmp(hashes[i].name, name) == 0) {
            return hashes[i].hash;
        }
    }
    return NULL;
}
