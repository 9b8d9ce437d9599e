#include "net/bell.h"

#include "base/clock.h"
#include "base/memory.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <time.h>

int ringmc_bell_open(void)
{
    return eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
}

void ringmc_bell_ring(int bell)
{
    (void)eventfd_write(bell, 1);
}

void ringmc_bell_silence(int bell)
{
    eventfd_t rings = 0;
    (void)eventfd_read(bell, &rings);
}

void ringmc_signals_hold(sigset_t *usual)
{
    /* The kernel kills a process that holds one of these when it is raised. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
    sigset_t held;
    (void)sigfillset(&held);
    for (size_t i = 0; i < RINGMC_COUNT_OF(faults); i++) {
        (void)sigdelset(&held, faults[i]);
    }
    (void)pthread_sigmask(SIG_BLOCK, &held, usual);
}

void ringmc_signals_restore(const sigset_t *usual)
{
    (void)pthread_sigmask(SIG_SETMASK, usual, NULL);
}

int ringmc_poll_with_signals(struct pollfd *descriptors, size_t count, int64_t duration,
                             const sigset_t *usual)
{
    const struct timespec timeout = {.tv_sec = (time_t)(duration / RINGMC_SECOND),
                                     .tv_nsec = (long)(duration % RINGMC_SECOND * 1000)};
    const int ready = ppoll(descriptors, count, &timeout, usual);
    return ready >= 0 ? ready : errno == EINTR ? 0 : -errno;
}
