/* Requests through ringmc's public API. All these die on a failure. */
#ifndef TOOLS_BENCH_WITH_RINGMC_H
#define TOOLS_BENCH_WITH_RINGMC_H

#include "bench/keys.h"
#include "bench/race.h"

#include <ringmc/ringmc.h>

ringmc_servers *parse_servers(const char *list);

ringmc_ring *make_ring(const ringmc_servers *servers);

ringmc_client *make_client(const char *list, const ringmc_options *options);

ringmc_batch *make_batch(ringmc_client *client);

/* A batch of 1 is a call to ringmc_get() or ringmc_set(). `client` is borrowed. */
struct contender with_ringmc(ringmc_client *client, struct workload work);

/* Take a contender once round all its keys, and release it. */
void go_round_once(struct contender contender, const struct keyset *set);

void store_keys(ringmc_client *client, const struct keyset *set);

/* Read and check them all. */
void read_keys(ringmc_client *client, const struct keyset *set);

void delete_keys(ringmc_client *client, const struct keyset *set);

/* Open a connection to every server. Returns the first one's version. */
struct label greet_servers(ringmc_client *client);

#endif
