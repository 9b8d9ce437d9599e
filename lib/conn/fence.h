/*
 * A write that timed out may still sit in a frozen server's socket buffer, and be applied after
 * the deletes that clean that server. So such a socket is only shut down, and kept as a fence: the
 * server closes its end once it has read everything, and no delete counts until then.
 *
 * On a lane, other threads still need the socket. There the write's orphan counts as the fence.
 *
 * upkeep/fences.c watches them and takes them down.
 */
#ifndef RINGMC_CONN_FENCE_H
#define RINGMC_CONN_FENCE_H

#include "conn/desk.h"

/* Each holds a descriptor. With this many on a server, writes to it wait unsent. */
enum {
    RINGMC_MOST_FENCES = 32
};

struct ringmc_fence {
    struct ringmc_fence *next;
    struct ringmc_server *server;
    int fd; /* -1 if it was reset or a forked child has lost it; then only time takes it down */
    uint64_t identity;
    bool is_inherited;

    /* The upkeep's. */
    size_t backlog;
    int64_t stuck_since; /* while its server answers probes; else 0 */
    int64_t unlisted_since;
};

static inline bool ringmc_orphan_is_fence(const struct ringmc_desk *desk,
                                          const struct ringmc_command *command)
{
    return desk->is_for_threads && ringmc_command_harms_late(command);
}

/* Takes `fd`. From any thread. */
void ringmc_fence_raise(struct ringmc_wiring *wiring, struct ringmc_server *server, int fd);

#endif
