/*
 * The state that all of a client's threads share: the view, and each server's health and journal.
 * One lock guards it. Requests to healthy servers never take that lock.
 */
#ifndef RINGMC_CLUSTER_CLUSTER_H
#define RINGMC_CLUSTER_CLUSTER_H

#include "cluster/discovery.h"
#include "cluster/fills.h"
#include "cluster/kin.h"
#include "cluster/view.h"
#include "cluster/writes.h"

#include <pthread.h>

struct ringmc_cluster {
    const ringmc_options *options;
    _Atomic uint32_t generation; /* of `view` */
    _Atomic int64_t next_upkeep; /* when a probe, a clean-up or a poll is next due */
    _Atomic int64_t next_expiry; /* of a copy on a stand-in */
    _Atomic int64_t next_name_check;
    _Atomic int64_t next_sweep; /* for idle connections */
    _Atomic bool notes_changes; /* for some server whose name has moved */

    /* Until then other clients may not have discovered the list, and write to a key's old home. */
    _Atomic int64_t list_known_at;

    /* In a forked child: the ejected servers that it has yet to ask, and how long calls wait. */
    _Atomic uint32_t rechecks;
    int64_t rechecks_until;

    /* The callers' flushes, by server. A copy between servers must not carry an item past one. */
    _Atomic uint32_t flushes_begun;
    _Atomic uint32_t flushes_ended;

    struct ringmc_shared shared;
    struct ringmc_pool_gaps gaps;

    pthread_mutex_t lock;
    struct ringmc_view *view;
    struct ringmc_registry registry;
    struct ringmc_budget budget;
    struct ringmc_kin kin;
    struct ringmc_fills fills;
    struct ringmc_discovery discovery;
    struct ringmc_server *overflowed; /* whose event waits for the lock's release */
    int64_t emptied_at;               /* when the last server that was up was ejected */

    struct ringmc_writes writes;
};

/* setup.c. `options` has its values. */
void ringmc_cluster_init(struct ringmc_cluster *cluster, const ringmc_options *options);
void ringmc_cluster_destroy(struct ringmc_cluster *cluster);

/*
 * lists.c. The first list is the current one, and the others are previous ones, newest first, or
 * NULL. Servers that stay keep their health and journal. `ips` is NULL, or has one per current
 * server. On a failure nothing changes.
 */
ringmc_status ringmc_cluster_set_lists(struct ringmc_cluster *cluster, const char *const *lists,
                                       size_t count, const struct ringmc_ip *ips,
                                       ringmc_error *error);

/* The same for discovery: RINGMC_ECANCELED, and no change, if the caller has overtaken it. */
ringmc_status ringmc_cluster_set_found_lists(struct ringmc_cluster *cluster,
                                             const char *const *lists, size_t count,
                                             const struct ringmc_ip *ips, ringmc_error *error);

static inline ringmc_status ringmc_cluster_set_servers(struct ringmc_cluster *cluster,
                                                       const char *servers, const char *previous,
                                                       const struct ringmc_ip *ips,
                                                       ringmc_error *error)
{
    return ringmc_cluster_set_lists(cluster, (const char *const[]){servers, previous}, 2, ips,
                                    error);
}

/* The caller releases it. */
struct ringmc_view *ringmc_cluster_view(struct ringmc_cluster *cluster);

/* Replace `*view` if there is a newer one. True if there was. */
static inline bool ringmc_cluster_update_view(struct ringmc_cluster *cluster,
                                              struct ringmc_view **view)
{
    if ((*view)->generation == cluster->generation) {
        return false;
    }
    ringmc_view_release(*view);
    *view = ringmc_cluster_view(cluster);
    return true;
}

/* See that the upkeep takes a step by `when`. */
void ringmc_cluster_want_upkeep(struct ringmc_cluster *cluster, int64_t when);

/* For the rest of this layer. */

void ringmc_cluster_lock(struct ringmc_cluster *cluster);
void ringmc_cluster_unlock(struct ringmc_cluster *cluster);

/* Without the lock, as the callback may take it. */
void ringmc_cluster_tell(const struct ringmc_cluster *cluster, ringmc_event event,
                         const struct ringmc_server *server, const char *cause);

/* The rest is with the lock. */

/*
 * Publish a view of `layout`, or of the servers' new health. `moves_keys` unless every key stays
 * with its server or leaves one that is out. False if out of memory.
 */
bool ringmc_cluster_publish(struct ringmc_cluster *cluster, struct ringmc_layout *layout,
                            bool moves_keys);

/* Suspect the guests with any of `marks`, on all listed servers. */
void ringmc_cluster_recall(const struct ringmc_cluster *cluster, uint64_t marks);

/* Tell the operator, once an outage. */
void ringmc_cluster_note_overflow(struct ringmc_cluster *cluster, struct ringmc_server *server);

/* One of the server's own keys is a suspect that its journal does not hold. */
void ringmc_cluster_lose_suspect(struct ringmc_cluster *cluster, struct ringmc_server *server);

/* Suspect on `server` all that another journal does, and what that `has_lost`. */
void ringmc_cluster_copy_suspects(struct ringmc_cluster *cluster, const struct ringmc_journal *from,
                                  bool has_lost, struct ringmc_server *server);

#endif
