/* A journal's storage: records by key and by expiry, within the bytes that the client allows. */
#ifndef RINGMC_CLUSTER_RECORDS_H
#define RINGMC_CLUSTER_RECORDS_H

#include <ringmc/common.h>

struct ringmc_key {
    const char *bytes;
    uint8_t length;
    uint32_t hash; /* its position on the ring */
};

/* One for all of a client's journals. Records that expire may have half of it. */
struct ringmc_budget {
    const ringmc_allocator *allocator;
    size_t most_bytes;
    size_t bytes;
    size_t expiring_bytes;
};

struct ringmc_record {
    struct ringmc_record *next_in_bucket;
    int64_t expires_at;
    uint32_t heap_place; /* from 1; 0 if it does not expire */
    uint32_t table_hash;
    uint32_t ring_hash;

    /* The journal's. Zeros in a new record. */
    struct ringmc_record *older;
    struct ringmc_record *newer;
    uint64_t suspect_since; /* 0 if it is no suspect */
    uint64_t suspected_last;
    uint64_t marks; /* 0 if it is no guest */
    uint8_t ground; /* enum ringmc_ground */

    uint8_t length;
    char bytes[];
};

/* With a budget and otherwise zeros, it is empty. */
struct ringmc_records {
    struct ringmc_budget *budget;
    struct ringmc_record **buckets;
    size_t bucket_count;
    size_t count;
    size_t bytes; /* of the records alone */

    struct ringmc_record **heap; /* the first to expire is at 1 */
    size_t heap_capacity;
    size_t expiring;
};

static inline struct ringmc_key ringmc_record_key(const struct ringmc_record *record)
{
    return (struct ringmc_key){record->bytes, record->length, record->ring_hash};
}

struct ringmc_record *ringmc_records_find(const struct ringmc_records *records,
                                          struct ringmc_key key);

/* The key must be new. NULL if the budget or memory is used up. It may change the buckets. */
struct ringmc_record *ringmc_records_add(struct ringmc_records *records, struct ringmc_key key);

/* The last one takes the buckets with it. */
void ringmc_records_remove(struct ringmc_records *records, struct ringmc_record *record);

void ringmc_records_clear(struct ringmc_records *records);

/* Have it expire at `when`, unless it does later. False if the budget or memory is used up. */
bool ringmc_records_expire_at(struct ringmc_records *records, struct ringmc_record *record,
                              int64_t when);

void ringmc_records_stop_expiry(struct ringmc_records *records, struct ringmc_record *record);

/* NULL if none expires. */
static inline struct ringmc_record *
ringmc_records_first_to_expire(const struct ringmc_records *records)
{
    return records->expiring > 0 ? records->heap[1] : NULL;
}

#endif
