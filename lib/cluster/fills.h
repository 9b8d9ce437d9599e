/*
 * The fetches of this client that have missed, by key. Through it a write finds the fills that it
 * makes outdated, and a fill finds the threads that wait for it. The cluster's lock guards it.
 */
#ifndef RINGMC_CLUSTER_FILLS_H
#define RINGMC_CLUSTER_FILLS_H

#include "proto/command.h"
#include "proto/key.h"

#include <stdatomic.h>

struct ringmc_cluster;

enum {
    RINGMC_FILL_BUCKETS = 256
};

enum ringmc_fill_stage {
    RINGMC_FILL_WAITING,
    RINGMC_FILL_RUNNING,
    RINGMC_FILL_OVERTAKEN, /* still running, but the key was written, so it must not store */
    RINGMC_FILL_STORING,
    RINGMC_FILL_TAINTED, /* the key was changed as it stored, and its value may land afterwards */
    RINGMC_FILL_OVER
};

/* What a fill gave, for several threads. The last to have read it frees it. */
struct ringmc_fill_result {
    _Atomic size_t readers;
    ringmc_status status;
    ringmc_item *item;
};

struct ringmc_filler {
    struct ringmc_filler *next;
    enum ringmc_fill_stage stage;
    uint32_t era;
    uint64_t turn;       /* in which it joined, and later that in which its fill began */
    int64_t holds_until; /* others wait for it so long */
    _Atomic(struct ringmc_fill_result *) gift;
    bool came_after_taint; /* of another fill of the key, whose value it must not take */
    uint8_t key_len;
    char key[RINGMC_KEY_MAX]; /* with the namespace */
};

struct ringmc_fills {
    _Atomic uint32_t running; /* those that are neither waiting nor over */
    _Atomic uint32_t tainted;
    uint32_t era; /* a fork begins a new one */
    uint64_t turns;
    _Atomic(struct ringmc_filler *) buckets[RINGMC_FILL_BUCKETS];
};

/* For the router. */

/* A caller's command, with its lifetime, is about to start. It may change its key or all keys. */
void ringmc_fills_overtake(struct ringmc_cluster *cluster, const struct ringmc_command *command);

bool ringmc_fills_find_taint(struct ringmc_cluster *cluster, const struct ringmc_command *command);

/* Whether the command could meet a value that is yet to be taken back. */
static inline bool ringmc_fills_taint(struct ringmc_cluster *cluster,
                                      const struct ringmc_fills *fills,
                                      const struct ringmc_command *command)
{
    return fills->tainted > 0 && ringmc_fills_find_taint(cluster, command);
}

/* For the fetcher, in this order. `filler` is all zeros but for its key. */

void ringmc_fills_join(struct ringmc_cluster *cluster, struct ringmc_filler *filler);

/* With `gives_way`, false if another thread's fill of the key holds at `now`, or has left a gift.
 */
bool ringmc_fills_begin(struct ringmc_cluster *cluster, struct ringmc_filler *filler,
                        bool gives_way, int64_t now, int64_t holds_until);

/* False if it was overtaken. */
bool ringmc_fills_begin_store(struct ringmc_cluster *cluster, struct ringmc_filler *filler);

/* False if it is tainted, which it stays until it leaves. */
bool ringmc_fills_end_store(struct ringmc_cluster *cluster, struct ringmc_filler *filler);

/* `result`, unless NULL, goes to those that were waiting before its fill began. */
void ringmc_fills_leave(struct ringmc_cluster *cluster, struct ringmc_filler *filler,
                        struct ringmc_fill_result *result);

/* In a forked child, where the other threads are gone. */
void ringmc_fills_forget(struct ringmc_fills *fills);

#endif
