/* Keeps a client's shared state whole across fork(), and notices a fork without a system call. */
#ifndef RINGMC_CLIENT_FORK_GUARD_H
#define RINGMC_CLIENT_FORK_GUARD_H

#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

struct ringmc_cluster;
struct ringmc_fork_entry;

struct ringmc_fork_guard {
    /* The owning process's id, negated while it takes over. */
    _Atomic pid_t *owner;

    /* `owner` is on this page, which the kernel zeroes in a child; without one, it is plain. */
    void *wiped_page;
    _Atomic pid_t plain_owner;

    struct ringmc_fork_entry *entry; /* for the fork handlers; NULL if there was no memory */
};

/* `cluster` is initialised, and outlives the guard. */
void ringmc_fork_guard_init(struct ringmc_fork_guard *guard, struct ringmc_cluster *cluster);
void ringmc_fork_guard_destroy(struct ringmc_fork_guard *guard);

static inline bool ringmc_fork_guard_is_current(const struct ringmc_fork_guard *guard)
{
    const pid_t owner = atomic_load_explicit(guard->owner, memory_order_acquire);
    return guard->wiped_page ? owner > 0 : owner == getpid();
}

/* True for the one thread that is to take over; the others wait here until it has. */
bool ringmc_fork_guard_begin_takeover(struct ringmc_fork_guard *guard);
void ringmc_fork_guard_end_takeover(struct ringmc_fork_guard *guard);

#endif
