/* The bytes of keys and values. Each value names its key and the entry that wrote it. */
#ifndef SIM_RANDOM_VALUE_H
#define SIM_RANDOM_VALUE_H

#include "memcached/memcached.h"

enum {
    MOST_KEY_BYTES = 64,
    LEAST_VALUE_ROOM = 32,
    ENTRY_BITS = 20 /* an entry's number fits */
};

/* Every fourth key holds a number. */
bool key_is_counter(uint32_t key);

/* With `binary-keys`, every third has a space, a line end and a NUL. */
bool key_is_binary(uint32_t key);

size_t key_spell(uint32_t key, bool binary_keys, char bytes[MOST_KEY_BYTES]);

/* The number of a key, with or without a namespace; UINT32_MAX for any other, such as a lease. */
uint32_t key_number(struct mc_bytes bytes);

/* "k7w123:" and filler, or a number for a counter. `room` is LEAST_VALUE_ROOM or more. */
size_t value_spell(uint32_t key, uint32_t entry, char *bytes, size_t room);

/* An amount for incr or decr that names its entry, so that no two sums of them are alike. */
uint64_t delta_of(uint32_t entry);
uint32_t entry_of_delta(uint64_t delta);

size_t number_spell(uint64_t number, char *bytes);

/* It ignores the spaces that memcached leaves after a number that shrank. */
uint64_t value_digest(uint32_t key, struct mc_bytes value);

#endif
