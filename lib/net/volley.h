/*
 * Writes to several sockets and the reads of their replies, in one system call and one wake-up,
 * through io_uring. That is half of what a small batch costs otherwise. Nothing is left with the
 * kernel when a call returns.
 */
#ifndef RINGMC_NET_VOLLEY_H
#define RINGMC_NET_VOLLEY_H

#include "net/socket.h"

enum {
    RINGMC_MOST_SHOTS = 32
};

struct ringmc_shot {
    int fd;
    struct iovec request;
    struct iovec reply; /* empty for no read */
    ssize_t sent;       /* these two as from ringmc_socket_send() */
    ssize_t received;
};

/* Only the thread that made it can use it. */
struct ringmc_volley;

/* NULL if the build, the kernel (before 6.1), a sandbox or the memory does not allow it. */
struct ringmc_volley *ringmc_volley_new(const ringmc_allocator *allocator);

/* Accepts NULL. */
void ringmc_volley_free(struct ringmc_volley *volley);

/*
 * Wait until every socket has had something to read, or for `patience` microseconds. False if the
 * volley is of no more use; the results are valid even then.
 */
bool ringmc_volley_fire(struct ringmc_volley *volley, struct ringmc_shot *shots, size_t count,
                        int64_t patience);

#endif
