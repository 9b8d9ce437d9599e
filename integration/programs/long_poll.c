/*
 * A module for LD_PRELOAD, under which poll() waits a hundred times longer. The system's
 * libmemcached times out by poll() alone, so a slow clock does not make it patient.
 */
#include <poll.h>
#include <stddef.h>
#include <time.h>

enum {
    SLOWDOWN = 100,
    SECOND_MS = 1000,
    MILLISECOND_NS = 1000000
};

int poll_for_longer(struct pollfd *watches, nfds_t count, int timeout_ms) __asm__("poll");

int poll_for_longer(struct pollfd *watches, nfds_t count, int timeout_ms)
{
    const long long longer_ms = (long long)timeout_ms * SLOWDOWN;
    const struct timespec limit = {.tv_sec = longer_ms / SECOND_MS,
                                   .tv_nsec = longer_ms % SECOND_MS * MILLISECOND_NS};
    return ppoll(watches, count, timeout_ms < 0 ? NULL : &limit, NULL);
}
