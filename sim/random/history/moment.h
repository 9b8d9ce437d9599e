/* Simulated time, made fine enough that no two things happen at once. */
#ifndef SIM_RANDOM_MOMENT_H
#define SIM_RANDOM_MOMENT_H

#include <stdbool.h>
#include <stdint.h>

/* A time in microseconds, times MOMENTS_PER_US, plus a count of what came before in that one. */
typedef int64_t moment;

#define MOMENTS_PER_US INT64_C(65536)
#define MILLISECOND INT64_C(1000)
#define SECOND INT64_C(1000000)

/* Later than any time or moment, yet safe to add to. */
#define FOREVER (INT64_MAX / 2)

struct span {
    moment from;
    moment to;
};

static inline int64_t time_of(moment at)
{
    return at / MOMENTS_PER_US;
}

static inline moment moments(int64_t duration)
{
    return duration * MOMENTS_PER_US;
}

static inline double in_ms(int64_t duration)
{
    return (double)duration / (double)MILLISECOND;
}

static inline bool overlap(struct span a, struct span b)
{
    return a.from <= b.to && b.from <= a.to;
}

static inline int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline int64_t smaller(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

#endif
