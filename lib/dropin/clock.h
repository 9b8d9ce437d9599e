#ifndef DROPIN_CLOCK_H
#define DROPIN_CLOCK_H

#include <stdint.h>
#include <time.h>

/* On a clock that never goes back. Never 0. */
static inline int64_t clock_ms(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000 + 1;
}

#endif
