/*
 * One round of chaos: new servers and a new client, random calls under random faults, then calm.
 * It fails the test if an answer breaks the model, a server stays
 * out, a journal stays filled, or memory or a descriptor leaks.
 *
 * The seed picks the scenario and the faults, and starts each thread's choice of requests. Where
 * they meet is up to the scheduler, so a failure may take a few runs of its seed to come again.
 */
#ifndef INTEGRATION_CHAOS_ROUND_H
#define INTEGRATION_CHAOS_ROUND_H

#include "chaos/counts.h"

#include <stddef.h>

/* That many seeds in a row cover every scenario. */
size_t scenario_count(void);

const char *scenario_name(uint64_t seed);

/* RINGMC_CHAOS_SEED from the environment, or else `fallback`. */
uint64_t given_seed(uint64_t fallback);

/* Inject at least `faults`, and go on until they have had their effects. `counts` starts at 0. */
void run_round(uint64_t seed, uint64_t faults, struct counts *counts);

#endif
