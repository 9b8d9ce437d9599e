#include "net/uring_queue.h"

#include "base/clock.h"

enum {
    OPERATIONS = RINGMC_URING_OPERATIONS,
    RESULTS = 2 * OPERATIONS
};

static void *at(void *base, size_t offset)
{
    return (char *)base + offset;
}

void ringmc_uring_lay_out(struct ringmc_uring *uring, const struct io_uring_params *layout)
{
    uring->operations_head = at(uring->rings, layout->sq_off.head);
    uring->operations_tail = at(uring->rings, layout->sq_off.tail);
    uring->results = at(uring->rings, layout->cq_off.cqes);
    uring->results_head = at(uring->rings, layout->cq_off.head);
    uring->results_tail = at(uring->rings, layout->cq_off.tail);
    unsigned *order = at(uring->rings, layout->sq_off.array);
    for (unsigned i = 0; i < OPERATIONS; i++) {
        order[i] = i;
    }
}

static unsigned peek(const _Atomic unsigned *position)
{
    return atomic_load_explicit(position, memory_order_acquire);
}

struct io_uring_sqe *ringmc_uring_add(struct ringmc_uring *uring)
{
    return &uring->operations[(peek(uring->operations_head) + uring->added++) % OPERATIONS];
}

unsigned ringmc_uring_submit(struct ringmc_uring *uring, unsigned awaited, int64_t patience)
{
    const struct __kernel_timespec wait = {patience / RINGMC_SECOND,
                                           patience % RINGMC_SECOND * 1000};
    struct io_uring_getevents_arg how = {.ts = (uintptr_t)&wait};
    const unsigned head = peek(uring->operations_head);
    /* The kernel looks only during the call, so the tail may step back over what it left. */
    atomic_store_explicit(uring->operations_tail, head + uring->added, memory_order_release);
    (void)io_uring_enter2(uring->slot, uring->added, awaited,
                          IORING_ENTER_GETEVENTS | IORING_ENTER_EXT_ARG |
                              IORING_ENTER_REGISTERED_RING,
                          (void *)&how, sizeof how);
    uring->added = 0;
    return peek(uring->operations_head) - head;
}

bool ringmc_uring_take(struct ringmc_uring *uring, struct io_uring_cqe *result)
{
    const unsigned head = peek(uring->results_head);
    if (head == peek(uring->results_tail)) {
        return false;
    }
    *result = uring->results[head % RESULTS];
    atomic_store_explicit(uring->results_head, head + 1, memory_order_release);
    return true;
}
