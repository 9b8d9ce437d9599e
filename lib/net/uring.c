#include "base/clock.h"
#include "net/uring_queue.h"

#include <errno.h>

/* Each operation carries the place for its result. Returns how many there are. */
static unsigned load(struct ringmc_uring *uring, struct ringmc_exchange *exchanges, size_t count)
{
    unsigned loaded = 0;
    for (struct ringmc_exchange *exchange = exchanges; exchange < exchanges + count; exchange++) {
        struct io_uring_sqe *send = ringmc_uring_add(uring);
        io_uring_prep_send(send, exchange->fd, exchange->request.iov_base,
                           exchange->request.iov_len, MSG_DONTWAIT | MSG_NOSIGNAL);
        io_uring_sqe_set_data(send, &exchange->sent);
        exchange->sent = -EAGAIN;
        exchange->received = -EAGAIN;
        loaded++;
    }
    for (struct ringmc_exchange *exchange = exchanges; exchange < exchanges + count; exchange++) {
        if (exchange->reply.iov_len > 0) {
            struct io_uring_sqe *receive = ringmc_uring_add(uring);
            io_uring_prep_recv(receive, exchange->fd, exchange->reply.iov_base,
                               exchange->reply.iov_len, 0);
            io_uring_sqe_set_data(receive, &exchange->received);
            loaded++;
        }
    }
    return loaded;
}

static unsigned collect(struct ringmc_uring *uring)
{
    unsigned count = 0;
    for (struct io_uring_cqe done; ringmc_uring_take(uring, &done); count++) {
        ssize_t *result = io_uring_cqe_get_data(&done);
        if (result && done.res != -ECANCELED && done.res != -EINTR) {
            *result = done.res;
        }
    }
    return count;
}

/* The reads that are still waiting hold the caller's buffers, so this sees each one end. */
static void call_off(struct ringmc_uring *uring, unsigned open)
{
    for (bool is_asked = false; open > 0; open -= collect(uring)) {
        if (!is_asked) {
            struct io_uring_sqe *cancel = ringmc_uring_add(uring);
            io_uring_prep_cancel(cancel, NULL, IORING_ASYNC_CANCEL_ANY);
            io_uring_sqe_set_data(cancel, NULL);
        }
        if (ringmc_uring_submit(uring, open + !is_asked, RINGMC_SECOND) > 0) {
            is_asked = true;
            open++;
        }
    }
}

bool ringmc_uring_exchange(struct ringmc_uring *uring, struct ringmc_exchange *exchanges,
                           size_t count, int64_t patience)
{
    const unsigned loaded = load(uring, exchanges, count);
    const unsigned taken = ringmc_uring_submit(uring, loaded, patience);
    call_off(uring, taken - collect(uring));
    return taken == loaded;
}
