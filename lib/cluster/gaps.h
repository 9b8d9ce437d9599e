/*
 * Whether a server may lack copies that it should have. Hits on other servers are checked on it
 * while it is owed checks, and each copy that was missing earns more. So the checking goes on for
 * as long as it finds something. Threads share this without a lock. See route/heal.h.
 */
#ifndef RINGMC_CLUSTER_GAPS_H
#define RINGMC_CLUSTER_GAPS_H

#include "base/clock.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    RINGMC_CHECKS_PER_BREAK = 256,
    RINGMC_CHECKS_PER_GAP = 64,
    RINGMC_MOST_CHECKS_OWED = 4096,
    RINGMC_PATIENCE_PER_BREAK = 2,
    RINGMC_THINNED_WORDS = 1024
};

/* For so long, an item that one thread has seen on a server spares the others a check. */
#define RINGMC_VOUCHED_FOR RINGMC_SECOND

struct ringmc_gaps {
    _Atomic int32_t checks_owed;
    _Atomic int32_t patience; /* checks that are waited for, however slow it is */
    _Atomic int64_t vouched_until;
    _Atomic uint32_t era;             /* what was checked in an earlier one may be missing again */
    _Atomic int64_t lacks_text_until; /* see conn/sideline.c */
};

/* The same for the pool as a whole. */
struct ringmc_pool_gaps {
    _Atomic bool has_read_alarm; /* see route/alarm.h */
    _Atomic int64_t next_alarm;

    /* Keys that this client's writes have left with one copy: a bit for each, by its hash. */
    _Atomic int32_t thinned_count;
    _Atomic uint32_t thinned[RINGMC_THINNED_WORDS];
};

static inline void ringmc_gaps_note_thinned(struct ringmc_pool_gaps *pool, uint64_t key_hash)
{
    const uint32_t bit = UINT32_C(1) << (key_hash % 32);
    if (!(atomic_fetch_or(&pool->thinned[key_hash / 32 % RINGMC_THINNED_WORDS], bit) & bit)) {
        pool->thinned_count++;
    }
}

static inline bool ringmc_gaps_take_thinned(struct ringmc_pool_gaps *pool, uint64_t key_hash)
{
    const uint32_t bit = UINT32_C(1) << (key_hash % 32);
    _Atomic uint32_t *word = &pool->thinned[key_hash / 32 % RINGMC_THINNED_WORDS];
    if (!(*word & bit) || !(atomic_fetch_and(word, ~bit) & bit)) {
        return false;
    }
    pool->thinned_count--;
    return true;
}

/* It seldom writes, as all threads read these fields. */
static inline void ringmc_gaps_vouch(struct ringmc_gaps *gaps, int64_t now)
{
    if (gaps->vouched_until < now + RINGMC_VOUCHED_FOR * 7 / 8) {
        gaps->vouched_until = now + RINGMC_VOUCHED_FOR;
    }
}

static inline void ringmc_gaps_suspect(struct ringmc_gaps *gaps)
{
    if (gaps->checks_owed < RINGMC_CHECKS_PER_BREAK) {
        gaps->checks_owed = RINGMC_CHECKS_PER_BREAK;
    }
}

/* It hung up or was ejected, and so may have been restarted. */
static inline void ringmc_gaps_note_break(struct ringmc_gaps *gaps)
{
    gaps->era++;
    gaps->lacks_text_until = 0;
    gaps->patience = RINGMC_PATIENCE_PER_BREAK;
    ringmc_gaps_suspect(gaps);
}

/* Only a loss that follows a break is worth waiting for, and only while checks go on finding it. */
static inline void ringmc_gaps_note_patient_check(struct ringmc_gaps *gaps, bool has_missed)
{
    if (has_missed) {
        gaps->patience = RINGMC_CHECKS_PER_GAP;
    } else if (gaps->patience > 0) {
        gaps->patience--;
    }
}

static inline void ringmc_gaps_note_missing(struct ringmc_gaps *gaps)
{
    if (gaps->checks_owed < RINGMC_MOST_CHECKS_OWED) {
        gaps->checks_owed += RINGMC_CHECKS_PER_GAP;
    }
}

#endif
