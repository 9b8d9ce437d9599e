/* What rounds have exercised. */
#ifndef INTEGRATION_CHAOS_COUNTS_H
#define INTEGRATION_CHAOS_COUNTS_H

#include <stdatomic.h>
#include <stdint.h>

enum count {
    OPERATIONS,
    HITS,
    MISSES,
    COUNTED,   /* acknowledged incr and decr */
    FAILED,    /* the next too */
    UNKNOWN,   /* RINGMC_EUNCERTAIN */
    CUT_SHORT, /* calls that ended at their deadline */
    FORESEEN,  /* answers that only a later write of the same batch explains */
    FAULTS,
    EJECTIONS,
    READMISSIONS,
    COUNT_KINDS
};

/* Relaxed, so that counting hides no race from ThreadSanitizer. */
struct counts {
    _Atomic uint64_t of[COUNT_KINDS];
};

static inline void count_add(struct counts *counts, enum count kind, uint64_t amount)
{
    atomic_fetch_add_explicit(&counts->of[kind], amount, memory_order_relaxed);
}

static inline uint64_t count_of(const struct counts *counts, enum count kind)
{
    return atomic_load_explicit(&counts->of[kind], memory_order_relaxed);
}

#endif
