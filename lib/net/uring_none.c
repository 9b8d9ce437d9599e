/* For builds without liburing. */
#include "net/uring.h"

struct ringmc_uring *ringmc_uring_of_thread(void)
{
    return NULL;
}

struct ringmc_uring *ringmc_uring_open(void)
{
    return NULL;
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
