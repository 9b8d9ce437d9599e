/* A real server on a local address of its own. It dies with the process that started it. */
#ifndef TOOLS_POOL_SERVER_H
#define TOOLS_POOL_SERVER_H

#include "pool/endpoint.h"
#include "pool/process.h"

#include <ringmc/common.h>

/* A list of strings that ends in NULL, as in ARGS("-I", "64m"). */
#define ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* All zero, or NULL, is a memcached with one worker thread on 127.0.0.1. */
struct server_config {
    const char *const *args;        /* more arguments, which override the defaults */
    const char *const *environment; /* its whole environment; NULL for this process's */
    bool ipv6;                      /* listen on ::1 */
    const char *socket_folder;      /* listen on a unix socket in this folder */
};

struct server {
    struct endpoint endpoint;
    struct process process;
    char **argv;
    char **environment;
};

/* Start memcached and wait until it serves. On failure there is nothing to stop. */
bool server_start(struct server *server, const struct server_config *config, ringmc_error *error);

/* The same for any program that will listen on `endpoint`, which the server takes over. */
bool server_start_program(struct server *server, const struct endpoint *endpoint,
                          const char *const *argv, ringmc_error *error);

/* Kill it and release its address. */
void server_stop(struct server *server);

/* Kill it and wait for its end. The address stays reserved, and refuses connections. */
void server_kill(struct server *server);

/* Kill it if it runs, and start it again, empty, on the same address. */
bool server_restart(struct server *server, ringmc_error *error);

/* Stop it with SIGSTOP, and wait for that. The kernel still accepts connections and bytes. */
void server_freeze(const struct server *server);

void server_thaw(const struct server *server);

#endif
