/* What is inside a memcached_result_st. */
#ifndef DROPIN_RESULT_H
#define DROPIN_RESULT_H

#include "keys.h"

struct mc_result {
    uint64_t cas;
    time_t expiration;
    const mc_handle *handle;
    char *heap; /* for values that do not fit beside the key. It is kept for the next. */
    uint32_t heap_room;
    uint32_t value_len;
    uint32_t flags;
    uint8_t key_len;
    bool has_value : 1;
    bool has_had_hit : 1; /* since the last fetch ended */
    bool is_allocated : 1;

    /* The key and then the value, each with a NUL, so that most results need no memory. */
    char bytes[MC_LONGEST_KEY + 8];
};

/* False if out of memory. */
bool result_fill(mc_result *result, struct text key, struct text value);

#endif
