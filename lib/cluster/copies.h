/*
 * Keeps outdated copies from being read. The rule: by the time a write returns, every server that
 * could be asked for the key has either applied it, or has the key as a suspect in its journal. A
 * suspect is deleted before that server is asked about it.
 *
 * A server that had the key under an earlier list could be asked too: as a stand-in, or when that
 * list returns.
 */
#ifndef RINGMC_CLUSTER_COPIES_H
#define RINGMC_CLUSTER_COPIES_H

#include "cluster/cluster.h"

enum ringmc_copy_state {
    RINGMC_COPY_UNTOUCHED, /* the write never got there */
    RINGMC_COPY_CURRENT,   /* the server applied the write, and may hold the item */
    RINGMC_COPY_NONE,      /* it answered, and the write left no item there */
    RINGMC_COPY_UNKNOWN,   /* it may or may not have applied the write */
    RINGMC_COPY_PENDING    /* it may apply the write yet, even after later ones */
};

struct ringmc_copy {
    struct ringmc_server *server;
    enum ringmc_copy_state state;
    uint32_t lifetime_s; /* the longest that it lives; 0 for no limit */
    uint16_t moves;      /* of the server's name, when it answered */
};

/* What became of one write. */
struct ringmc_write {
    struct ringmc_key key;
    const struct ringmc_copy *copies;
    size_t count;
    bool changed; /* false if the copies that it did not reach are still good */
    int64_t ended_by;
    bool knew_of_stand_ins; /* when it began: see ringmc_view_others_stand_ins() */
    bool is_private;        /* no other process is to hear of it */
};

/* Without any, a write matters only to servers that are out. */
static inline bool ringmc_write_has_traces(const struct ringmc_copy *copies, size_t count,
                                           bool changed)
{
    for (size_t i = 0; i < count; i++) {
        changed |= copies[i].state != RINGMC_COPY_UNTOUCHED;
    }
    return changed;
}

/*
 * Update the journals. Call it before the write's caller hears of the result. Returns the ticket
 * that the caller must wait for with journal=shared, or 0.
 */
uint64_t ringmc_copies_settle(struct ringmc_cluster *cluster, const struct ringmc_write *write);

/* Whether the server is a target for `hash`, but no home. */
bool ringmc_copies_stands_in(const struct ringmc_view *view, const struct ringmc_server *server,
                             uint32_t hash);

/*
 * Whether the key has to be deleted before `server` is asked about it, as `view` routes it. If so,
 * `*sent_at` is the time to give to ringmc_copies_deleted().
 */
bool ringmc_copies_is_suspect(struct ringmc_cluster *cluster, const struct ringmc_view *view,
                              struct ringmc_server *server, struct ringmc_key key, int64_t now,
                              uint64_t *sent_at);

/* False spares that call and its lock. */
static inline bool ringmc_copies_may_be_suspect(const struct ringmc_view *view,
                                                const struct ringmc_server *server, int64_t now)
{
    return server->journal.is_dirty ||
           (view->out_count > 0 && now < server->journal.distrust_until);
}

void ringmc_copies_deleted(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           struct ringmc_key key, uint64_t sent_at);

/* A caller has flushed the pool of `generation`. Servers that it lacked are flushed before use. */
void ringmc_copies_flushed(struct ringmc_cluster *cluster, uint32_t generation);

/* Forget the copies on stand-ins and the moves that have expired. Returns when to call again. */
int64_t ringmc_copies_expire(struct ringmc_cluster *cluster, int64_t now);

#endif
