/*
 * Keeps outdated copies from being read. The rule: by the time a write returns, every server that
 * could be asked for the key has either applied it, or has the key as a suspect in its journal. A
 * suspect is deleted before that server is asked about it.
 */
#ifndef RINGMC_CLUSTER_COPIES_H
#define RINGMC_CLUSTER_COPIES_H

#include "cluster/cluster.h"

enum ringmc_copy_state {
    RINGMC_COPY_UNTOUCHED, /* the write never got there */
    RINGMC_COPY_CURRENT,   /* the server applied the write, and may hold the item */
    RINGMC_COPY_GONE,      /* it is known not to hold the item */
    RINGMC_COPY_UNKNOWN,   /* it may or may not have applied the write */
    RINGMC_COPY_PENDING    /* it may apply the write yet, even after later ones */
};

struct ringmc_copy {
    struct ringmc_server *server;
    enum ringmc_copy_state state;
};

/* What became of one write. */
struct ringmc_write {
    struct ringmc_key key;
    const struct ringmc_copy *copies;
    size_t count;
    bool changed; /* false if it certainly left the item as it was */
};

/* Update the journals. Call it before the write's caller hears of the result. */
void ringmc_copies_settle(struct ringmc_cluster *cluster, const struct ringmc_write *write);

/* If the key is a suspect there, true and the time to give to ringmc_copies_deleted(). */
bool ringmc_copies_is_suspect(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              struct ringmc_key key, uint64_t *sent_at);

void ringmc_copies_deleted(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           struct ringmc_key key, uint64_t sent_at);

/* With the lock: suspect the guests with any of `marks`, on all servers. */
void ringmc_copies_recall(const struct ringmc_layout *layout, uint64_t marks);

#endif
