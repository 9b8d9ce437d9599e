/* A module for LD_PRELOAD, under which the monotonic clock runs a hundred times slower. */
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    SLOWDOWN = 100,
    SECOND_NS = 1000000000
};

int read_slow_clock(clockid_t clock, struct timespec *now) __asm__("clock_gettime");

int read_slow_clock(clockid_t clock, struct timespec *now)
{
    const int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (result == 0 && clock == CLOCK_MONOTONIC) {
        const int64_t ns = ((int64_t)now->tv_sec * SECOND_NS + now->tv_nsec) / SLOWDOWN;
        *now = (struct timespec){.tv_sec = ns / SECOND_NS, .tv_nsec = ns % SECOND_NS};
    }
    return result;
}
