/* What the tests of batches through io_uring share. */
#ifndef INTEGRATION_FANOUT_ROUNDS_H
#define INTEGRATION_FANOUT_ROUNDS_H

#include "support/harness.h"

enum {
    SERVERS = 3,
    KEYS = 60,
    WARM_UP = 12
};

extern struct pool *pool;
extern ringmc_client *client;
extern size_t round_number;

void start_pool_for_test(void);
void stop_all(void);

/* Store a new value under every key and read it back, in one batch. */
void run_round(void);

/* Enough rounds to earn a ring. */
void *warm_up(void *unused);

void run_in_thread(void *(*run)(void *data), void *data);

/* It asks in another thread, so the caller's gets no ring. */
bool system_allows_uring(void);

#endif
