#include "client/fork_guard.h"

#include "base/clock.h"
#include "cluster/forks.h"

#include <sched.h>
#include <sys/mman.h>

/* On a page of its own, so that the list does not run through the callers' allocators. */
struct ringmc_fork_entry {
    struct ringmc_fork_entry *next;
    struct ringmc_fork_entry **link; /* that points to it */
    const struct ringmc_fork_guard *guard;
    struct ringmc_cluster *cluster;
    bool holds_cluster;
};

/* Global, as fork handlers take no argument. */
static struct ringmc_fork_entry *entries;
static _Atomic pid_t list_holder;

/* By process id, so that it is free in a child whose fork ran no handlers. */
static void lock_list(void)
{
    const pid_t self = getpid();
    while (atomic_exchange(&list_holder, self) == self) {
        (void)sched_yield();
    }
}

static void unlock_list(void)
{
    list_holder = 0;
}

/* Not for ever: the holder may be this very thread, or need an allocator that is locked for the
 * fork. */
static bool hold(struct ringmc_cluster *cluster)
{
    const int64_t give_up_at = ringmc_now() + 2 * RINGMC_SECOND;
    while (!ringmc_cluster_hold_for_fork(cluster)) {
        if (ringmc_now() >= give_up_at) {
            return false;
        }
        (void)sched_yield();
    }
    return true;
}

static void before_fork(void)
{
    lock_list();
    for (struct ringmc_fork_entry *entry = entries; entry; entry = entry->next) {
        /* One that this process has inherited and never used is as the last fork left it. */
        entry->holds_cluster = ringmc_fork_guard_is_current(entry->guard) && hold(entry->cluster);
    }
}

static void after_fork(void)
{
    for (const struct ringmc_fork_entry *entry = entries; entry; entry = entry->next) {
        if (entry->holds_cluster) {
            ringmc_cluster_release_after_fork(entry->cluster);
        }
    }
    unlock_list();
}

/* With the list locked. The C library drops them again if this library is unloaded. */
static void add_fork_handlers(void)
{
    static bool are_added;
    if (!are_added) {
        are_added = true;
        (void)pthread_atfork(before_fork, after_fork, after_fork);
    }
}

static void *map_page(size_t size)
{
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return page != MAP_FAILED ? page : NULL;
}

static void *map_wiped_page(size_t size)
{
#ifdef MADV_WIPEONFORK
    void *page = map_page(size);
    if (!page || madvise(page, size, MADV_WIPEONFORK) == 0) {
        return page;
    }
    (void)munmap(page, size);
#endif
    (void)size;
    return NULL;
}

static struct ringmc_fork_entry *enter(const struct ringmc_fork_guard *guard,
                                       struct ringmc_cluster *cluster)
{
    struct ringmc_fork_entry *entry = map_page(sizeof *entry);
    if (entry) {
        lock_list();
        add_fork_handlers();
        *entry = (struct ringmc_fork_entry){entries, &entries, guard, cluster, false};
        if (entry->next) {
            entry->next->link = &entry->next;
        }
        entries = entry;
        unlock_list();
    }
    return entry;
}

static void leave(struct ringmc_fork_entry *entry)
{
    lock_list();
    *entry->link = entry->next;
    if (entry->next) {
        entry->next->link = entry->link;
    }
    unlock_list();
    (void)munmap(entry, sizeof *entry);
}

void ringmc_fork_guard_init(struct ringmc_fork_guard *guard, struct ringmc_cluster *cluster)
{
    void *page = map_wiped_page(sizeof *guard->owner);
    guard->wiped_page = page;
    guard->owner = page ? page : &guard->plain_owner;
    *guard->owner = getpid();
    guard->entry = enter(guard, cluster);
}

void ringmc_fork_guard_destroy(struct ringmc_fork_guard *guard)
{
    if (guard->entry) {
        leave(guard->entry);
    }
    if (guard->wiped_page) {
        (void)munmap(guard->wiped_page, sizeof *guard->owner);
    }
}

bool ringmc_fork_guard_begin_takeover(struct ringmc_fork_guard *guard)
{
    const pid_t self = getpid();
    for (pid_t owner = *guard->owner; owner != self; owner = *guard->owner) {
        if (owner != -self && atomic_compare_exchange_strong(guard->owner, &owner, -self)) {
            return true;
        }
        (void)sched_yield();
    }
    return false;
}

void ringmc_fork_guard_end_takeover(struct ringmc_fork_guard *guard)
{
    *guard->owner = getpid();
}
