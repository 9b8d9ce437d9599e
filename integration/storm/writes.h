/* Every kind of write, and what it makes of one item. */
#ifndef INTEGRATION_STORM_WRITES_H
#define INTEGRATION_STORM_WRITES_H

#include "client/checks.h"

#define OLD_VALUE "50"

enum {
    OLD_FLAGS = 7,
    OLD_TTL_S = 3000,
    NEW_FLAGS = 9,
    NEW_TTL_S = 300,
    WAY_COUNT = 4,         /* the first rows, each of which reaches the copies in another way */
    VALUE_WRITE_COUNT = 8, /* the first rows, which change the value */
    WRITE_COUNT = 12
};

struct write {
    ringmc_op op;
    const char *argument;
    const char *value; /* afterwards; NULL for no item */
    uint32_t flags;
    uint32_t ttl_s;
    bool drops_other_copies;
};

extern const struct write writes[WRITE_COUNT];

/* Store the item that the writes start from. */
void set_old(ringmc_client *client, const void *key, size_t key_len);

/* Returns the entry's status. A cas reads its CAS value first. */
ringmc_status apply_write(ringmc_client *client, const struct write *write, const void *key,
                          size_t key_len);

/* Fail unless the server holds what the write leaves. */
void assert_written(const struct server *server, const char *key, const struct write *write);

#endif
