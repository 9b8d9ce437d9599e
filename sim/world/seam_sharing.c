/* What threads that share connections wake each other with: futexes and event descriptors. */
#include "world/seam_sockets.h"

#include <linux/futex.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

SIM_SEAM(syscall);
SIM_SEAM(eventfd);
SIM_SEAM(eventfd_read);
SIM_SEAM(eventfd_write);
SIM_SEAM(pthread_sigmask);
SIM_SEAM(ppoll);

/* It waits for the work of its process's other fibers, so their lost time is excused. */
static void sleep_on(const uint32_t *word, uint32_t seen, const long *instant, uint32_t bits)
{
    struct sim_fiber *self = sim_this_fiber();
    if (*word != seen) {
        return;
    }
    const int64_t began = sim_world.now;
    const int64_t unexcused = began - self->excused;
    const int64_t lost_before = sim_process_lost_time(self->process);
    self->sleeps_on = word;
    self->sleep_bits = bits;
    sim_note_progress();
    sim_wait(sim_later(began, (instant[0] - SIM_UPTIME_AT_START) * SIM_SECOND + instant[1] / 1000));
    self->sleeps_on = NULL;
    const int64_t excused = self->excused + sim_process_lost_time(self->process) - lost_before;
    self->excused = sim_world.now - sim_later(unexcused, sim_world.now - excused);
}

static void wake_on(const uint32_t *word, uint32_t bits)
{
    for (struct sim_fiber *fiber = sim_world.newest_fiber; fiber; fiber = fiber->older) {
        if (fiber->sleeps_on == word && (fiber->sleep_bits & bits) != 0) {
            sim_wake(fiber);
        }
    }
}

long sim_seam_syscall(long number, ...)
{
    if (number != SYS_futex) {
        sim_fail("syscall(%ld) is not simulated", number);
    }
    va_list arguments;
    va_start(arguments, number);
    const uint32_t *word = va_arg(arguments, const uint32_t *);
    const bool sleeps = va_arg(arguments, int) == FUTEX_WAIT_BITSET_PRIVATE;
    const uint32_t seen = va_arg(arguments, uint32_t);
    const long *instant = va_arg(arguments, const long *);
    (void)va_arg(arguments, void *);
    const uint32_t bits = va_arg(arguments, uint32_t);
    va_end(arguments);
    sim_before_call();
    if (sleeps) {
        sleep_on(word, seen, instant, bits);
    } else {
        wake_on(word, bits);
    }
    return sim_end_call(0);
}

int sim_seam_eventfd(unsigned count, int flags)
{
    (void)count;
    (void)flags;
    sim_before_call();
    const struct sim_socket *socket = sim_socket_open();
    return (int)sim_end_call(socket ? socket->fd : -EMFILE);
}

int sim_seam_eventfd_read(int fd, eventfd_t *value)
{
    *value = 1;
    sim_socket_set_ready(sim_begin_call(fd, "eventfd_read"), 0);
    return (int)sim_end_call(0);
}

int sim_seam_eventfd_write(int fd, eventfd_t value)
{
    (void)value;
    sim_socket_set_ready(sim_begin_call(fd, "eventfd_write"), POLLIN);
    return (int)sim_end_call(0);
}

/* There are no signals, but scenes may pause a fiber only where a handler could. */
int sim_seam_pthread_sigmask(int how, const sigset_t *mask, sigset_t *old)
{
    (void)mask;
    if (old) {
        (void)sigemptyset(old);
    }
    sim_before_call();
    sim_this_fiber()->holds_signals = how == SIG_BLOCK;
    return (int)sim_end_call(0);
}

/* A driver that has been replaced may still have descriptors that are closed by now. */
int sim_seam_ppoll(struct pollfd *entries, nfds_t count, const struct timespec *timeout,
                   const sigset_t *mask)
{
    (void)mask;
    struct sim_fiber *self = sim_this_fiber();
    self->holds_signals = false;
    self->may_poll_closed = true;
    sim_before_call();
    const int64_t until = sim_world.now + timeout->tv_sec * SIM_SECOND + timeout->tv_nsec / 1000;
    const int ready = (int)sim_end_call(sim_poll_until(entries, count, until));
    self->may_poll_closed = false;
    self->holds_signals = true;
    return ready;
}
