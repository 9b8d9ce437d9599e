#include "client/fork_guard.h"

#include <sched.h>
#include <sys/mman.h>

static void *map_wiped_page(size_t size)
{
#ifdef MADV_WIPEONFORK
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED) {
        return NULL;
    }
    if (madvise(page, size, MADV_WIPEONFORK) == 0) {
        return page;
    }
    (void)munmap(page, size);
#endif
    (void)size;
    return NULL;
}

void ringmc_fork_guard_init(struct ringmc_fork_guard *guard)
{
    void *page = map_wiped_page(sizeof *guard->owner);
    guard->wiped_page = page;
    guard->owner = page ? page : &guard->plain_owner;
    *guard->owner = getpid();
}

void ringmc_fork_guard_destroy(struct ringmc_fork_guard *guard)
{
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
