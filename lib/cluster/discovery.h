/* Discovery: when to ask the configuration endpoint or DNS, and what to make of the answer. */
#ifndef RINGMC_CLUSTER_DISCOVERY_H
#define RINGMC_CLUSTER_DISCOVERY_H

#include "base/buffer.h"
#include "cluster/outgoing.h"
#include "cluster/roster.h"

/* Enough for the most servers with the longest names. */
enum {
    RINGMC_DISCOVERY_REPLY_MAX = 4 << 20
};

struct ringmc_cluster;

/* What the endpoint said. */
struct ringmc_discovered {
    uint64_t version;
    struct ringmc_buffer list; /* text, with a NUL */
    struct ringmc_buffer ips;  /* a struct ringmc_ip per server */
};

struct ringmc_discovery {
    struct ringmc_server *endpoint; /* or NULL. Never listed, so it gets no data commands. */
    _Atomic bool is_on;             /* there is an endpoint, or a dns+ or dnssrv+ entry */
    _Atomic int64_t next_poll;
    _Atomic uint32_t polls_begun;
    _Atomic uint32_t polls_ended;
    _Atomic uint32_t failures; /* in a row */

    /* From the caller to the upkeep; see discovery_lists.c. */
    _Atomic uint32_t setters; /* calls that are setting the lists */
    _Atomic bool has_offer;
    struct ringmc_roster *offer; /* under the lock; NULL if discovery is to stop */
    bool was_overridden;         /* under the lock: plain lists have been set meanwhile */

    /* The upkeep's. */
    struct ringmc_roster *roster;
    struct ringmc_outgoing outgoing;
    struct ringmc_discovered answer; /* the last that was applied */
    bool has_list;
    bool is_polling;
    int64_t began_at;
    int64_t attended_at;
    int64_t time_left;
    size_t servers_out;
    int64_t ejected_at; /* when that last grew */

    /* Of the last poll that failed. Under the cluster's lock. */
    ringmc_status failure;
    ringmc_error cause;
};

/* After the first ringmc_discovery_set_servers(). */
ringmc_status ringmc_discovery_init(struct ringmc_cluster *cluster, ringmc_error *error);
void ringmc_discovery_destroy(struct ringmc_cluster *cluster);

/* `is_torn` if another thread of the parent was in the middle of the upkeep's step. */
void ringmc_discovery_after_fork(struct ringmc_cluster *cluster, bool is_torn);

/* A server that is out may have been replaced, so polls then come sooner. */
void ringmc_discovery_note_health(struct ringmc_cluster *cluster, size_t servers_out, int64_t now);

/* True if a poll is to begin now. One of the next four calls then ends it. */
bool ringmc_discovery_begin(struct ringmc_cluster *cluster, int64_t now);
void ringmc_discovery_answered(struct ringmc_cluster *cluster, const char *reply, size_t length,
                               int64_t now);
void ringmc_discovery_failed(struct ringmc_cluster *cluster, ringmc_status status,
                             const char *cause, int64_t now);
/* The roster has had a note for each service. */
void ringmc_discovery_looked_up(struct ringmc_cluster *cluster, int64_t now);
/* By a fork, a new list or the client's end. It is no failure, and the next poll is due at once. */
void ringmc_discovery_cancelled(struct ringmc_cluster *cluster);

/* Whether the poll under way has used up the `deadline`, as one that trickles would. */
bool ringmc_discovery_is_overdue(struct ringmc_cluster *cluster, int64_t now);

/* When the upkeep has to look again. */
int64_t ringmc_discovery_next_step(const struct ringmc_cluster *cluster, int64_t now);

ringmc_status ringmc_discovery_last_failure(struct ringmc_cluster *cluster, ringmc_error *cause);

/* discovery_lists.c */

/* The caller's lists, from any thread. With dns+ entries, the old lists serve until the answer. */
ringmc_status ringmc_discovery_set_servers(struct ringmc_cluster *cluster, const char *servers,
                                           const char *previous, ringmc_error *error);

/* With the lock: whether the caller has set lists that the upkeep does not know of yet. */
static inline bool ringmc_discovery_is_outdated(const struct ringmc_discovery *discovery)
{
    return discovery->setters > 0 || discovery->has_offer;
}

/* True if there is now another roster. */
bool ringmc_discovery_take_offer(struct ringmc_cluster *cluster);

/*
 * Make `list`, spelled as by ringmc_servers_text(), the current one, and keep the outgoing one.
 * RINGMC_ECANCELED if discovery is outdated.
 */
ringmc_status ringmc_discovery_apply(struct ringmc_cluster *cluster, const char *list,
                                     const struct ringmc_ip *ips, int64_t now, ringmc_error *error);

/* Drop the outgoing lists whose time is over. */
void ringmc_discovery_expire(struct ringmc_cluster *cluster, int64_t now);

/* discovery_reply.c: "VERSION\nHOST|IP|PORT HOST|IP|PORT\n". */

/* Release `found` even after a failure. */
ringmc_status ringmc_discovered_parse(struct ringmc_discovered *found, const char *reply,
                                      size_t length, const ringmc_allocator *allocator,
                                      ringmc_error *error);
void ringmc_discovered_release(struct ringmc_discovered *found, const ringmc_allocator *allocator);

#endif
