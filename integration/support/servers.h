/* Real memcached for a test, and what they hold. Kill, freeze and thaw are in pool/server.h. */
#ifndef INTEGRATION_SUPPORT_SERVERS_H
#define INTEGRATION_SUPPORT_SERVERS_H

#include "pool/pool.h"
#include "support/stream.h"

/* End them with pool_stop(). */
__attribute__((returns_nonnull)) struct pool *start_pool(size_t count);
__attribute__((returns_nonnull)) struct pool *start_pool_with(size_t count,
                                                              const struct server_config *config);

void restart_server(struct server *server);

/* The pool's list with a suffix on each address, as in ARGS(":1", ":3 beta"). */
const char *list_with(const struct pool *pool, const char *const *suffixes);

/* A raw connection to a server, proxy, relay or mock. End it with stream_close(). */
struct stream connect_to(const struct endpoint *endpoint);

/* Each of the following uses a connection of its own. Text is scratch memory. */

/* Send `request`, line ends included, and return the first line of the reply without its end. */
const char *server_ask(const struct server *server, const char *request);

/* Store text under `key`, with flags 0 and no lifetime. */
void server_put(const struct server *server, const char *key, const char *value);

struct held_item {
    const char *value; /* NULL if there is none */
    size_t length;
    uint32_t flags;
    int64_t ttl_s; /* -1 for no limit */
};

struct held_item server_item(const struct server *server, const char *key);

/* One number of `stats`, such as "curr_items". The asking connection is counted too. */
uint64_t server_stat(const struct server *server, const char *name);

#endif
