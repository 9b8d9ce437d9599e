/* A real twemproxy (nutcracker) in front of a pool. */
#ifndef INTEGRATION_SUPPORT_TWEMPROXY_H
#define INTEGRATION_SUPPORT_TWEMPROXY_H

#include "pool/server.h"

struct twemproxy {
    struct server server; /* clients connect to its endpoint */
    struct endpoint stats;
};

/*
 * `list` has entries "host:port:weight" or "host:port:weight name" with commas between. `settings`
 * are lines of its configuration, as in ARGS("hash: md5"), or NULL. It distributes by ketama.
 */
struct twemproxy twemproxy_start(const char *list, const char *const *settings);

void twemproxy_stop(struct twemproxy *proxy);

#endif
