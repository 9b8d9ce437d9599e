#include "history/value.h"

#include <string.h>

#define GOLDEN UINT64_C(0x9e3779b97f4a7c15)

static uint64_t mix(uint64_t state, uint64_t word)
{
    state = (state ^ word) * GOLDEN;
    return state ^ (state >> 29);
}

bool key_is_counter(uint32_t key)
{
    return key % 4 == 3;
}

bool key_is_binary(uint32_t key)
{
    return key % 3 == 1;
}

size_t number_spell(uint64_t number, char *bytes)
{
    char digits[20];
    size_t first = sizeof digits;
    do {
        digits[--first] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    memcpy(bytes, digits + first, sizeof digits - first);
    return sizeof digits - first;
}

size_t key_spell(uint32_t key, bool binary_keys, char bytes[MOST_KEY_BYTES])
{
    static const char awkward[] = " \r\n";
    bytes[0] = 'k';
    const size_t length = 1 + number_spell(key, bytes + 1);
    if (!binary_keys || !key_is_binary(key)) {
        return length;
    }
    memcpy(bytes + length, awkward, sizeof awkward);
    return length + sizeof awkward;
}

uint32_t key_number(struct mc_bytes bytes)
{
    const char *start = bytes.length > 0 ? memchr(bytes.data, 'k', bytes.length) : NULL;
    if (!start) {
        return UINT32_MAX;
    }
    uint32_t key = 0;
    const char *end = bytes.data + bytes.length;
    for (const char *digit = start + 1; digit < end && *digit >= '0' && *digit <= '9'; digit++) {
        key = 10 * key + (uint32_t)(*digit - '0');
    }
    return key;
}

size_t value_spell(uint32_t key, uint32_t entry, char *bytes, size_t room)
{
    if (key_is_counter(key)) {
        return number_spell((2 * (uint64_t)entry + 1) << 41, bytes);
    }
    size_t length = 0;
    bytes[length++] = 'k';
    length += number_spell(key, bytes + length);
    bytes[length++] = 'w';
    length += number_spell(entry, bytes + length);
    bytes[length++] = ':';
    /* Any bytes, and other ones at each place, so that a misplaced piece shows. */
    for (uint64_t word = entry * GOLDEN; length + sizeof word < room; length += sizeof word) {
        word += GOLDEN;
        memcpy(bytes + length, &word, sizeof word);
    }
    bytes[length++] = '.';
    return length;
}

uint64_t delta_of(uint32_t entry)
{
    return (mix(mix(0, entry), 0) >> 48 << ENTRY_BITS) | entry;
}

uint32_t entry_of_delta(uint64_t delta)
{
    return (uint32_t)(delta & ((UINT64_C(1) << ENTRY_BITS) - 1));
}

uint64_t value_digest(uint32_t key, struct mc_bytes value)
{
    while (value.length > 0 && value.data[value.length - 1] == ' ') {
        value.length--;
    }
    uint64_t digest = mix(mix(GOLDEN, key), value.length);
    uint64_t word = 0;
    size_t done = 0;
    for (; done + sizeof word <= value.length; done += sizeof word) {
        memcpy(&word, value.data + done, sizeof word);
        digest = mix(digest, word);
    }
    for (word = 0; done < value.length; done++) {
        word = word << 8 | (unsigned char)value.data[done];
    }
    return mix(mix(digest, word), 0);
}
