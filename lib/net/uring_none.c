/* For builds without liburing. */
#include "net/uring.h"

struct ringmc_uring *ringmc_uring_new(const ringmc_allocator *allocator)
{
    (void)allocator;
    return NULL;
}

void ringmc_uring_free(struct ringmc_uring *uring)
{
    (void)uring;
}

bool ringmc_uring_exchange(struct ringmc_uring *uring, struct ringmc_exchange *exchanges,
                           size_t count, int64_t patience)
{
    (void)uring;
    (void)exchanges;
    (void)count;
    (void)patience;
    return false;
}
