#include "net/uring.h"

#include "base/clock.h"
#include "base/memory.h"

#include <errno.h>
#include <liburing.h>
#include <sys/prctl.h>

struct ringmc_uring {
    const ringmc_allocator *allocator;
    struct io_uring ring;
};

struct ringmc_uring *ringmc_uring_new(const ringmc_allocator *allocator)
{
    /* A filter may kill the process for a system call that it does not know. */
    if (prctl(PR_GET_SECCOMP, 0, 0, 0, 0) > 0) {
        return NULL;
    }
    struct ringmc_uring *uring = ringmc_allocate(allocator, 1, sizeof *uring);
    /* Deferred work is what lets the thread sleep through all but the last reply. */
    const unsigned flags =
        IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_SUBMIT_ALL;
    if (!uring || io_uring_queue_init(2 * RINGMC_MOST_EXCHANGES, &uring->ring, flags) != 0) {
        ringmc_release(allocator, uring);
        return NULL;
    }
    uring->allocator = allocator;
    return uring;
}

void ringmc_uring_free(struct ringmc_uring *uring)
{
    if (uring) {
        io_uring_queue_exit(&uring->ring);
        ringmc_release(uring->allocator, uring);
    }
}

/* Each operation carries the place for its result. Returns how many there are. */
static unsigned load(struct io_uring *ring, struct ringmc_exchange *exchanges, size_t count)
{
    for (struct ringmc_exchange *exchange = exchanges; exchange < exchanges + count; exchange++) {
        struct io_uring_sqe *send = io_uring_get_sqe(ring);
        io_uring_prep_send(send, exchange->fd, exchange->request.iov_base,
                           exchange->request.iov_len, MSG_DONTWAIT | MSG_NOSIGNAL);
        io_uring_sqe_set_data(send, &exchange->sent);
        exchange->sent = -EAGAIN;
        exchange->received = -EAGAIN;
    }
    for (struct ringmc_exchange *exchange = exchanges; exchange < exchanges + count; exchange++) {
        if (exchange->reply.iov_len > 0) {
            struct io_uring_sqe *receive = io_uring_get_sqe(ring);
            io_uring_prep_recv(receive, exchange->fd, exchange->reply.iov_base,
                               exchange->reply.iov_len, 0);
            io_uring_sqe_set_data(receive, &exchange->received);
        }
    }
    return io_uring_sq_ready(ring);
}

static unsigned collect(struct io_uring *ring)
{
    unsigned count = 0;
    for (struct io_uring_cqe *done = NULL;
         io_uring_cq_ready(ring) > 0 && io_uring_peek_cqe(ring, &done) == 0; count++) {
        ssize_t *result = io_uring_cqe_get_data(done);
        if (result && done->res != -ECANCELED && done->res != -EINTR) {
            *result = done->res;
        }
        io_uring_cqe_seen(ring, done);
    }
    return count;
}

/* The reads that are still waiting hold the caller's buffers, so this sees each one end. */
static void call_off(struct io_uring *ring, unsigned open)
{
    struct io_uring_sqe *cancel = io_uring_get_sqe(ring);
    io_uring_prep_cancel(cancel, NULL, IORING_ASYNC_CANCEL_ANY);
    io_uring_sqe_set_data(cancel, NULL);
    for (open++; open > 0; open -= collect(ring)) {
        (void)io_uring_submit_and_wait(ring, open);
    }
}

bool ringmc_uring_exchange(struct ringmc_uring *uring, struct ringmc_exchange *exchanges,
                           size_t count, int64_t patience)
{
    struct io_uring *ring = &uring->ring;
    const unsigned loaded = load(ring, exchanges, count);
    struct __kernel_timespec wait = {patience / RINGMC_SECOND, patience % RINGMC_SECOND * 1000};
    struct io_uring_cqe *first = NULL;
    (void)io_uring_submit_and_wait_timeout(ring, &first, loaded, &wait, NULL);

    /* The kernel takes none from another thread, and may take only some without memory. */
    const unsigned refused = io_uring_sq_ready(ring);
    const unsigned open = loaded - refused - collect(ring);
    if (open > 0) {
        call_off(ring, open + refused);
    }
    return refused == 0;
}
