/*
 * The state that all of a client's threads share: the view, and each server's health and journal.
 * One lock guards it. Requests to healthy servers never take that lock.
 */
#ifndef RINGMC_CLUSTER_CLUSTER_H
#define RINGMC_CLUSTER_CLUSTER_H

#include "cluster/discovery.h"
#include "cluster/view.h"

#include <pthread.h>

struct ringmc_cluster {
    const ringmc_options *options;
    _Atomic uint32_t generation; /* of `view` */
    _Atomic int64_t next_care;   /* when some server next needs a probe or a clean-up */

    pthread_mutex_t lock;
    struct ringmc_view *view;
    struct ringmc_registry registry;
    struct ringmc_discovery discovery;
    struct ringmc_server *overflowed; /* whose event waits for the lock's release */
};

void ringmc_cluster_init(struct ringmc_cluster *cluster, const ringmc_options *options);
void ringmc_cluster_destroy(struct ringmc_cluster *cluster);

/* Take over from the parent process, in which another thread may have held the lock. */
void ringmc_cluster_after_fork(struct ringmc_cluster *cluster);

/*
 * Servers that stay keep their health and journal. `ips` is NULL, or has one per server. On a
 * failure nothing changes.
 */
ringmc_status ringmc_cluster_set_servers(struct ringmc_cluster *cluster, const char *servers,
                                         const char *previous, const struct ringmc_ip *ips,
                                         ringmc_error *error);

/* The caller releases it. */
struct ringmc_view *ringmc_cluster_view(struct ringmc_cluster *cluster);

/* See that the servers are cared for by `when`. */
void ringmc_cluster_want_care(struct ringmc_cluster *cluster, int64_t when);

/* For the rest of this layer. */

void ringmc_cluster_lock(struct ringmc_cluster *cluster);
void ringmc_cluster_unlock(struct ringmc_cluster *cluster);

/*
 * With the lock: publish a view of `layout`. `recalled` is the marks of the guests that it routes
 * elsewhere, and 0 only if no key leaves a server that is up. False if out of memory.
 */
bool ringmc_cluster_publish(struct ringmc_cluster *cluster, struct ringmc_layout *layout,
                            uint64_t recalled);

/* Without the lock, as the callback may take it. */
void ringmc_cluster_tell(const struct ringmc_cluster *cluster, ringmc_event event,
                         const struct ringmc_server *server, const char *cause);

#endif
