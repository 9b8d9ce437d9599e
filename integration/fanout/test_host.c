/* What the program around the library may notice of io_uring, and a kernel that is short or old. */
#include "fanout/rounds.h"

#include "net/uring_queue.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    /* The kernel interrupts some 15 ms after a ring is closed. */
    WATCH_MS = 150,
    LONGEST_TEARDOWN_MS = 250,
    FLAGS_OF_6_1 = (1U << 14) - 1
};

static const bool is_old_kernel[] = {false, true};

static struct {
    bool is_old;
    int setup_error;
    unsigned most_taken; /* 0 for all */
    size_t setups;
    size_t entries;
} kernel;

int real_setup(unsigned size, struct io_uring_params *layout) __asm__("__real_io_uring_setup");
int watched_setup(unsigned size, struct io_uring_params *layout) __asm__("__wrap_io_uring_setup");
int real_enter(unsigned ring, unsigned count, unsigned awaited, unsigned flags, sigset_t *how,
               size_t size) __asm__("__real_io_uring_enter2");
int watched_enter(unsigned ring, unsigned count, unsigned awaited, unsigned flags, sigset_t *how,
                  size_t size) __asm__("__wrap_io_uring_enter2");

int watched_setup(unsigned size, struct io_uring_params *layout)
{
    if (kernel.is_old && layout->flags > FLAGS_OF_6_1) {
        return -EINVAL;
    }
    kernel.setups++;
    return kernel.setup_error != 0 ? -kernel.setup_error : real_setup(size, layout);
}

int watched_enter(unsigned ring, unsigned count, unsigned awaited, unsigned flags, sigset_t *how,
                  size_t size)
{
    kernel.entries++;
    return kernel.most_taken > 0 && count > kernel.most_taken
               ? real_enter(ring, kernel.most_taken, 0, flags, how, size)
               : real_enter(ring, count, awaited, flags, how, size);
}

static bool uses_ring(void)
{
    const size_t before = kernel.entries;
    warm_up(NULL);
    return kernel.entries > before;
}

static void start_with_ring(bool is_old)
{
    kernel.is_old = is_old;
    client = make_client(pool->list, NULL);
    ck_assert(uses_ring());
}

static void *free_client(void *unused)
{
    ringmc_client_free(client);
    client = NULL;
    return unused;
}

/* Being stopped and continued interrupts a wait too. SIGCONT is blocked, so that it tells. */
static sigset_t resumed;

static void notice_stops(void)
{
    sigemptyset(&resumed);
    sigaddset(&resumed, SIGCONT);
    pthread_sigmask(SIG_BLOCK, &resumed, NULL);
}

static bool is_interrupted_within(int wait_ms)
{
    const int watcher = epoll_create1(0);
    struct epoll_event event;
    const bool is_interrupted = epoll_wait(watcher, &event, 1, wait_ms) < 0 && errno == EINTR &&
                                sigtimedwait(&resumed, NULL, &(struct timespec){0}) < 0;
    close(watcher);
    return is_interrupted;
}

/* A busy machine may bring the interruption before the wait, so there are several tries. */
static bool closing_a_ring_interrupts(void)
{
    close(real_setup(1, &(struct io_uring_params){0}));
    return is_interrupted_within(WATCH_MS);
}

START_TEST(the_watch_sees_the_kernels_interruption)
{
    wait_until(closing_a_ring_interrupts());
}
END_TEST

START_TEST(freeing_a_client_interrupts_nothing)
{
    start_with_ring(is_old_kernel[_i]);
    free_client(NULL);
    ck_assert(!is_interrupted_within(WATCH_MS));

    start_with_ring(is_old_kernel[_i]);
    run_in_thread(free_client, NULL);
    ck_assert(!is_interrupted_within(WATCH_MS));
    ck_assert_uint_eq(kernel.setups, 1);
}
END_TEST

static void *use_ring_and_show_it(void *pages)
{
    ck_assert(uses_ring());
    struct ringmc_uring *uring = ringmc_uring_of_thread();
    void **page = pages;
    page[0] = uring;
    page[1] = uring->operations;
    page[2] = uring->rings;
    return NULL;
}

START_TEST(a_thread_that_ends_takes_its_ring_along_and_interrupts_nothing)
{
    start_with_ring(is_old_kernel[_i]);
    void *pages[3];
    run_in_thread(use_ring_and_show_it, pages);
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        ck_assert_int_eq(msync(pages[i], 1, MS_ASYNC), -1);
    }
    ck_assert(!is_interrupted_within(WATCH_MS));
    ck_assert(uses_ring());
    ck_assert_uint_eq(kernel.setups, 2);
}
END_TEST

START_TEST(a_reply_to_a_cancelled_read_interrupts_nothing)
{
    int ends[2];
    char reply[8];
    char request[] = "?";
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    struct ringmc_exchange exchange = {
        .fd = ends[0], .request = {request, 1}, .reply = {reply, sizeof reply}};
    ck_assert(ringmc_uring_exchange(ringmc_uring_open(), &exchange, 1, 1000));
    ck_assert_int_eq(exchange.sent, 1);
    ck_assert_int_eq(exchange.received, -EAGAIN);
    ck_assert_int_eq(write(ends[1], "!", 1), 1);
    ck_assert(!is_interrupted_within(WATCH_MS));
    ck_assert_int_eq(recv(ends[0], reply, sizeof reply, MSG_DONTWAIT), 1);
}
END_TEST

static int lowest_free_descriptor(void)
{
    const int fd = open("/dev/null", O_RDONLY);
    close(fd);
    return fd;
}

START_TEST(a_ring_keeps_no_descriptor)
{
    kernel.is_old = is_old_kernel[_i];
    const int before = lowest_free_descriptor();
    ck_assert_ptr_nonnull(ringmc_uring_open());
    ck_assert_int_eq(lowest_free_descriptor(), before);
}
END_TEST

/* Its own ring gets the slot that the parent's ring has in the parent. */
static bool child_is_left_alone(void)
{
    struct io_uring own;
    if (io_uring_queue_init(1, &own, 0) != 0 || io_uring_register_ring_fd(&own) != 1) {
        return false;
    }
    io_uring_prep_nop(io_uring_get_sqe(&own));
    io_uring_smp_store_release(own.sq.ktail, 1);
    return !ringmc_uring_of_thread() && uses_ring() && io_uring_cq_ready(&own) == 0 &&
           !is_interrupted_within(WATCH_MS);
}

START_TEST(a_child_gets_a_ring_of_its_own)
{
    start_with_ring(is_old_kernel[_i]);
    const pid_t child = fork();
    if (child == 0) {
        _exit(child_is_left_alone() ? 0 : 1);
    }
    int status = -1;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
    ck_assert(!is_interrupted_within(WATCH_MS));
    ck_assert(uses_ring());
}
END_TEST

START_TEST(a_full_descriptor_table_does_not_cost_the_ring)
{
    kernel.is_old = is_old_kernel[_i];
    client = make_client(pool->list, NULL);
    run_round();
    struct rlimit usual;
    ck_assert_int_eq(getrlimit(RLIMIT_NOFILE, &usual), 0);
    const struct rlimit full = {(rlim_t)lowest_free_descriptor(), usual.rlim_max};
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &full), 0);
    warm_up(NULL);
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &usual), 0);
    ck_assert(!is_interrupted_within(WATCH_MS));
    wait_until(uses_ring());
}
END_TEST

START_TEST(a_thread_with_no_slot_left_is_not_interrupted)
{
    kernel.is_old = is_old_kernel[_i];
    struct io_uring own;
    ck_assert_int_eq(io_uring_queue_init(1, &own, 0), 0);
    struct io_uring_rsrc_update slot = {.data = (unsigned)own.ring_fd};
    do {
        slot.offset = UINT32_MAX;
    } while (io_uring_register((unsigned)own.ring_fd, IORING_REGISTER_RING_FDS, &slot, 1) == 1);
    const int64_t began = now_ms();
    ck_assert_ptr_null(ringmc_uring_open());
    /* On a machine too slow for the library's wait, nothing is promised. */
    const bool gave_up = now_ms() - began >= LONGEST_TEARDOWN_MS;
    ck_assert(gave_up || !is_interrupted_within(WATCH_MS));
}
END_TEST

START_TEST(a_shortage_passes)
{
    kernel.setup_error = ENOMEM;
    client = make_client(pool->list, NULL);
    ck_assert(!uses_ring());
    ck_assert_uint_gt(kernel.setups, 0);
    kernel.setup_error = 0;
    wait_until(uses_ring());
}
END_TEST

START_TEST(a_kernel_that_forbids_rings_is_asked_once)
{
    kernel.setup_error = EPERM;
    ck_assert_ptr_null(ringmc_uring_open());
    ck_assert_ptr_null(ringmc_uring_open());
    ck_assert_uint_eq(kernel.setups, 1);
}
END_TEST

/* Some of the writes, or all of them and one of the reads. */
static const unsigned parts[] = {SERVERS - 1, SERVERS + 1};

START_TEST(what_the_kernel_does_not_take_is_sent_once)
{
    start_with_ring(false);
    kernel.most_taken = parts[_i];
    ck_assert(uses_ring());
    kernel.most_taken = 0;
    wait_until(uses_ring());
}
END_TEST

START_TEST(a_new_client_heeds_a_sandbox_that_came_after_the_ring)
{
    start_with_ring(false);
    free_client(NULL);
    struct sock_filter allow_all = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    ck_assert_int_eq(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    ck_assert_int_eq(
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &allow_all}), 0);
    client = make_client(pool->list, NULL);
    ck_assert(!uses_ring());
}
END_TEST

START_TEST(batches_do_without_a_ring)
{
    client = make_client(pool->list, NULL);
    ck_assert(!uses_ring());
}
END_TEST

/* Not through the library, or a fault in it could pass for a system without io_uring. */
static bool kernel_has_rings(void)
{
    struct io_uring_params layout = {.flags =
                                         IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN};
    /* It stays open, as closing it would interrupt the runner. */
    return prctl(PR_GET_SECCOMP, 0, 0, 0, 0) <= 0 && real_setup(1, &layout) >= 0;
}

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_pool_for_test, stop_all);
    tcase_add_checked_fixture(tests, notice_stops, NULL);
    if (!kernel_has_rings()) {
        tcase_add_test(tests, batches_do_without_a_ring);
        return;
    }
    tcase_add_test(tests, the_watch_sees_the_kernels_interruption);
    add_table_test(tests, freeing_a_client_interrupts_nothing, is_old_kernel);
    add_table_test(tests, a_thread_that_ends_takes_its_ring_along_and_interrupts_nothing,
                   is_old_kernel);
    tcase_add_test(tests, a_reply_to_a_cancelled_read_interrupts_nothing);
    add_table_test(tests, a_ring_keeps_no_descriptor, is_old_kernel);
    add_table_test(tests, a_child_gets_a_ring_of_its_own, is_old_kernel);
    add_table_test(tests, a_full_descriptor_table_does_not_cost_the_ring, is_old_kernel);
    add_table_test(tests, a_thread_with_no_slot_left_is_not_interrupted, is_old_kernel);
    tcase_add_test(tests, a_shortage_passes);
    tcase_add_test(tests, a_kernel_that_forbids_rings_is_asked_once);
    add_table_test(tests, what_the_kernel_does_not_take_is_sent_once, parts);
    tcase_add_test(tests, a_new_client_heeds_a_sandbox_that_came_after_the_ring);
}
