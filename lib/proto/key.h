/* Which keys the text protocol can carry. */
#ifndef RINGMC_PROTO_KEY_H
#define RINGMC_PROTO_KEY_H

#include "base/bytes.h"

#include <ringmc/common.h>

enum {
    RINGMC_KEY_MAX = 250,
    RINGMC_BINARY_KEY_MAX = 186 /* 248 in base64 */
};

/*
 * The position of the first byte that would end the key or the line, or `length`: a space, LF or
 * NUL, and CR, which twemproxy takes for the line's end.
 */
size_t ringmc_key_first_delimiter(const char *key, size_t length);

/* Whether a key of eight bytes or more has one below '!', as nearly none has. */
static inline bool ringmc_key_has_low_byte(const char *key, size_t length)
{
    if (ringmc_fits_blocks(length)) {
        const struct ringmc_blocks blocks = ringmc_load_blocks(key, length);
        return !ringmc_block_is_zero(
            (ringmc_block)((blocks.first <= ' ') | (blocks.middle <= ' ') | (blocks.last <= ' ')));
    }
    const uint64_t ones = UINT64_MAX / 0xff;
    uint64_t word = ringmc_load_word(key + length - sizeof word);
    uint64_t borrows = (word - ones * '!') & ~word;
    for (size_t i = 0; i + sizeof word < length; i += sizeof word) {
        word = ringmc_load_word(key + i);
        borrows |= (word - ones * '!') & ~word;
        RINGMC_KEEP_LOOP(i);
    }
    return (borrows & ones * 0x80) != 0;
}

static inline bool ringmc_key_is_text(const char *key, size_t length)
{
    return (length >= sizeof(uint64_t) && !ringmc_key_has_low_byte(key, length)) ||
           ringmc_key_first_delimiter(key, length) == length;
}

/* RINGMC_EKEY with the cause, unless `key` can be sent after a prefix of `prefix_len` bytes. */
ringmc_status ringmc_key_check(const char *key, size_t length, size_t prefix_len,
                               ringmc_error *error);

/* The same for the binary protocol, which carries any byte. */
ringmc_status ringmc_key_check_length(const char *key, size_t length, size_t prefix_len,
                                      ringmc_error *error);

/* The same, if keys that are not text may go as base64. */
ringmc_status ringmc_key_check_binary(const char *key, size_t length, size_t prefix_len,
                                      ringmc_error *error);

#endif
