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

static void take_down(const struct ringmc_upkeep *upkeep, struct ringmc_fence **link)
{
    struct ringmc_fence *fence = *link;
    *link = fence->next;
    ringmc_socket_abort(fence->fd);
    fence->server->fences--;
    ringmc_release(&upkeep->wiring->options->allocator, fence);
}

static bool has_ended(struct ringmc_fence *fence, int64_t now)
{
    const enum ringmc_io drained = ringmc_socket_drain(fence->fd);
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
            take_down(upkeep, link);
        } else {
            link = &(*link)->next;
        }
    }
    return upkeep->fences != NULL;
}

static bool has_run_out(struct ringmc_fence *fence, bool answered, int64_t now, int64_t timeout)
{
    /* Between rare steps it may have stood still only because its replies went unread. */
    const bool has_replies = ringmc_socket_drain(fence->fd) != RINGMC_IO_WAIT;
    const size_t backlog = ringmc_socket_backlog(fence->fd);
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
            take_down(upkeep, link);
        } else {
            link = &(*link)->next;
        }
    }
}

void ringmc_fences_count(struct ringmc_upkeep *upkeep)
{
    take_new(upkeep);
    for (const struct ringmc_fence *fence = upkeep->fences; fence; fence = fence->next) {
        fence->server->fences++;
    }
}

void ringmc_fences_close(struct ringmc_upkeep *upkeep)
{
    take_new(upkeep);
    while (upkeep->fences) {
        take_down(upkeep, &upkeep->fences);
    }
}
