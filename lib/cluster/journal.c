#include "cluster/journal.h"

#include "base/hash.h"
#include "base/memory.h"

enum {
    FIRST_BUCKET_COUNT = 64
};

struct ringmc_record {
    struct ringmc_record *next_in_bucket;
    struct ringmc_record *next_due;
    uint64_t suspected_at; /* by the journal's clock; 0 if it is no suspect */
    uint64_t marks;        /* 0 if it is no guest */
    uint32_t table_hash;
    uint8_t length;
    bool due; /* in the queue, which keeps it from being freed */
    char bytes[];
};

static struct ringmc_key key_of(const struct ringmc_record *record)
{
    return (struct ringmc_key){.bytes = record->bytes, .length = record->length};
}

void ringmc_journal_init(struct ringmc_journal *journal, const ringmc_allocator *allocator,
                         size_t most_records)
{
    *journal = (struct ringmc_journal){.allocator = allocator, .most_records = most_records};
}

/* `visit` may free the record or move it to another table. */
static void visit_records(struct ringmc_record *const *buckets, size_t bucket_count,
                          void (*visit)(void *data, struct ringmc_record *record), void *data)
{
    for (size_t i = 0; i < bucket_count; i++) {
        for (struct ringmc_record *record = buckets[i]; record;) {
            struct ringmc_record *next = record->next_in_bucket;
            visit(data, record);
            record = next;
        }
    }
}

static void free_record(void *data, struct ringmc_record *record)
{
    const struct ringmc_journal *journal = data;
    ringmc_release(journal->allocator, record);
}

void ringmc_journal_clear(struct ringmc_journal *journal)
{
    visit_records(journal->buckets, journal->bucket_count, free_record, journal);
    ringmc_release(journal->allocator, journal->buckets);
    journal->buckets = NULL;
    journal->bucket_count = 0;
    journal->record_count = 0;
    journal->guests = 0;
    journal->suspects = 0;
    journal->recalled = 0;
    journal->is_retrying = false;
    journal->first_due = NULL;
    journal->last_due = NULL;
}

/* The link that points to the key's record, or that ends its bucket. */
static struct ringmc_record **find_link(const struct ringmc_journal *journal, struct ringmc_key key)
{
    struct ringmc_record **link =
        &journal->buckets[ringmc_hash_bytes(key.bytes, key.length) & (journal->bucket_count - 1)];
    while (*link &&
           ((*link)->length != key.length || memcmp((*link)->bytes, key.bytes, key.length) != 0)) {
        link = &(*link)->next_in_bucket;
    }
    return link;
}

static struct ringmc_record *find(const struct ringmc_journal *journal, struct ringmc_key key)
{
    return journal->buckets ? *find_link(journal, key) : NULL;
}

static void insert(void *data, struct ringmc_record *record)
{
    const struct ringmc_journal *journal = data;
    struct ringmc_record **bucket =
        &journal->buckets[record->table_hash & (journal->bucket_count - 1)];
    record->next_in_bucket = *bucket;
    *bucket = record;
}

/* Without memory the buckets only get longer. */
static void grow(struct ringmc_journal *journal)
{
    struct ringmc_record **old = journal->buckets;
    const size_t old_count = journal->bucket_count;
    const size_t count = old ? old_count * 4 : FIRST_BUCKET_COUNT;
    struct ringmc_record **buckets =
        ringmc_allocate_zeroed(journal->allocator, count, sizeof(struct ringmc_record *));
    if (buckets) {
        journal->buckets = buckets;
        journal->bucket_count = count;
        journal->next_bucket = 0;
        visit_records(old, old ? old_count : 0, insert, journal);
        ringmc_release(journal->allocator, old);
    }
}

static struct ringmc_record *find_or_add(struct ringmc_journal *journal, struct ringmc_key key)
{
    struct ringmc_record *record = find(journal, key);
    if (record || journal->record_count >= journal->most_records) {
        return record;
    }
    if (journal->record_count >= journal->bucket_count) {
        grow(journal);
    }
    record = journal->buckets ? ringmc_allocate(journal->allocator, sizeof *record + key.length, 1)
                              : NULL;
    if (record) {
        *record = (struct ringmc_record){
            .table_hash = (uint32_t)ringmc_hash_bytes(key.bytes, key.length), .length = key.length};
        memcpy(record->bytes, key.bytes, key.length);
        insert(journal, record);
        journal->record_count++;
    }
    return record;
}

static void drop_if_settled(struct ringmc_journal *journal, struct ringmc_record *record)
{
    if (record->suspected_at != 0 || record->marks != 0 || record->due) {
        return;
    }
    *find_link(journal, key_of(record)) = record->next_in_bucket;
    ringmc_release(journal->allocator, record);
    journal->record_count--;
}

static void make_due(struct ringmc_journal *journal, struct ringmc_record *record)
{
    if (record->suspected_at == 0 || record->due) {
        return;
    }
    record->due = true;
    record->next_due = NULL;
    *(journal->first_due ? &journal->last_due->next_due : &journal->first_due) = record;
    journal->last_due = record;
}

static void suspect(struct ringmc_journal *journal, struct ringmc_record *record)
{
    journal->suspects += record->suspected_at == 0;
    journal->guests -= record->marks != 0;
    record->marks = 0;
    record->suspected_at = ++journal->clock;
    make_due(journal, record);
}

bool ringmc_journal_add_suspect(struct ringmc_journal *journal, struct ringmc_key key)
{
    struct ringmc_record *record = find_or_add(journal, key);
    if (record) {
        suspect(journal, record);
    }
    return record != NULL;
}

bool ringmc_journal_add_guest(struct ringmc_journal *journal, struct ringmc_key key, uint64_t marks)
{
    struct ringmc_record *record = find_or_add(journal, key);
    if (record) {
        journal->guests += record->marks == 0;
        record->marks = marks;
    }
    return record != NULL;
}

static bool suspect_if_recalled(struct ringmc_journal *journal, struct ringmc_record *record)
{
    const bool is_recalled = (record->marks & journal->recalled) != 0;
    if (is_recalled) {
        suspect(journal, record);
    }
    return is_recalled;
}

bool ringmc_journal_is_suspect(struct ringmc_journal *journal, struct ringmc_key key)
{
    struct ringmc_record *record = find(journal, key);
    return record && (suspect_if_recalled(journal, record) || record->suspected_at != 0);
}

bool ringmc_journal_take_due(struct ringmc_journal *journal, struct ringmc_key *key)
{
    while (journal->first_due) {
        struct ringmc_record *record = journal->first_due;
        journal->first_due = record->next_due;
        record->due = false;
        if (record->suspected_at != 0) {
            *key = key_of(record);
            return true;
        }
        drop_if_settled(journal, record);
    }
    return false;
}

void ringmc_journal_retry(struct ringmc_journal *journal)
{
    journal->is_retrying = true;
    journal->next_bucket = 0;
}

static void forget_due(struct ringmc_journal *journal)
{
    struct ringmc_key none;
    (void)ringmc_journal_take_due(journal, &none);
}

void ringmc_journal_deleted(struct ringmc_journal *journal, struct ringmc_key key, uint64_t sent_at)
{
    struct ringmc_record *record = find(journal, key);
    if (!record || record->suspected_at == 0 || record->suspected_at > sent_at) {
        return;
    }
    record->suspected_at = 0;
    drop_if_settled(journal, record);
    if (--journal->suspects == 0) {
        forget_due(journal);
    }
    if (journal->record_count == 0) {
        ringmc_journal_clear(journal);
    }
}

void ringmc_journal_recall(struct ringmc_journal *journal, uint64_t marks)
{
    if (journal->guests > 0 && marks != 0) {
        journal->recalled |= marks;
        journal->next_bucket = 0;
    }
}

size_t ringmc_journal_scan(struct ringmc_journal *journal, size_t most)
{
    enum {
        BUCKETS_PER_RECORD = 32
    }; /* in cost */
    size_t recalled = 0;
    for (size_t cost = 0; ringmc_journal_is_scanning(journal) && cost / BUCKETS_PER_RECORD < most;
         cost++) {
        if (journal->next_bucket >= journal->bucket_count) {
            journal->is_retrying = false;
            journal->recalled = 0;
            break;
        }
        for (struct ringmc_record *record = journal->buckets[journal->next_bucket++]; record;
             record = record->next_in_bucket) {
            recalled += suspect_if_recalled(journal, record);
            if (journal->is_retrying) {
                make_due(journal, record);
            }
            cost += BUCKETS_PER_RECORD;
        }
    }
    return recalled;
}
