/*
 * A tombstone tells a client that copies an item to a server that the key was deleted there.
 * Without it a copy could slip in between the deletes of two replicas, or come from one that the
 * deleter cannot reach. It is an empty item under a key of its own, whose spelling has a version.
 */
#ifndef RINGMC_ROUTE_TOMBSTONE_H
#define RINGMC_ROUTE_TOMBSTONE_H

#include "config/options.h"

#define RINGMC_TOMBSTONE_PREFIX "ringmc:gone:1:"

enum {
    RINGMC_TOMBSTONE_KEY_LEN = sizeof RINGMC_TOMBSTONE_PREFIX - 1 + 32
};

/* What to do about one. For a mark this is also its flags. */
enum ringmc_tombstone {
    RINGMC_TOMBSTONE_READ,
    RINGMC_TOMBSTONE_BRIEF,  /* until the other copies' deletes have landed */
    RINGMC_TOMBSTONE_LASTING /* until an outage has ended */
};

/* The prefix, and the MD5 in hex of the key as it is sent. */
void ringmc_tombstone_key(const char *key, size_t key_len,
                          char tombstone[RINGMC_TOMBSTONE_KEY_LEN + 1]);

uint32_t ringmc_tombstone_lifetime_s(const ringmc_options *options, enum ringmc_tombstone kind);

#endif
