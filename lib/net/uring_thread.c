/*
 * Gives each thread its io_uring.
 *
 * When a ring is closed, the kernel interrupts every thread that has used it, some milliseconds
 * later, and an epoll_wait() of the host program fails with EINTR. So a ring is never closed: it
 * serves all clients of its thread and ends with that thread. It has no descriptor either, which
 * a program could close or a child inherit; the kernel knows it by a slot of the thread.
 *
 * Its state is in a page of its own, which outlives any client's allocator. A forked child finds
 * that page all zeros, and so opens a new ring.
 */
#include "net/uring_queue.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

/* From Linux 6.5. */
#ifndef IORING_SETUP_NO_MMAP
#define IORING_SETUP_NO_MMAP (1U << 14)
#define IORING_SETUP_REGISTERED_FD_ONLY (1U << 15)
#define user_addr resv2
#endif

enum {
    /* Deferred work lets the thread sleep through all but the last reply, and interrupts nothing.
     */
    SETUP = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_SUBMIT_ALL,
    LONGEST_TEARDOWN_NS = 250 * 1000 * 1000
};

static pthread_key_t thread_key;
static atomic_bool has_thread_key;

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

static void unmap_page(void *page)
{
    if (page) {
        (void)munmap(page, page_size());
    }
}

/* `on_fork` is for madvise(). NULL on failure. */
static void *map_page(int flags, int fd, off_t offset, int on_fork)
{
    void *page = mmap(NULL, page_size(), PROT_READ | PROT_WRITE, flags, fd, offset);
    if (page == MAP_FAILED) {
        return NULL;
    }
    if (madvise(page, page_size(), on_fork) != 0) {
        unmap_page(page);
        return NULL;
    }
    return page;
}

static void *map_blank_page(int on_fork)
{
    return map_page(MAP_PRIVATE | MAP_ANONYMOUS, -1, 0, on_fork);
}

static void unmap_queues(struct ringmc_uring *uring)
{
    unmap_page(uring->operations);
    unmap_page(uring->rings);
    uring->operations = NULL;
    uring->rings = NULL;
}

/* The kernel drops the ring itself once the thread is gone. */
static void on_thread_end(void *uring)
{
    unmap_queues(uring);
    unmap_page(uring);
}

__attribute__((constructor)) static void make_thread_key(void)
{
    has_thread_key = pthread_key_create(&thread_key, on_thread_end) == 0;
}

/* A plug-in with the static library inside may be unloaded before its threads end. */
__attribute__((destructor)) static void delete_thread_key(void)
{
    if (atomic_exchange(&has_thread_key, false)) {
        (void)pthread_key_delete(thread_key);
    }
}

/* After a ring was made but could not be kept: take the interruption here. */
static void await_teardown(void)
{
    sigset_t none;
    (void)sigemptyset(&none);
    (void)sigtimedwait(&none, NULL, &(struct timespec){.tv_nsec = LONGEST_TEARDOWN_NS});
}

/* These two give the slot, or minus an errno. This one works with a full descriptor table. */
static int open_in_slot(struct ringmc_uring *uring, struct io_uring_params *layout)
{
    uring->operations = map_blank_page(MADV_DONTFORK);
    uring->rings = map_blank_page(MADV_DONTFORK);
    if (!uring->operations || !uring->rings) {
        return -ENOMEM;
    }
    *layout = (struct io_uring_params){.flags = SETUP | IORING_SETUP_NO_MMAP |
                                                IORING_SETUP_REGISTERED_FD_ONLY,
                                       .sq_off.user_addr = (uintptr_t)uring->operations,
                                       .cq_off.user_addr = (uintptr_t)uring->rings};
    const int slot = io_uring_setup(RINGMC_URING_OPERATIONS, layout);
    if (slot == -EBUSY) { /* the program has taken all 16 */
        await_teardown();
    }
    return slot;
}

/* Before Linux 6.5, a ring needs a descriptor until it is mapped and has its slot. */
static int open_by_descriptor(struct ringmc_uring *uring, struct io_uring_params *layout)
{
    /* The kernel may make a ring first, and close it on finding no descriptor free. */
    const int spare = open("/", O_PATH | O_CLOEXEC);
    if (spare < 0) {
        return -errno;
    }
    (void)close(spare);
    *layout = (struct io_uring_params){.flags = SETUP};
    const int fd = io_uring_setup(RINGMC_URING_OPERATIONS, layout);
    if (fd < 0) {
        return fd;
    }
    uring->operations = map_page(MAP_SHARED, fd, IORING_OFF_SQES, MADV_DONTFORK);
    uring->rings = map_page(MAP_SHARED, fd, IORING_OFF_SQ_RING, MADV_DONTFORK);
    struct io_uring_rsrc_update slot = {.offset = UINT32_MAX /* any */, .data = (unsigned)fd};
    const int result = uring->operations && uring->rings
                           ? io_uring_register((unsigned)fd, IORING_REGISTER_RING_FDS, &slot, 1)
                           : -ENOMEM;
    (void)close(fd);
    if (result < 0) {
        unmap_queues(uring);
        await_teardown();
        return result;
    }
    return (int)slot.offset;
}

static void open_ring(struct ringmc_uring *uring)
{
    struct io_uring_params layout;
    int slot = open_in_slot(uring, &layout);
    if (slot == -EINVAL) {
        unmap_queues(uring);
        slot = open_by_descriptor(uring, &layout);
    }
    if (slot < 0) {
        const bool may_pass =
            slot == -ENOMEM || slot == -EAGAIN || slot == -EMFILE || slot == -ENFILE;
        unmap_queues(uring);
        uring->state = may_pass ? RINGMC_URING_UNOPENED : RINGMC_URING_REFUSED;
        return;
    }
    ringmc_uring_lay_out(uring, &layout);
    uring->slot = (unsigned)slot;
    uring->state = RINGMC_URING_OPEN;
}

static struct ringmc_uring *map_state(void)
{
    void *page = map_blank_page(MADV_WIPEONFORK);
    if (page && pthread_setspecific(thread_key, page) != 0) {
        unmap_page(page);
        return NULL;
    }
    return page;
}

struct ringmc_uring *ringmc_uring_of_thread(void)
{
    struct ringmc_uring *uring = has_thread_key ? pthread_getspecific(thread_key) : NULL;
    return uring && uring->state == RINGMC_URING_OPEN ? uring : NULL;
}

struct ringmc_uring *ringmc_uring_open(void)
{
    /* A filter may kill the process for a system call that it does not know. */
    if (!has_thread_key || prctl(PR_GET_SECCOMP, 0, 0, 0, 0) > 0) {
        return NULL;
    }
    struct ringmc_uring *uring = pthread_getspecific(thread_key);
    if (!uring) {
        uring = map_state();
    }
    if (uring && uring->state == RINGMC_URING_UNOPENED) {
        open_ring(uring);
    }
    return ringmc_uring_of_thread();
}
