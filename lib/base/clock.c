#include "base/clock.h"

#include <limits.h>
#include <time.h>

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    (void)clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * RINGMC_SECOND + now.tv_nsec / 1000;
}

int64_t ringmc_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t ringmc_wall_clock(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t ringmc_unix_time(void)
{
    return (int64_t)time(NULL);
}

int ringmc_wait_ms(int64_t now, int64_t then)
{
    if (then == RINGMC_NEVER) {
        return -1;
    }
    if (then <= now) {
        return 0;
    }
    return (int)ringmc_earlier((then - now + RINGMC_MS - 1) / RINGMC_MS, INT_MAX);
}
