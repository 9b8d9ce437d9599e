/* Which keys the text protocol can carry. */
#ifndef RINGMC_PROTO_KEY_H
#define RINGMC_PROTO_KEY_H

#include <ringmc/common.h>

#include <string.h>

enum {
    RINGMC_KEY_MAX = 250,
    RINGMC_BINARY_KEY_MAX = 186 /* 248 in base64 */
};

/*
 * The position of the first byte that would end the key or the line, or `length`: a space, LF or
 * NUL, and CR, which twemproxy takes for the line's end.
 */
size_t ringmc_key_first_delimiter(const char *key, size_t length);

static inline bool ringmc_word_has_low_byte(const char *bytes)
{
    const uint64_t ones = UINT64_MAX / 0xff;
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return ((word - ones * '!') & ~word & ones * 0x80) != 0;
}

/* Eight bytes at a time, as nearly no key has a byte below '!'. */
static inline bool ringmc_key_is_text(const char *key, size_t length)
{
    if (length >= sizeof(uint64_t)) {
        bool low = ringmc_word_has_low_byte(key + length - sizeof(uint64_t));
        for (size_t i = 0; i + sizeof(uint64_t) < length; i += sizeof(uint64_t)) {
            low |= ringmc_word_has_low_byte(key + i);
        }
        if (!low) {
            return true;
        }
    }
    return ringmc_key_first_delimiter(key, length) == length;
}

/* RINGMC_EKEY with the cause, unless `key` can be sent after a prefix of `prefix_len` bytes. */
ringmc_status ringmc_key_check(const char *key, size_t length, size_t prefix_len,
                               ringmc_error *error);

/* The same, if keys that are not text may go as base64. */
ringmc_status ringmc_key_check_binary(const char *key, size_t length, size_t prefix_len,
                                      ringmc_error *error);

#endif
