/* Many seeds, shared out among processes, so that a crash or a hang names its seed too. */
#ifndef SIM_RANDOM_CAMPAIGN_H
#define SIM_RANDOM_CAMPAIGN_H

#include "runner/tally.h"

enum {
    MOST_JOBS = 256
};

/* It ends once it has reached all of the four goals, or at the first failure. */
struct campaign {
    uint64_t first_seed;
    const uint64_t *listed; /* NULL, or `seeds` seeds to play instead of counting up */
    uint64_t seeds;
    uint64_t seconds;
    uint64_t operations;
    uint64_t faults;
    uint64_t jobs;
    bool keeps_going; /* after a failure, of which it then prints only the findings */
};

struct tally campaign_run(const struct campaign *campaign);

#endif
