/* Single gets through ringmc's event-loop API, on a loop that does nothing else. */
#ifndef TOOLS_BENCH_WITH_LOOP_H
#define TOOLS_BENCH_WITH_LOOP_H

#include "bench/keys.h"
#include "bench/race.h"

#include <ringmc/ringmc.h>

/* A step submits `at_once` batches of one key each, and waits for all. `client` is borrowed. */
struct contender with_loop(ringmc_client *client, const struct keyset *set, size_t at_once);

#endif
