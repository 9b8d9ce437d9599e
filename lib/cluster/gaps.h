/*
 * Whether a server may lack copies that it should have. Hits on other servers are checked on it
 * while it is owed checks, and each copy that was missing earns more. So the checking goes on for
 * as long as it finds something. Threads share this without a lock. See route/heal.h.
 */
#ifndef RINGMC_CLUSTER_GAPS_H
#define RINGMC_CLUSTER_GAPS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    RINGMC_CHECKS_PER_BREAK = 256,
    RINGMC_CHECKS_PER_GAP = 64,
    RINGMC_MOST_CHECKS_OWED = 4096
};

struct ringmc_gaps {
    _Atomic int32_t checks_owed;
    _Atomic uint32_t era;             /* what was checked in an earlier one may be missing again */
    _Atomic int64_t lacks_text_until; /* see conn/sideline.c */
};

/* It hung up or was ejected, and so may have been restarted. */
static inline void ringmc_gaps_note_break(struct ringmc_gaps *gaps)
{
    gaps->era++;
    gaps->lacks_text_until = 0;
    if (gaps->checks_owed < RINGMC_CHECKS_PER_BREAK) {
        gaps->checks_owed = RINGMC_CHECKS_PER_BREAK;
    }
}

static inline void ringmc_gaps_note_missing(struct ringmc_gaps *gaps)
{
    if (gaps->checks_owed < RINGMC_MOST_CHECKS_OWED) {
        gaps->checks_owed += RINGMC_CHECKS_PER_GAP;
    }
}

#endif
