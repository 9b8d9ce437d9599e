#include "route/tombstone.h"

#include "base/clock.h"
#include "proto/lifetime.h"
#include "ring/hash.h"

#include <string.h>

/* A server's clock ticks in whole seconds, and may tick early. */
#define CLOCK_MARGIN (2 * RINGMC_SECOND)
#define SHORTEST_LASTING (600 * RINGMC_SECOND)

void ringmc_tombstone_key(const char *key, size_t key_len,
                          char tombstone[RINGMC_TOMBSTONE_KEY_LEN + 1])
{
    static const char digits[] = "0123456789abcdef";
    uint32_t words[RINGMC_MD5_WORDS];
    ringmc_md5_words(key, key_len, words);
    char *out = stpcpy(tombstone, RINGMC_TOMBSTONE_PREFIX);
    for (size_t i = 0; i < sizeof words; i++) {
        const uint8_t byte = (uint8_t)(words[i / 4] >> (8 * (i % 4)));
        *out++ = digits[byte >> 4];
        *out++ = digits[byte & 15];
    }
    *out = '\0';
}

uint32_t ringmc_tombstone_lifetime_s(const ringmc_options *options, enum ringmc_tombstone kind)
{
    const int64_t brief = 2 * options->timeout + CLOCK_MARGIN;
    const int64_t lasting = ringmc_later(options->failover_ttl, SHORTEST_LASTING);
    const int64_t lifetime =
        kind == RINGMC_TOMBSTONE_LASTING ? ringmc_later(lasting, brief) : brief;
    return (uint32_t)ringmc_earlier((lifetime + RINGMC_SECOND - 1) / RINGMC_SECOND,
                                    RINGMC_LONGEST_RELATIVE_S);
}
