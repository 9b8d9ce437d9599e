/* A server's items: a hash table that knows when each one is gone. */
#ifndef SIM_MEMCACHED_ITEMS_H
#define SIM_MEMCACHED_ITEMS_H

#include "memcached/bytes.h"

struct mc_entry {
    struct mc_item item;
    struct mc_entry *next;
    int64_t stored_s;
    bool is_claimed; /* a reader of the stale item has been told to refresh it */
    char bytes[];    /* the key, the value and a NUL */
};

/* All zeros is empty. */
struct mc_items {
    struct mc_entry **buckets;
    size_t bucket_count;
    size_t count; /* with those that are gone but not yet removed */
    uint64_t last_cas;
    int64_t flush_s; /* from this second on, all that was stored up to it is gone; 0 for none */
};

/* NULL if there is none, or it is gone. */
struct mc_entry *mc_items_find(const struct mc_items *items, struct mc_bytes key, int64_t now_s);

/* Store `item`, with a new CAS value and `tail` after its value. Both may lie in the old item. */
struct mc_entry *mc_items_store(struct mc_items *items, struct mc_item item, struct mc_bytes tail,
                                int64_t now_s);

bool mc_items_remove(struct mc_items *items, struct mc_bytes key);

/* All is gone from the second `flush_s` on, in place of an earlier flush that is not due yet. */
void mc_items_flush(struct mc_items *items, int64_t flush_s, int64_t now_s);

/* The entry after `entry`, or the first for NULL. Passes over those that are gone. */
const struct mc_entry *mc_items_next(const struct mc_items *items, const struct mc_entry *entry,
                                     int64_t now_s);

/* NULL if there are none. It may be gone. */
const struct mc_entry *mc_items_pick(const struct mc_items *items, uint64_t choice);

void mc_items_release(struct mc_items *items);

#endif
