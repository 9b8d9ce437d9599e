/* The machines that run memcached, and what can happen to them. */
#ifndef SIM_WORLD_SERVER_H
#define SIM_WORLD_SERVER_H

#include "memcached/memcached.h"
#include "world/world.h"

struct sim_server;

/* Number N, from 0, listens on 10.0.0.(N+1):11211 and is named cacheN.sim. NULL for defaults. */
struct sim_server *sim_server_new(const struct mc_settings *settings);

size_t sim_server_index(const struct sim_server *server);
const char *sim_server_ip(const struct sim_server *server);      /* "10.0.0.1" */
const char *sim_server_address(const struct sim_server *server); /* "10.0.0.1:11211" */
const char *sim_server_name(const struct sim_server *server);    /* "cache0.sim" */

/* Its memory, to peek at or change. NULL while it is killed, and a new one after a restart. */
struct mc_server *sim_server_memcached(const struct sim_server *server);

/* These two outlast restarts. An event's `session_context` is its `struct sim_conn`. */
void sim_server_observe(struct sim_server *server, mc_observer *observer, void *context);
void sim_server_set_cluster(struct sim_server *server, uint64_t version, const char *nodes);

/* SIGKILL: its connections are closed or reset, new ones are refused, and its items are gone. */
void sim_server_kill(struct sim_server *server);

/* Start it again, empty and not frozen, after killing it if need be. */
void sim_server_restart(struct sim_server *server);

/* SIGSTOP and SIGCONT. Meanwhile its kernel accepts up to the backlog, and fills its buffers. */
void sim_server_freeze(struct sim_server *server);
void sim_server_thaw(struct sim_server *server);

/* Reset its connections and refuse new ones, or stop refusing. It keeps its items. */
void sim_server_refuse(struct sim_server *server, bool refuses);

/* Reset its connections. It keeps its items. */
void sim_server_reset_connections(struct sim_server *server);

/* May be changed at any time. */
struct sim_server_limits {
    size_t backlog;       /* connections not yet accepted, beyond which a SYN is dropped; 1024 */
    size_t connections;   /* beyond these it says "Too many open connections"; SIZE_MAX */
    int64_t command_time; /* what each command of a connection takes; 0 */
};

struct sim_server_limits *sim_server_limits(struct sim_server *server);

struct sim_server_counts {
    size_t open; /* accepted, and not yet closed by the server */
    uint64_t accepted;
    uint64_t commands;
};

const struct sim_server_counts *sim_server_counts(const struct sim_server *server);

#endif
