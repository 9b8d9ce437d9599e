/* Writes down what the servers do and what the clients report. */
#ifndef SIM_RANDOM_WITNESS_H
#define SIM_RANDOM_WITNESS_H

#include "play/play.h"

/* For a struct machine. */
mc_observer witness_command;

/* For a struct client. */
ringmc_event_fn witness_event;

/* The machine that has this address, by name or number. */
uint8_t machine_at(const struct play *play, const char *address);

#endif
