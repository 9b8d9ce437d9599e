/*
 * The keys that need attention on one server. A key is a
 *   suspect  if the server may hold an outdated item for it, which must be deleted unread;
 *   guest    if it was written there in place of another server, and must go when that one returns.
 * It can be both: an old copy is being deleted while a new one is written.
 *
 * Suspicions are dated by a logical clock. A delete or a flush clears only those that were raised
 * before it was sent, and only once it has been answered.
 */
#ifndef RINGMC_CLUSTER_JOURNAL_H
#define RINGMC_CLUSTER_JOURNAL_H

#include "cluster/records.h"

#include <stdatomic.h>

struct ringmc_journal;

/* What a suspicion is about. Each has a cap of its own, so that standing in crowds nothing out. */
enum ringmc_ground {
    RINGMC_GROUND_GUEST, /* a copy that expires, and the suspicion with it */
    RINGMC_GROUND_STRAY, /* a key that belongs elsewhere */
    RINGMC_GROUND_OWN,
    RINGMC_GROUNDS
};

/* Whether the guest at `hash` may stay under a new list; then its marks, or 0 if it is now home. */
typedef bool ringmc_review_fn(const struct ringmc_journal *journal, uint32_t hash, uint64_t *marks);

struct ringmc_journal {
    /* Read without the lock, so that healthy servers cost nothing. */
    _Atomic bool is_dirty; /* it has suspects, or may find some */
    _Atomic size_t suspects;
    _Atomic int64_t distrust_until; /* it may hold outdated copies of others' keys, unrecorded */

    struct ringmc_records records;
    size_t most_records; /* of guests, and again of suspects on each other ground */
    size_t on_ground[RINGMC_GROUNDS];
    size_t guests;
    uint64_t clock;

    /* The suspects by age. Deletes are in flight for those before `next_due`. */
    struct ringmc_record *oldest;
    struct ringmc_record *newest;
    struct ringmc_record *next_due;

    /* Every key is a suspect, until a flush. Dated as a record is. */
    uint64_t all_since;
    uint64_t all_last;

    int64_t lost_guests_until;

    /*
     * These two count at once. A scan then applies them, a little at a time, as a million guests
     * at once would hold up the call that does it.
     */
    uint64_t recalled;
    ringmc_review_fn *review;
    size_t next_bucket;
};

void ringmc_journal_init(struct ringmc_journal *journal, struct ringmc_budget *budget,
                         size_t most_records);

/* Drop every record. */
void ringmc_journal_clear(struct ringmc_journal *journal);

/* Suspects */

/* False if the journal is full or memory is. */
bool ringmc_journal_add_suspect(struct ringmc_journal *journal, struct ringmc_key key);

/* The same for a key that the server is no home of. */
bool ringmc_journal_add_stray(struct ringmc_journal *journal, struct ringmc_key key);

/*
 * The same for a server that may never be asked again, and so gets only a small part of the budget.
 * After false the journal is empty.
 */
bool ringmc_journal_add_spare(struct ringmc_journal *journal, struct ringmc_key key);

bool ringmc_journal_is_suspect(struct ringmc_journal *journal, struct ringmc_key key);

/* Whether a suspicion from `time` or before is left. */
bool ringmc_journal_suspects_by(const struct ringmc_journal *journal, uint64_t time);

/* Note that a delete was sent for `next_due`. One of the next two calls must follow for it. */
void ringmc_journal_pass_due(struct ringmc_journal *journal);

/* A delete that was sent when the clock read `sent_at` has been carried out. */
void ringmc_journal_deleted(struct ringmc_journal *journal, struct ringmc_key key,
                            uint64_t sent_at);

/* One has failed. The key is due again after all others, as if newly suspected. */
void ringmc_journal_postpone(struct ringmc_journal *journal, struct ringmc_key key);

/* Another process has cleared all suspicions up to `time`. */
void ringmc_journal_forget(struct ringmc_journal *journal, uint64_t time);

void ringmc_journal_suspect_all(struct ringmc_journal *journal);

/* While all keys are suspects, drop up to `most` single ones to make room. True once none is left.
 */
bool ringmc_journal_fold(struct ringmc_journal *journal, size_t most);

void ringmc_journal_flushed(struct ringmc_journal *journal, uint64_t sent_at);

/* Guests */

/* `marks` is not 0. False if there is no room; the server is then distrusted from the next recall.
 */
bool ringmc_journal_add_guest(struct ringmc_journal *journal, struct ringmc_key key, uint64_t marks,
                              int64_t expires_at);

bool ringmc_journal_is_guest(const struct ringmc_journal *journal, struct ringmc_key key);

/* Suspect the guests that have any of `marks`. Call it, if only with 0, for every new view. */
void ringmc_journal_recall(struct ringmc_journal *journal, uint64_t marks);

/* Have `review` judge each guest. If another view comes before it has, all are recalled. */
void ringmc_journal_review(struct ringmc_journal *journal, ringmc_review_fn *review);

static inline bool ringmc_journal_is_scanning(const struct ringmc_journal *journal)
{
    return journal->recalled != 0 || journal->review;
}

/* Scan on through about `most` records. */
void ringmc_journal_scan(struct ringmc_journal *journal, size_t most);

/* Forget up to `most` copies that have expired. Returns when the next one does. */
int64_t ringmc_journal_expire(struct ringmc_journal *journal, int64_t now, size_t most);

#endif
