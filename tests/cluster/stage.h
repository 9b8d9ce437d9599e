/* A cluster of three servers that exist only as names, under a made-up clock. */
#ifndef TESTS_CLUSTER_STAGE_H
#define TESTS_CLUSTER_STAGE_H

#include "base/clock.h"
#include "cluster/cleaning.h"
#include "cluster/copies.h"
#include "cluster/recovery.h"
#include "support/counting_allocator.h"
#include "support/suite.h"

extern struct stage {
    struct allocations counts;
    ringmc_options options; /* a test may change them before it begins */
    struct ringmc_cluster cluster;
    struct ringmc_server *a, *b, *c;
    int64_t now;
    int64_t wake; /* from the last next_chore() */
} stage;

/* The fixture. */
void set_up(void);
void tear_down(void);

/* The events since the last call, such as "a:1 ejected (reset); ". Rebuilt rings have no cause. */
const char *take_events(void);

enum ringmc_chore next_chore(struct ringmc_server *server);

/* A connection from `epoch` fails, with the cause "reset". */
bool blame(struct ringmc_server *server, uint32_t epoch);

/* A current one does. */
void eject(struct ringmc_server *server);

/* Move the clock to the server's next probe, which must not come sooner. Returns the wait. */
int64_t await_probe(struct ringmc_server *server);

/* `cause` is NULL for an answer. */
void end_probe(struct ringmc_server *server, const char *cause);

/* Wait for a probe, and answer it. */
void revive(struct ringmc_server *server);

/* The key number `nth`, below 10, of those whose home is `server`. */
struct ringmc_key key_of(const struct ringmc_server *server, size_t nth);

/* Where the key is sent now, or NULL. */
struct ringmc_server *target_of(struct ringmc_key key);

#endif
