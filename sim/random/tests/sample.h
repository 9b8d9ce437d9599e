/*
 * Writes a history by hand, for the checks to judge. It has one key, whose home is server 0 of two,
 * and two clients. Each step takes a millisecond.
 */
#ifndef SIM_RANDOM_SAMPLE_H
#define SIM_RANDOM_SAMPLE_H

#include "checks/checks.h"
#include "support/suite.h"

#define TIMEOUT (100 * MILLISECOND)
#define DEADLINE (10 * SECOND)

enum {
    HOME = 0,
    STAND_IN = 1
};

extern struct history sample;

/* The next calls' client, channel and key. */
extern struct call sample_caller;
extern uint32_t sample_key;

void sample_begin(void);
void sample_end(void);

void pass(int64_t duration);

/* These give the entry's number. `also` adds to the last call. */
uint32_t begin(ringmc_op op);
uint32_t also(ringmc_op op);

/* The server runs the entry's command, for the client in `sample_caller`. */
void run(uint32_t entry, uint8_t server);
void run_as(uint32_t entry, uint8_t server, enum mc_verb verb);

/* A read that ends well gives what the server last gave it, and else misses. */
void end(uint32_t entry, ringmc_status status);

/* begin, run and end. */
uint32_t call(ringmc_op op, uint8_t server);

void fault(enum fault_kind kind, uint8_t server, int64_t duration);
void note(enum note_kind kind, uint8_t server);

/* Client 0 gets a list with the key on `owner`, and a `previous` with it on `old_owner`. */
void change_list(uint8_t owner, uint8_t old_owner);

/* It is the only breach, and its trace can be printed. BREACH_KINDS for none. */
struct verdict assert_breach(enum breach breach);
void assert_clean(void);
void assert_excepted(enum exception exception);

#endif
