/*
 * The keys that need attention on one server. A key is a
 *   suspect  if the server may hold an outdated item for it, which must be deleted unread;
 *   guest    if it was written there in place of another server, and must go when that one returns.
 * It can be both: an old copy is being deleted while a new one is written.
 */
#ifndef RINGMC_CLUSTER_JOURNAL_H
#define RINGMC_CLUSTER_JOURNAL_H

#include <ringmc/common.h>
#include <stdatomic.h>

struct ringmc_key {
    const char *bytes;
    uint8_t length;
    uint32_t hash; /* its position on the ring */
};

struct ringmc_record;

struct ringmc_journal {
    const ringmc_allocator *allocator;
    size_t most_records;

    struct ringmc_record **buckets;
    size_t bucket_count;
    size_t record_count;
    size_t guests;
    _Atomic size_t suspects; /* read without the lock, so that healthy servers cost nothing */

    /*
     * Guests with one of these marks count as suspects. A scan then makes them so, a little at a
     * time, as a million at once would hold up the call that does it.
     */
    _Atomic uint64_t recalled;
    bool is_retrying;
    size_t next_bucket;

    /* Counts suspicions. A delete clears only those that were raised before it was sent. */
    uint64_t clock;

    /* Suspects that no delete has been sent for. */
    struct ringmc_record *first_due;
    struct ringmc_record *last_due;
};

void ringmc_journal_init(struct ringmc_journal *journal, const ringmc_allocator *allocator,
                         size_t most_records);

/* Drop every record. */
void ringmc_journal_clear(struct ringmc_journal *journal);

/* These two are false if the journal is full or memory is. `marks` is not 0. */
bool ringmc_journal_add_suspect(struct ringmc_journal *journal, struct ringmc_key key);
bool ringmc_journal_add_guest(struct ringmc_journal *journal, struct ringmc_key key,
                              uint64_t marks);

bool ringmc_journal_is_suspect(struct ringmc_journal *journal, struct ringmc_key key);

/* The next suspect to send a delete for. Its bytes last until the journal next changes. */
bool ringmc_journal_take_due(struct ringmc_journal *journal, struct ringmc_key *key);

/* Have the scan make every suspect due again, after deletes were lost. */
void ringmc_journal_retry(struct ringmc_journal *journal);

/* A delete that was sent when the clock read `sent_at` has been answered. */
void ringmc_journal_deleted(struct ringmc_journal *journal, struct ringmc_key key,
                            uint64_t sent_at);

/* Suspect the guests that have any of `marks`. */
void ringmc_journal_recall(struct ringmc_journal *journal, uint64_t marks);

static inline bool ringmc_journal_is_scanning(const struct ringmc_journal *journal)
{
    return journal->is_retrying || journal->recalled != 0;
}

/* Scan on through about `most` records. Returns how many guests it made suspects. */
size_t ringmc_journal_scan(struct ringmc_journal *journal, size_t most);

#endif
