/* The clock, locks and identity, as the library sees them. */
#include "world/state.h"

#include <errno.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

SIM_SEAM(clock_gettime);
SIM_SEAM(time);
SIM_SEAM(sched_yield);
SIM_SEAM(prctl);
SIM_SEAM(getpid);
SIM_SEAM(pthread_self);
SIM_SEAM(pthread_mutex_init);
SIM_SEAM(pthread_mutex_destroy);
SIM_SEAM(pthread_mutex_lock);
SIM_SEAM(pthread_mutex_trylock);
SIM_SEAM(pthread_mutex_unlock);

enum {
    FIRST_PID = 100,
    NS_PER_LOCK = 20
};

int sim_seam_clock_gettime(clockid_t clock, struct timespec *reading)
{
    sim_before_call();
    const int64_t start = clock == CLOCK_REALTIME ? SIM_UNIX_TIME_AT_START : SIM_UPTIME_AT_START;
    reading->tv_sec = start + sim_world.now / SIM_SECOND;
    reading->tv_nsec = sim_world.now % SIM_SECOND * 1000;
    sim_after_call();
    return 0;
}

time_t sim_seam_time(time_t *copy)
{
    struct timespec reading;
    (void)sim_seam_clock_gettime(CLOCK_REALTIME, &reading);
    if (copy) {
        *copy = reading.tv_sec;
    }
    return reading.tv_sec;
}

int sim_seam_sched_yield(void)
{
    sim_before_call();
    sim_after_call();
    return 0;
}

int sim_seam_prctl(int option, ...)
{
    if (option != PR_GET_SECCOMP) {
        sim_fail("prctl(%d) is not simulated", option);
    }
    return SECCOMP_MODE_FILTER;
}

pid_t sim_seam_getpid(void)
{
    return (pid_t)(FIRST_PID + sim_this_process()->index);
}

/* Real ones are addresses, a stack apart. */
pthread_t sim_seam_pthread_self(void)
{
    return (pthread_t)(sim_this_fiber()->index + 1) * 0x801000;
}

/* It lives in the pthread_mutex_t. */
struct __attribute__((may_alias)) sim_mutex {
    struct sim_fiber *owner;
    struct sim_fiber *waiters;
};

_Static_assert(sizeof(struct sim_mutex) <= sizeof(pthread_mutex_t), "a mutex has room");

int sim_seam_pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    if (attributes) {
        sim_fail("a mutex with attributes is not simulated");
    }
    *(struct sim_mutex *)mutex = (struct sim_mutex){0};
    return 0;
}

int sim_seam_pthread_mutex_destroy(pthread_mutex_t *mutex)
{
    const struct sim_mutex *lock = (struct sim_mutex *)mutex;
    if (lock->owner) {
        sim_fail("a lock is destroyed while fiber %zu holds it", lock->owner->index);
    }
    return 0;
}

static void check_for_deadlock(const struct sim_fiber *self, const struct sim_mutex *lock)
{
    for (; lock && lock->owner; lock = lock->owner->wanted_lock) {
        if (lock->owner == self) {
            sim_fail("deadlock: fiber %zu waits for a lock that waits for it", self->index);
        }
    }
}

/* No holder may wait for the network, so all of this time is a pause or the cost of steps. */
static void wait_for_lock(struct sim_fiber *self, struct sim_mutex *lock)
{
    const int64_t unexcused = sim_world.now - self->excused;
    while (lock->owner) {
        check_for_deadlock(self, lock);
        self->wanted_lock = lock;
        self->next_for_lock = lock->waiters;
        lock->waiters = self;
        sim_wait(SIM_NEVER);
        self->wanted_lock = NULL;
    }
    self->excused = sim_world.now - unexcused;
}

static int take_lock(pthread_mutex_t *mutex, bool waits)
{
    struct sim_mutex *lock = (struct sim_mutex *)mutex;
    struct sim_fiber *self = sim_this_fiber();
    sim_charge(self->process, NS_PER_LOCK);
    sim_step(waits ? 0 : 1);
    if (waits) {
        wait_for_lock(self, lock);
    }
    const bool is_free = !lock->owner;
    if (is_free) {
        lock->owner = self;
        self->locks_held++;
    }
    sim_step(0);
    return is_free ? 0 : EBUSY;
}

int sim_seam_pthread_mutex_lock(pthread_mutex_t *mutex)
{
    return take_lock(mutex, true);
}

int sim_seam_pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    return take_lock(mutex, false);
}

int sim_seam_pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    struct sim_mutex *lock = (struct sim_mutex *)mutex;
    struct sim_fiber *self = sim_this_fiber();
    if (lock->owner != self) {
        sim_fail("fiber %zu leaves a lock that it does not hold", self->index);
    }
    sim_step(0);
    self->locks_held--;
    for (struct sim_fiber *waiter = lock->waiters; waiter; waiter = waiter->next_for_lock) {
        sim_wake(waiter);
    }
    *lock = (struct sim_mutex){0};
    sim_step(0);
    return 0;
}
