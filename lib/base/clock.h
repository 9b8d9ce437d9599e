/* The clocks. Instants and spans are int64_t microseconds throughout. */
#ifndef RINGMC_BASE_CLOCK_H
#define RINGMC_BASE_CLOCK_H

#include <stdint.h>

#define RINGMC_MS INT64_C(1000)
#define RINGMC_SECOND INT64_C(1000000)
#define RINGMC_NEVER INT64_MAX

/* Monotonic. */
int64_t ringmc_now(void);

/* Seconds since 1970. */
int64_t ringmc_unix_time(void);

/* Microseconds since 1970. */
int64_t ringmc_wall_clock(void);

/* The wait from `now` to `then` as poll() takes it: rounded up, and -1 for never. */
int ringmc_wait_ms(int64_t now, int64_t then);

static inline int64_t ringmc_earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t ringmc_later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

#endif
