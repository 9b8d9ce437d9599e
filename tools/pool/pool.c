#include "pool/pool.h"

#include <stdio.h>
#include <stdlib.h>

struct pool *pool_start(size_t count, const struct server_config *config, ringmc_error *error)
{
    struct pool *pool = calloc(1, sizeof *pool + count * sizeof pool->servers[0]);
    const size_t list_size = count * sizeof pool->servers[0].endpoint.address + 1;
    char *list = calloc(1, list_size);
    if (!pool || !list) {
        free(pool);
        free(list);
        if (error) {
            snprintf(error->message, sizeof error->message, "out of memory");
        }
        return NULL;
    }
    pool->list = list;
    for (size_t length = 0; pool->count < count; pool->count++) {
        struct server *server = &pool->servers[pool->count];
        if (!server_start(server, config, error)) {
            pool_stop(pool);
            return NULL;
        }
        length += (size_t)snprintf(list + length, list_size - length, "%s%s", length ? "," : "",
                                   server->endpoint.address);
    }
    return pool;
}

void pool_stop(struct pool *pool)
{
    if (!pool) {
        return;
    }
    for (size_t i = 0; i < pool->count; i++) {
        server_stop(&pool->servers[i]);
    }
    free(pool->list);
    free(pool);
}
