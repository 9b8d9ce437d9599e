#include "cluster/journal.h"

#include "base/clock.h"

#include <string.h>

enum {
    BUCKETS_PER_RECORD = 32, /* in the cost of a scan */
    SPARE_SHARE = 16
};

static void update_dirty(struct ringmc_journal *journal)
{
    journal->is_dirty =
        journal->oldest || journal->all_since != 0 || ringmc_journal_is_scanning(journal);
}

void ringmc_journal_init(struct ringmc_journal *journal, struct ringmc_budget *budget,
                         size_t most_records)
{
    *journal = (struct ringmc_journal){.records.budget = budget, .most_records = most_records};
}

void ringmc_journal_clear(struct ringmc_journal *journal)
{
    ringmc_records_clear(&journal->records);
    journal->suspects = 0;
    memset(journal->on_ground, 0, sizeof journal->on_ground);
    journal->guests = 0;
    journal->oldest = NULL;
    journal->newest = NULL;
    journal->next_due = NULL;
    journal->recalled = 0;
    journal->review = NULL;
    update_dirty(journal);
}

/* The queue of suspects */

static void enqueue(struct ringmc_journal *journal, struct ringmc_record *record)
{
    record->suspect_since = ++journal->clock;
    record->older = journal->newest;
    record->newer = NULL;
    *(journal->newest ? &journal->newest->newer : &journal->oldest) = record;
    journal->newest = record;
    if (!journal->next_due) {
        journal->next_due = record;
    }
}

static void dequeue(struct ringmc_journal *journal, struct ringmc_record *record)
{
    if (journal->next_due == record) {
        journal->next_due = record->newer;
    }
    *(record->older ? &record->older->newer : &journal->oldest) = record->newer;
    *(record->newer ? &record->newer->older : &journal->newest) = record->older;
    record->suspect_since = 0;
}

static void set_marks(struct ringmc_journal *journal, struct ringmc_record *record, uint64_t marks)
{
    journal->guests += marks != 0;
    journal->guests -= record->marks != 0;
    record->marks = marks;
}

static void set_ground(struct ringmc_journal *journal, struct ringmc_record *record,
                       enum ringmc_ground ground)
{
    journal->on_ground[record->ground] -= record->ground != RINGMC_GROUND_GUEST;
    journal->on_ground[ground] += ground != RINGMC_GROUND_GUEST;
    record->ground = (uint8_t)ground;
}

static void suspect(struct ringmc_journal *journal, struct ringmc_record *record)
{
    set_marks(journal, record, 0);
    if (record->suspect_since == 0) {
        enqueue(journal, record);
        journal->suspects++;
        journal->is_dirty = true;
    }
    record->suspected_last = ++journal->clock;
}

static void acquit(struct ringmc_journal *journal, struct ringmc_record *record)
{
    dequeue(journal, record);
    journal->suspects--;
    set_ground(journal, record, RINGMC_GROUND_GUEST);
    update_dirty(journal);
}

static void drop_if_settled(struct ringmc_journal *journal, struct ringmc_record *record)
{
    if (record->suspect_since == 0 && record->marks == 0) {
        ringmc_records_remove(&journal->records, record);
    }
}

static struct ringmc_record *add(struct ringmc_journal *journal, struct ringmc_key key)
{
    const size_t bucket_count = journal->records.bucket_count;
    struct ringmc_record *record = ringmc_records_add(&journal->records, key);
    if (journal->records.bucket_count != bucket_count) {
        journal->next_bucket = 0;
    }
    return record;
}

/* Apply the recall or the review that is under way. It may leave the record settled. */
static void bring_up_to_date(struct ringmc_journal *journal, struct ringmc_record *record)
{
    if (record->marks & journal->recalled) {
        suspect(journal, record);
    } else if (record->marks != 0 && journal->review) {
        uint64_t marks = 0;
        if (!journal->review(journal, record->ring_hash, &marks)) {
            suspect(journal, record);
        } else {
            set_marks(journal, record, marks);
        }
    }
}

/* Suspects */

static bool suspect_on(struct ringmc_journal *journal, struct ringmc_key key,
                       enum ringmc_ground ground)
{
    struct ringmc_record *record = ringmc_records_find(&journal->records, key);
    if (!record && journal->on_ground[ground] < journal->most_records) {
        record = add(journal, key);
    }
    if (record) {
        set_ground(journal, record, ground);
        suspect(journal, record);
    }
    return record != NULL;
}

bool ringmc_journal_add_suspect(struct ringmc_journal *journal, struct ringmc_key key)
{
    return suspect_on(journal, key, RINGMC_GROUND_OWN);
}

bool ringmc_journal_add_stray(struct ringmc_journal *journal, struct ringmc_key key)
{
    return suspect_on(journal, key, RINGMC_GROUND_STRAY);
}

bool ringmc_journal_add_spare(struct ringmc_journal *journal, struct ringmc_key key)
{
    const struct ringmc_budget *budget = journal->records.budget;
    /* The last quarter is kept for the servers that are in use. */
    if (journal->records.bytes <= budget->most_bytes / SPARE_SHARE &&
        budget->bytes <= budget->most_bytes / 4 * 3 && ringmc_journal_add_suspect(journal, key)) {
        return true;
    }
    ringmc_journal_clear(journal);
    return false;
}

bool ringmc_journal_is_suspect(struct ringmc_journal *journal, struct ringmc_key key)
{
    struct ringmc_record *record = ringmc_records_find(&journal->records, key);
    bool is_suspect = journal->all_since != 0;
    if (record) {
        bring_up_to_date(journal, record);
        is_suspect |= record->suspect_since != 0;
        drop_if_settled(journal, record);
    }
    return is_suspect;
}

bool ringmc_journal_suspects_by(const struct ringmc_journal *journal, uint64_t time)
{
    return (journal->oldest && journal->oldest->suspect_since <= time) ||
           (journal->all_since != 0 && journal->all_since <= time);
}

void ringmc_journal_pass_due(struct ringmc_journal *journal)
{
    journal->next_due = journal->next_due->newer;
}

static void requeue(struct ringmc_journal *journal, struct ringmc_record *record)
{
    dequeue(journal, record);
    enqueue(journal, record);
}

void ringmc_journal_deleted(struct ringmc_journal *journal, struct ringmc_key key, uint64_t sent_at)
{
    struct ringmc_record *record = ringmc_records_find(&journal->records, key);
    if (!record || record->suspect_since == 0) {
        return;
    }
    if (record->suspected_last <= sent_at) {
        acquit(journal, record);
        drop_if_settled(journal, record);
    } else if (record->suspect_since <= sent_at) {
        /* What is left is a newer suspicion. */
        requeue(journal, record);
    }
}

void ringmc_journal_postpone(struct ringmc_journal *journal, struct ringmc_key key)
{
    struct ringmc_record *record = ringmc_records_find(&journal->records, key);
    if (record && record->suspect_since != 0) {
        requeue(journal, record);
    }
}

void ringmc_journal_forget(struct ringmc_journal *journal, uint64_t time)
{
    for (struct ringmc_record *record = journal->oldest, *next = NULL; record; record = next) {
        next = record->newer;
        if (record->suspected_last <= time) {
            acquit(journal, record);
            drop_if_settled(journal, record);
        }
    }
    journal->all_since = journal->all_last <= time ? 0 : journal->all_since;
    update_dirty(journal);
}

void ringmc_journal_suspect_all(struct ringmc_journal *journal)
{
    journal->all_last = ++journal->clock;
    journal->all_since = journal->all_since != 0 ? journal->all_since : journal->all_last;
    journal->is_dirty = true;
}

bool ringmc_journal_fold(struct ringmc_journal *journal, size_t most)
{
    for (size_t count = 0; journal->oldest && count < most; count++) {
        struct ringmc_record *record = journal->oldest;
        if (record->suspected_last > journal->all_last) {
            journal->all_last = record->suspected_last;
        }
        acquit(journal, record);
        drop_if_settled(journal, record);
    }
    return !journal->oldest;
}

void ringmc_journal_flushed(struct ringmc_journal *journal, uint64_t sent_at)
{
    journal->all_since = journal->all_last <= sent_at ? 0 : ++journal->clock;
    update_dirty(journal);
}

/* Guests */

bool ringmc_journal_add_guest(struct ringmc_journal *journal, struct ringmc_key key, uint64_t marks,
                              int64_t expires_at)
{
    struct ringmc_records *records = &journal->records;
    struct ringmc_record *record = ringmc_records_find(records, key);
    if (record) {
        /* An append may have gone onto a copy that was recalled meanwhile. */
        bring_up_to_date(journal, record);
    } else if (records->expiring < journal->most_records) {
        record = add(journal, key);
    }
    if (record && ringmc_records_expire_at(records, record, expires_at)) {
        record->ring_hash = key.hash;
        set_marks(journal, record, marks);
        return true;
    }
    if (record) {
        drop_if_settled(journal, record);
    }
    journal->lost_guests_until = ringmc_later(journal->lost_guests_until, expires_at);
    return false;
}

bool ringmc_journal_is_guest(const struct ringmc_journal *journal, struct ringmc_key key)
{
    const struct ringmc_record *record = ringmc_records_find(&journal->records, key);
    return record && record->marks != 0;
}

static void begin_scan(struct ringmc_journal *journal, uint64_t recalled, ringmc_review_fn *review)
{
    journal->distrust_until = ringmc_later(journal->distrust_until, journal->lost_guests_until);
    if (journal->guests == 0) {
        recalled = 0;
        review = NULL;
    } else if (journal->review) {
        /* What was written elsewhere under the last view can no longer be told. */
        recalled = UINT64_MAX;
    }
    journal->recalled |= recalled;
    journal->review = review;
    journal->next_bucket = 0;
    update_dirty(journal);
}

void ringmc_journal_recall(struct ringmc_journal *journal, uint64_t marks)
{
    if (marks != 0 || journal->review) {
        begin_scan(journal, marks, NULL);
    }
}

void ringmc_journal_review(struct ringmc_journal *journal, ringmc_review_fn *review)
{
    begin_scan(journal, 0, review);
}

void ringmc_journal_scan(struct ringmc_journal *journal, size_t most)
{
    const struct ringmc_records *records = &journal->records;
    for (size_t cost = 0; ringmc_journal_is_scanning(journal) && cost / BUCKETS_PER_RECORD < most;
         cost++) {
        if (journal->guests == 0 || journal->next_bucket >= records->bucket_count) {
            journal->recalled = 0;
            journal->review = NULL;
            update_dirty(journal);
            return;
        }
        for (struct ringmc_record *record = records->buckets[journal->next_bucket++], *next = NULL;
             record; record = next) {
            next = record->next_in_bucket;
            bring_up_to_date(journal, record);
            drop_if_settled(journal, record);
            cost += BUCKETS_PER_RECORD;
        }
    }
}

int64_t ringmc_journal_expire(struct ringmc_journal *journal, int64_t now, size_t most)
{
    for (size_t count = 0;; count++) {
        struct ringmc_record *record = ringmc_records_first_to_expire(&journal->records);
        if (!record || record->expires_at > now || count == most) {
            return record ? record->expires_at : RINGMC_NEVER;
        }
        ringmc_records_stop_expiry(&journal->records, record);
        set_marks(journal, record, 0);
        if (record->suspect_since != 0 && record->ground == RINGMC_GROUND_GUEST) {
            acquit(journal, record);
        }
        drop_if_settled(journal, record);
    }
}
