/*
 * What journal=shared adds to the journals. A suspicion that a write raises also goes into an
 * outbox, which lib/fleet takes to the pool, and those of other processes come back as listed keys.
 */
#ifndef RINGMC_CLUSTER_SHARING_H
#define RINGMC_CLUSTER_SHARING_H

#include "cluster/cluster.h"

enum ringmc_news {
    RINGMC_NEWS_CHANGE,
    RINGMC_NEWS_LATE_WRITE, /* a write of the key may still land there */
    RINGMC_NEWS_LOSS        /* of keys unknown */
};

/* In the outbox, unaligned. The key follows. */
struct ringmc_letter {
    struct ringmc_server *server;
    uint32_t hash;
    uint8_t news; /* enum ringmc_news */
    uint8_t key_len;
};

static inline bool ringmc_is_sharing(const ringmc_options *options)
{
    return options->journal == RINGMC_JOURNAL_SHARED;
}

/* False spares the next call and its lock. */
static inline bool ringmc_sharing_may_list(const struct ringmc_server *server)
{
    return server->shared.is_unread || server->shared.listed.is_dirty;
}

/* Whether another process may have outdated the key there. `*sent_at` is for the next call. */
bool ringmc_sharing_lists(struct ringmc_cluster *cluster, struct ringmc_server *server,
                          struct ringmc_key key, uint64_t *sent_at);

void ringmc_sharing_deleted(struct ringmc_cluster *cluster, struct ringmc_server *server,
                            struct ringmc_key key, uint64_t sent_at);

/* The rest is with the lock. */

static inline uint64_t ringmc_sharing_last_ticket(const struct ringmc_cluster *cluster)
{
    return cluster->shared.outbox_start + cluster->shared.outbox.length;
}

void ringmc_sharing_post(struct ringmc_cluster *cluster, struct ringmc_server *server,
                         enum ringmc_news news, struct ringmc_key key);

/* Trust nothing there until what is in the outbox has been recorded, and the record read again. */
void ringmc_sharing_doubt(struct ringmc_cluster *cluster, struct ringmc_server *server);

/* Label the servers of a layout that is about to be published, and hold calls until a new poll. */
void ringmc_sharing_adopt(struct ringmc_cluster *cluster, const struct ringmc_layout *layout);

#endif
