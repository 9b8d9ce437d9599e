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
    ringmc_socket_finish(fd);
    *fence = (struct ringmc_fence){.next = wiring->new_fences,
                                   .server = server,
                                   .fd = fd,
                                   .identity = ringmc_socket_identity(fd)};
    server->fences++;
    while (!atomic_compare_exchange_weak(&wiring->new_fences, &fence->next, fence)) {
    }
    ringmc_cluster_want_upkeep(wiring->cluster, 0);
}
