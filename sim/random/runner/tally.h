/* What many runs add up to. It shows whether they put the library to the test at all. */
#ifndef SIM_RANDOM_TALLY_H
#define SIM_RANDOM_TALLY_H

#include "checks/verdict.h"

#include <stdio.h>

struct tally {
    uint64_t seeds;
    uint64_t operations;
    uint64_t simulated_ms;
    uint64_t faults[FAULT_KINDS];
    uint64_t list_changes;
    uint64_t ejections;
    uint64_t readmissions;
    uint64_t overflows;
    uint64_t checked_hits;
    uint64_t checked_holdings;
    uint64_t explained_misses;
    uint64_t explained_failures;
    uint64_t exceptions[EXCEPTION_KINDS];
    uint64_t failed_seeds;
    uint64_t breaches[BREACH_KINDS]; /* seeds with each */
    uint64_t digest;                 /* the sum of the runs', so that their order does not matter */
};

struct tally tally_of(const struct history *history, const struct verdict *verdict,
                      uint64_t digest);
void tally_add(struct tally *sum, const struct tally *more);
uint64_t tally_faults(const struct tally *tally);

/* All but the digest. */
void tally_print(const struct tally *tally, FILE *out);

/* What so many seeds should have had and did not, or NULL. */
const char *tally_lack(const struct tally *tally);

#endif
