/* For the library's own hash tables. Key placement never depends on it. */
#ifndef RINGMC_BASE_HASH_H
#define RINGMC_BASE_HASH_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline uint64_t ringmc_mix(uint64_t value)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 32) * golden_ratio;
    value = (value ^ value >> 29) * golden_ratio;
    return value ^ value >> 32;
}

static inline uint64_t ringmc_hash_bytes(const char *bytes, size_t length)
{
    uint64_t hash = length;
    uint64_t word = 0;
    for (; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = ringmc_mix(hash ^ word);
    }
    word = 0;
    memcpy(&word, bytes, length);
    return ringmc_mix(hash ^ word);
}

#endif
