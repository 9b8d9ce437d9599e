/* Several real memcached and their server list, for the demo, the benchmark and the tests. */
#ifndef TOOLS_POOL_POOL_H
#define TOOLS_POOL_POOL_H

#include "pool/server.h"

struct pool {
    size_t count;
    char *list; /* the addresses with commas between, for ringmc_client_new() */
    struct server servers[];
};

/* Start `count` servers, or none and return NULL. */
struct pool *pool_start(size_t count, const struct server_config *config, ringmc_error *error);

/* Stop the servers and free the pool. Accepts NULL. */
void pool_stop(struct pool *pool);

#endif
