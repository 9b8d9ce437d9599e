#include "upkeep/fences.h"

#include "base/memory.h"
#include "conn/fence.h"

/* How long a fence must have been stuck before it is given up. */
enum {
    PATIENCE_IN_TIMEOUTS = 6
};
#define LEAST_PATIENCE RINGMC_SECOND

/* A server that has left the list is not probed, but may be put back. */
#define PATIENCE_WHEN_UNLISTED (60 * RINGMC_SECOND)

static void take_new(struct ringmc_upkeep *upkeep)
{
    struct ringmc_fence *fence = atomic_exchange(&upkeep->wiring->new_fences, NULL);
    while (fence) {
        struct ringmc_fence *next = fence->next;
        fence->next = upkeep->fences;
        upkeep->fences = fence;
        fence = next;
    }
}

static bool has_socket(struct ringmc_fence *fence)
{
    if (fence->is_inherited && fence->fd >= 0 &&
        !ringmc_socket_is_still(fence->fd, fence->identity)) {
        fence->fd = -1;
    }
    return fence->fd >= 0;
}

static enum ringmc_io drain(struct ringmc_fence *fence)
{
    const enum ringmc_io io = has_socket(fence) ? ringmc_socket_drain(fence->fd) : RINGMC_IO_WAIT;
    fence->server->crowd.stirrings += io != RINGMC_IO_WAIT;
    return io;
}

static void take_down(const struct ringmc_upkeep *upkeep, struct ringmc_fence **link,
                      void (*end)(int fd))
{
    struct ringmc_fence *fence = *link;
    *link = fence->next;
    if (has_socket(fence)) {
        end(fence->fd);
    }
    fence->server->fences--;
    ringmc_release(&upkeep->wiring->options->allocator, fence);
}

static bool has_ended(struct ringmc_fence *fence, int64_t now)
{
    const enum ringmc_io drained = drain(fence);
    if (drained == RINGMC_IO_DONE) {
        fence->stuck_since = 0;
    }
    if (fence->server->listed) {
        fence->unlisted_since = 0;
    } else if (fence->unlisted_since == 0) {
        fence->unlisted_since = now;
        fence->stuck_since = 0;
    }
    return drained == RINGMC_IO_CLOSED ||
           (fence->unlisted_since != 0 && now - fence->unlisted_since >= PATIENCE_WHEN_UNLISTED);
}

bool ringmc_fences_check(struct ringmc_upkeep *upkeep, int64_t now)
{
    take_new(upkeep);
    for (struct ringmc_fence **link = &upkeep->fences; *link;) {
        if (has_ended(*link, now)) {
            take_down(upkeep, link, ringmc_socket_abort);
        } else {
            link = &(*link)->next;
        }
    }
    return upkeep->fences != NULL;
}

static bool has_run_out(struct ringmc_fence *fence, bool answered, int64_t now, int64_t timeout)
{
    /* Between rare steps it may have stood still only because its replies went unread. */
    const bool has_replies = drain(fence) != RINGMC_IO_WAIT;
    const size_t backlog = fence->fd >= 0 ? ringmc_socket_backlog(fence->fd) : 0;
    const bool has_moved = has_replies || backlog != fence->backlog;
    fence->backlog = backlog;
    if (!answered || has_moved || fence->stuck_since == 0) {
        fence->stuck_since = answered ? now : 0;
        return false;
    }
    return now - fence->stuck_since >= ringmc_later(PATIENCE_IN_TIMEOUTS * timeout, LEAST_PATIENCE);
}

void ringmc_fences_probed(struct ringmc_upkeep *upkeep, const struct ringmc_server *server,
                          bool answered, int64_t now)
{
    for (struct ringmc_fence **link = &upkeep->fences; *link;) {
        if ((*link)->server == server &&
            has_run_out(*link, answered, now, upkeep->wiring->options->timeout)) {
            take_down(upkeep, link, ringmc_socket_abort);
        } else {
            link = &(*link)->next;
        }
    }
}

static void add_without_socket(struct ringmc_upkeep *upkeep, struct ringmc_server *server)
{
    struct ringmc_fence *fence =
        ringmc_allocate(&upkeep->wiring->options->allocator, 1, sizeof *fence);
    if (fence) {
        *fence = (struct ringmc_fence){.next = upkeep->fences, .server = server, .fd = -1};
        upkeep->fences = fence;
    }
}

void ringmc_fences_inherit(struct ringmc_upkeep *upkeep, bool some_are_lost)
{
    take_new(upkeep);
    for (struct ringmc_server *server = upkeep->wiring->cluster->registry.first; server;
         server = server->next_known) {
        if (some_are_lost && server->fences > 0) {
            add_without_socket(upkeep, server);
        }
        /* The fork may have come between a raising and its count. */
        server->fences = 0;
    }
    for (struct ringmc_fence *fence = upkeep->fences; fence; fence = fence->next) {
        fence->is_inherited = true;
        fence->server->fences++;
    }
}

void ringmc_fences_close(struct ringmc_upkeep *upkeep)
{
    take_new(upkeep);
    while (upkeep->fences) {
        /* The parent may still be waiting for the server to read it. */
        take_down(upkeep, &upkeep->fences,
                  upkeep->fences->is_inherited ? ringmc_socket_close : ringmc_socket_abort);
    }
}
