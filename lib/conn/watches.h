/* The descriptors that a channel waits for. Only connections with work to do have any. */
#ifndef RINGMC_CONN_WATCHES_H
#define RINGMC_CONN_WATCHES_H

#include <poll.h>
#include <ringmc/channel.h>

struct ringmc_conn;

struct ringmc_watches {
    const ringmc_allocator *allocator;
    struct pollfd *descriptors;
    struct ringmc_conn **owners;
    size_t count;
    size_t capacity;
    ringmc_watch_fn *tell; /* an event loop that does the waiting, or NULL */
    void *tell_data;
};

/* No events remove the descriptor. False if memory or the event loop refuses. */
bool ringmc_watches_set(struct ringmc_watches *watches, int fd, short events,
                        struct ringmc_conn *owner);

/* NULL if it is not watched. */
struct ringmc_conn *ringmc_watches_owner(const struct ringmc_watches *watches, int fd);

void ringmc_watches_release(struct ringmc_watches *watches);

#endif
