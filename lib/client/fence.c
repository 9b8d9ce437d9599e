#include "client/fence.h"

#include "base/clock.h"
#include "base/memory.h"
#include "client/client.h"
#include "net/socket.h"

/* How long a server must have answered probes before its fence is given up. */
enum {
    PATIENCE_IN_TIMEOUTS = 6
};
#define LEAST_PATIENCE RINGMC_SECOND

struct ringmc_fence {
    struct ringmc_fence *next;
    struct ringmc_server *server;
    int fd;
    int64_t answering_since; /* 0 while the server is silent */
};

void ringmc_fence_raise(ringmc_client *client, struct ringmc_server *server, int fd)
{
    struct ringmc_fence *fence = ringmc_allocate(&client->options.allocator, 1, sizeof *fence);
    if (!fence) {
        ringmc_socket_abort(fd);
        return;
    }
    (void)shutdown(fd, SHUT_WR);
    *fence = (struct ringmc_fence){.next = client->tender.new_fences, .server = server, .fd = fd};
    server->fences++;
    while (!atomic_compare_exchange_weak(&client->tender.new_fences, &fence->next, fence)) {
    }
    ringmc_cluster_want_care(&client->cluster, 0);
}

static void take_new(struct ringmc_tender *tender)
{
    struct ringmc_fence *fence = atomic_exchange(&tender->new_fences, NULL);
    while (fence) {
        struct ringmc_fence *next = fence->next;
        fence->next = tender->fences;
        tender->fences = fence;
        fence = next;
    }
}

static void take_down(ringmc_client *client, struct ringmc_fence **link)
{
    struct ringmc_fence *fence = *link;
    *link = fence->next;
    ringmc_socket_abort(fence->fd);
    fence->server->fences--;
    ringmc_release(&client->options.allocator, fence);
}

bool ringmc_fences_check(ringmc_client *client)
{
    take_new(&client->tender);
    for (struct ringmc_fence **link = &client->tender.fences; *link;) {
        if (!(*link)->server->listed || ringmc_socket_drain((*link)->fd)) {
            take_down(client, link);
        } else {
            link = &(*link)->next;
        }
    }
    return client->tender.fences != NULL;
}

static bool has_run_out(struct ringmc_fence *fence, bool answered, int64_t now, int64_t timeout)
{
    if (!answered || fence->answering_since == 0) {
        fence->answering_since = answered ? now : 0;
        return false;
    }
    const int64_t answering_for = now - fence->answering_since;
    return answering_for >= PATIENCE_IN_TIMEOUTS * timeout && answering_for >= LEAST_PATIENCE;
}

void ringmc_fences_probed(ringmc_client *client, const struct ringmc_server *server, bool answered,
                          int64_t now)
{
    for (struct ringmc_fence **link = &client->tender.fences; *link;) {
        if ((*link)->server == server &&
            has_run_out(*link, answered, now, client->options.timeout)) {
            take_down(client, link);
        } else {
            link = &(*link)->next;
        }
    }
}

void ringmc_fences_count(ringmc_client *client)
{
    take_new(&client->tender);
    for (const struct ringmc_fence *fence = client->tender.fences; fence; fence = fence->next) {
        fence->server->fences++;
    }
}

void ringmc_fences_close(ringmc_client *client)
{
    take_new(&client->tender);
    while (client->tender.fences) {
        take_down(client, &client->tender.fences);
    }
}
