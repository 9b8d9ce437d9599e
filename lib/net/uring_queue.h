/* A ring's two queues. By hand, as liburing before 2.5 cannot do without a descriptor. */
#ifndef RINGMC_NET_URING_QUEUE_H
#define RINGMC_NET_URING_QUEUE_H

#include "net/uring.h"

#include <liburing.h>
#include <stdatomic.h>

enum {
    RINGMC_URING_OPERATIONS = 2 * RINGMC_MOST_EXCHANGES
};

enum ringmc_uring_state {
    RINGMC_URING_UNOPENED,
    RINGMC_URING_OPEN,
    RINGMC_URING_REFUSED
};

struct ringmc_uring {
    enum ringmc_uring_state state;
    unsigned slot; /* among the thread's registered rings */
    unsigned added;

    /* A page each. */
    struct io_uring_sqe *operations;
    void *rings;

    _Atomic unsigned *operations_head;
    _Atomic unsigned *operations_tail;
    const struct io_uring_cqe *results;
    _Atomic unsigned *results_head;
    _Atomic unsigned *results_tail;
};

/* Find the queues in `uring->rings`. */
void ringmc_uring_lay_out(struct ringmc_uring *uring, const struct io_uring_params *layout);

/* Room for the next operation, of at most RINGMC_URING_OPERATIONS between submissions. */
struct io_uring_sqe *ringmc_uring_add(struct ringmc_uring *uring);

/*
 * Hand over what was added, and wait for `awaited` results, a signal or `patience` microseconds.
 * Returns how many operations the kernel took, from the first on. The others are forgotten.
 */
unsigned ringmc_uring_submit(struct ringmc_uring *uring, unsigned awaited, int64_t patience);

/* False if there is no result. */
bool ringmc_uring_take(struct ringmc_uring *uring, struct io_uring_cqe *result);

#endif
