/* Auto-discovery: when to poll the configuration endpoint, and what to make of its answer. */
#ifndef RINGMC_CLUSTER_DISCOVERY_H
#define RINGMC_CLUSTER_DISCOVERY_H

#include "base/buffer.h"
#include "cluster/server.h"

/* Enough for the most servers with the longest names. */
enum {
    RINGMC_DISCOVERY_REPLY_MAX = 4 << 20
};

struct ringmc_cluster;

struct ringmc_discovery {
    struct ringmc_server *endpoint; /* never listed, so it gets no data commands. NULL: off. */
    _Atomic int64_t next_poll;
    _Atomic uint32_t polls_begun;
    _Atomic uint32_t polls_ended;
    _Atomic uint32_t failures; /* in a row */

    /* The upkeep's. */
    bool is_polling;
    int64_t attended_at;
    int64_t time_left;
    bool has_version;
    uint64_t version;

    /* Of the last poll that failed. Under the cluster's lock. */
    ringmc_status failure;
    ringmc_error cause;
};

ringmc_status ringmc_discovery_init(struct ringmc_cluster *cluster, ringmc_error *error);

/* True if a poll is to begin now. One of the next three calls then ends it. */
bool ringmc_discovery_begin(struct ringmc_cluster *cluster, int64_t now);
void ringmc_discovery_answered(struct ringmc_cluster *cluster, const char *reply, size_t length,
                               int64_t now);
void ringmc_discovery_failed(struct ringmc_cluster *cluster, ringmc_status status,
                             const char *cause, int64_t now);
/* By a fork or the client's end. It is no failure, and the next poll is due at once. */
void ringmc_discovery_cancelled(struct ringmc_cluster *cluster);

/* Whether the poll under way has used up the `deadline`, as one that trickles would. */
bool ringmc_discovery_is_overdue(struct ringmc_cluster *cluster, int64_t now);

/* When the upkeep has to look again. */
int64_t ringmc_discovery_next_step(const struct ringmc_cluster *cluster, int64_t now);

ringmc_status ringmc_discovery_last_failure(struct ringmc_cluster *cluster, ringmc_error *cause);

/* discovery_reply.c: "VERSION\nHOST|IP|PORT HOST|IP|PORT\n". */

struct ringmc_discovered {
    uint64_t version;
    struct ringmc_buffer list; /* text, with a NUL */
    struct ringmc_buffer ips;  /* a struct ringmc_ip per server */
};

/* Release `found` even after a failure. */
ringmc_status ringmc_discovered_parse(struct ringmc_discovered *found, const char *reply,
                                      size_t length, const ringmc_allocator *allocator,
                                      ringmc_error *error);
void ringmc_discovered_release(struct ringmc_discovered *found, const ringmc_allocator *allocator);

#endif
