/* One seed: played, checked and told. */
#ifndef SIM_RANDOM_TRIAL_H
#define SIM_RANDOM_TRIAL_H

#include "runner/tally.h"

enum telling {
    TELL_NOTHING,
    TELL_FINDINGS, /* a line for each */
    TELL_FAILURE,  /* with the scenario and a trace of each */
    TELL_SCENARIO, /* the scenario also if it passes */
    TELL_ALL       /* the world's whole trace, and no line of a finding's left out */
};

struct tally trial_run(uint64_t seed, enum telling telling, FILE *out);

#endif
