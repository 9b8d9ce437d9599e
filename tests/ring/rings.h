/* Rings and keys for the tests of lib/ring. A call that fails ends the test. */
#ifndef TESTS_RING_RINGS_H
#define TESTS_RING_RINGS_H

#include "support/suite.h"

#include <ringmc/ring.h>

enum {
    DIALECT_COUNT = 11
};

#define MODULO "libmemcached-modula"

/* Unlike ck_assert, this costs no system call when it holds, so it suits long loops. */
#define require(condition) require_at((condition), #condition, __FILE__, __LINE__)
void require_at(bool holds, const char *condition, const char *file, int line);

/* Options with a dialect and, unless `value` is NULL, one more setting. */
ringmc_options *options_with(const char *dialect, const char *name, const char *value);

/* The next three free `options`. */
ringmc_status try_ring(const char *list, ringmc_options *options, ringmc_ring **ring,
                       ringmc_error *error);
ringmc_ring *ring_with(const char *list, ringmc_options *options);

/* Nodes "node0" and up. NULL `weights` are all 1. */
ringmc_ring *numbered_ring(size_t count, const uint32_t *weights, ringmc_options *options);

ringmc_ring *ring_of(const char *list, const char *dialect);

/* A seeded generator: the same `*state` gives the same numbers. */
uint32_t next_random(uint64_t *state);

struct key {
    char text[24];
    size_t length;
};

struct key random_key(uint64_t *state);

/* `hits` of `samples` lie within five standard deviations of `fraction`; exactly so for 0. */
void assert_sampled(size_t hits, size_t samples, double fraction);

/* A key hash that takes the key, a uint32_t, as the position. */
uint32_t position_as_hash(void *data, const void *key, size_t key_len);

#endif
