#include "cluster/records.h"

#include "base/hash.h"
#include "base/memory.h"

enum {
    FIRST_TABLE_SIZE = 16,
    ALLOCATOR_OVERHEAD = 16 /* per block, on average, as with glibc */
};

static size_t cost_of(size_t key_length)
{
    return sizeof(struct ringmc_record) + key_length + ALLOCATOR_OVERHEAD;
}

static void *take(struct ringmc_budget *budget, size_t cost)
{
    void *memory = cost <= budget->most_bytes - budget->bytes
                       ? ringmc_allocate_zeroed(budget->allocator, cost - ALLOCATOR_OVERHEAD, 1)
                       : NULL;
    budget->bytes += memory ? cost : 0;
    return memory;
}

static void give_back(struct ringmc_budget *budget, void *memory, size_t cost)
{
    budget->bytes -= memory ? cost : 0;
    ringmc_release(budget->allocator, memory);
}

static size_t table_cost(size_t size)
{
    return size * sizeof(struct ringmc_record *) + ALLOCATOR_OVERHEAD;
}

/* By key */

static struct ringmc_record **bucket_of(const struct ringmc_records *records, uint32_t table_hash)
{
    return &records->buckets[table_hash & (records->bucket_count - 1)];
}

static void insert(const struct ringmc_records *records, struct ringmc_record *record)
{
    struct ringmc_record **bucket = bucket_of(records, record->table_hash);
    record->next_in_bucket = *bucket;
    *bucket = record;
}

/* Without memory the buckets only get longer. */
static void add_buckets(struct ringmc_records *records)
{
    struct ringmc_record **old = records->buckets;
    const size_t old_count = records->bucket_count;
    const size_t count = old ? old_count * 4 : FIRST_TABLE_SIZE;
    struct ringmc_record **buckets = take(records->budget, table_cost(count));
    if (!buckets) {
        return;
    }
    records->buckets = buckets;
    records->bucket_count = count;
    for (size_t i = 0; old && i < old_count; i++) {
        for (struct ringmc_record *record = old[i], *next = NULL; record; record = next) {
            next = record->next_in_bucket;
            insert(records, record);
        }
    }
    give_back(records->budget, old, table_cost(old_count));
}

struct ringmc_record *ringmc_records_find(const struct ringmc_records *records,
                                          struct ringmc_key key)
{
    struct ringmc_record *record =
        records->buckets ? *bucket_of(records, (uint32_t)ringmc_hash_bytes(key.bytes, key.length))
                         : NULL;
    while (record &&
           (record->length != key.length || memcmp(record->bytes, key.bytes, key.length) != 0)) {
        record = record->next_in_bucket;
    }
    return record;
}

struct ringmc_record *ringmc_records_add(struct ringmc_records *records, struct ringmc_key key)
{
    struct ringmc_record *record = take(records->budget, cost_of(key.length));
    if (record && records->count >= 2 * records->bucket_count) {
        add_buckets(records);
    }
    if (!record || !records->buckets) {
        give_back(records->budget, record, cost_of(key.length));
        return NULL;
    }
    record->table_hash = (uint32_t)ringmc_hash_bytes(key.bytes, key.length);
    record->ring_hash = key.hash;
    record->length = key.length;
    memcpy(record->bytes, key.bytes, key.length);
    insert(records, record);
    records->count++;
    records->bytes += cost_of(key.length);
    return record;
}

static void release_record(struct ringmc_budget *budget, struct ringmc_record *record)
{
    budget->expiring_bytes -= record->heap_place != 0 ? cost_of(record->length) : 0;
    give_back(budget, record, cost_of(record->length));
}

void ringmc_records_remove(struct ringmc_records *records, struct ringmc_record *record)
{
    struct ringmc_record **link = bucket_of(records, record->table_hash);
    while (*link != record) {
        link = &(*link)->next_in_bucket;
    }
    *link = record->next_in_bucket;
    records->bytes -= cost_of(record->length);
    ringmc_records_stop_expiry(records, record);
    release_record(records->budget, record);
    if (--records->count == 0) {
        ringmc_records_clear(records);
    }
}

void ringmc_records_clear(struct ringmc_records *records)
{
    struct ringmc_budget *budget = records->budget;
    for (size_t i = 0; records->count > 0 && i < records->bucket_count; i++) {
        for (struct ringmc_record *record = records->buckets[i], *next = NULL; record;
             record = next) {
            next = record->next_in_bucket;
            release_record(budget, record);
        }
    }
    give_back(budget, records->buckets, table_cost(records->bucket_count));
    give_back(budget, records->heap, table_cost(records->heap_capacity));
    *records = (struct ringmc_records){.budget = budget};
}

/* By expiry: a binary heap, as copies have lifetimes of their own. */

static void put(const struct ringmc_records *records, size_t place, struct ringmc_record *record)
{
    records->heap[place] = record;
    record->heap_place = (uint32_t)place;
}

/* Put `record` into the hole at `place`, or as far up or down as it belongs. */
static void sift(const struct ringmc_records *records, size_t place, struct ringmc_record *record)
{
    struct ringmc_record *const *heap = records->heap;
    for (; place > 1 && heap[place / 2]->expires_at > record->expires_at; place /= 2) {
        put(records, place, heap[place / 2]);
    }
    for (size_t child = 2 * place; child <= records->expiring; place = child, child *= 2) {
        child += child < records->expiring && heap[child + 1]->expires_at < heap[child]->expires_at;
        if (heap[child]->expires_at >= record->expires_at) {
            break;
        }
        put(records, place, heap[child]);
    }
    put(records, place, record);
}

static bool make_heap_room(struct ringmc_records *records)
{
    const size_t old = records->heap_capacity;
    if (records->expiring + 1 < old) {
        return true;
    }
    const size_t capacity = old > 0 ? old * 2 : FIRST_TABLE_SIZE;
    struct ringmc_record **heap = take(records->budget, table_cost(capacity));
    if (!heap) {
        return false;
    }
    if (old > 0) {
        memcpy(heap, records->heap, old * sizeof(struct ringmc_record *));
    }
    give_back(records->budget, records->heap, table_cost(old));
    records->heap = heap;
    records->heap_capacity = capacity;
    return true;
}

bool ringmc_records_expire_at(struct ringmc_records *records, struct ringmc_record *record,
                              int64_t when)
{
    struct ringmc_budget *budget = records->budget;
    if (record->heap_place != 0) {
        record->expires_at = when > record->expires_at ? when : record->expires_at;
        sift(records, record->heap_place, record);
        return true;
    }
    const size_t cost = cost_of(record->length);
    if (budget->expiring_bytes + cost > budget->most_bytes / 2 || !make_heap_room(records)) {
        return false;
    }
    budget->expiring_bytes += cost;
    record->expires_at = when;
    sift(records, ++records->expiring, record);
    return true;
}

void ringmc_records_stop_expiry(struct ringmc_records *records, struct ringmc_record *record)
{
    if (record->heap_place == 0) {
        return;
    }
    struct ringmc_record *last = records->heap[records->expiring--];
    if (last != record) {
        sift(records, record->heap_place, last);
    }
    record->heap_place = 0;
    records->budget->expiring_bytes -= cost_of(record->length);
}
