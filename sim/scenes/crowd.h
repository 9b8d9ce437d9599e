/* Calls that overlap, so that a client wants a connection for each. */
#ifndef SIM_SCENES_CROWD_H
#define SIM_SCENES_CROWD_H

#include "scenes/scene.h"

/* All at once, this fiber and `threads - 1` others each make `rounds` calls. */
struct crowd {
    ringmc_client *client;
    size_t threads;
    size_t rounds;
    const char *key;
    const char *value;
};

/* Each get must give the value, which may be "(miss)". */
void crowd_reads(struct crowd crowd);

/* Each set must succeed. */
void crowd_writes(struct crowd crowd);

/* The calling process's connections to a server. */
size_t connections_to(size_t index);

#endif
