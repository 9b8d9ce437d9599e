#include "conn/fence.h"

#include "base/memory.h"
#include "net/socket.h"

void ringmc_fence_raise(struct ringmc_wiring *wiring, struct ringmc_server *server, int fd)
{
    struct ringmc_fence *fence = ringmc_allocate(&wiring->options->allocator, 1, sizeof *fence);
    if (!fence) {
        ringmc_socket_abort(fd);
        return;
    }
    /* The kernel would go on resending it, and other processes cannot wait for that to land. */
    if (wiring->options->journal == RINGMC_JOURNAL_SHARED && ringmc_socket_backlog(fd) > 0) {
        ringmc_socket_abort(fd);
        fd = -1;
    } else {
        ringmc_socket_finish(fd);
    }
    *fence = (struct ringmc_fence){.next = wiring->new_fences,
                                   .server = server,
                                   .fd = fd,
                                   .identity = fd >= 0 ? ringmc_socket_identity(fd) : 0};
    server->fences++;
    while (!atomic_compare_exchange_weak(&wiring->new_fences, &fence->next, fence)) {
    }
    ringmc_cluster_want_upkeep(wiring->cluster, 0);
}
