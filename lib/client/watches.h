/* The descriptors that a channel waits for. Only connections with work to do have any. */
#ifndef RINGMC_CLIENT_WATCHES_H
#define RINGMC_CLIENT_WATCHES_H

#include <poll.h>
#include <ringmc/common.h>

struct ringmc_conn;

struct ringmc_watches {
    const ringmc_allocator *allocator;
    struct pollfd *descriptors;
    struct ringmc_conn **owners;
    size_t count;
    size_t capacity;
};

/* No events remove the descriptor. False if out of memory. */
bool ringmc_watches_set(struct ringmc_watches *watches, int fd, short events,
                        struct ringmc_conn *owner);

void ringmc_watches_release(struct ringmc_watches *watches);

#endif
