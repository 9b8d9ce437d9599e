/* A blocking call on a lane. It is not on its thread's stack, so that the thread can leave it. */
#ifndef RINGMC_CLIENT_RIDER_H
#define RINGMC_CLIENT_RIDER_H

#include "route/batch.h"

#include <poll.h>

enum ringmc_rider_mark {
    RINGMC_RIDER_TAKEN = 1, /* its batch is running */
    RINGMC_RIDER_DONE = 2,  /* and is its thread's again */
    RINGMC_RIDER_LEFT = 4,  /* its thread has gone, and the lane gives it back */
};

struct ringmc_rider {
    _Atomic uint32_t marks;
    uint32_t seat; /* in the lane's waiting room */
    struct ringmc_rider *next;
    ringmc_batch *batch;
    int64_t began;
    int64_t deadline;
    bool may_leave_taken; /* it only reads, and `batch` is `single` */

    /* What it waits for when it drives. Its own, as it may be replaced during the wait. */
    struct pollfd *descriptors;
    size_t room;

    ringmc_batch single; /* for the calls that take one key */
};

/* NULL if out of memory. */
struct ringmc_rider *ringmc_rider_borrow(ringmc_client *client);

/* Accepts NULL. */
void ringmc_rider_give_back(ringmc_client *client, struct ringmc_rider *rider);

void ringmc_riders_free_spare(ringmc_client *client);

/* False if out of memory. */
bool ringmc_rider_make_room(struct ringmc_rider *rider, size_t descriptors);

#endif
