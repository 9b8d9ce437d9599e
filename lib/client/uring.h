/* Lets a blocking call reach all its servers in one system call, where io_uring is allowed. */
#ifndef RINGMC_CLIENT_URING_H
#define RINGMC_CLIENT_URING_H

#include "net/uring.h"
#include "route/router.h"

#include <pthread.h>

/* All zeros at first. */
struct ringmc_uring_driver {
    bool is_allowed;  /* a sandbox may have come since the thread got its ring */
    int64_t retry_at; /* after a refusal, which may have been a passing shortage */

    /* A ring costs memory and some set-up, so a thread has to earn it. */
    pthread_t last_user;
    uint32_t streak;

    char *replies;
    size_t replies_size;
};

/* Send and wait for the connections that want service. False if they do not suit. */
bool ringmc_uring_driver_try(struct ringmc_uring_driver *driver, struct ringmc_router *router);

void ringmc_uring_driver_release(struct ringmc_uring_driver *driver,
                                 const ringmc_allocator *allocator);

#endif
