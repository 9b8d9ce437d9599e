/*
 * Writes to several sockets and the reads of their replies, in one system call and one wake-up,
 * through io_uring. That is half of what a small batch costs otherwise. Nothing is left with the
 * kernel when a call returns.
 */
#ifndef RINGMC_NET_URING_H
#define RINGMC_NET_URING_H

#include "net/socket.h"

enum {
    RINGMC_MOST_EXCHANGES = 32
};

struct ringmc_exchange {
    int fd;
    struct iovec request;
    struct iovec reply; /* empty for no read */
    ssize_t sent;       /* these two as from ringmc_socket_send() */
    ssize_t received;
};

/* It belongs to one thread, and ends with it. */
struct ringmc_uring;

/* NULL until ringmc_uring_open() has succeeded in this thread of this process. */
struct ringmc_uring *ringmc_uring_of_thread(void);

/*
 * The thread's ring, made if need be. NULL if the build, the kernel (before 6.1), a sandbox or the
 * memory does not allow it now. Asking again is cheap, and may succeed.
 */
struct ringmc_uring *ringmc_uring_open(void);

/*
 * Wait until every socket has had something to read, or for `patience` microseconds. False if the
 * kernel did not take it all; the results are valid even then.
 */
bool ringmc_uring_exchange(struct ringmc_uring *uring, struct ringmc_exchange *exchanges,
                           size_t count, int64_t patience);

#endif
