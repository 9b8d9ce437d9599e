#include "client/uring.h"

#include "base/clock.h"
#include "base/memory.h"

enum {
    EARNING_STREAK = 8,
    /* With its part of the scratch buffer, so that an idle connection stays under 64 KB. */
    MEMORY_PER_CONN = 56 * 1024,
    MOST_REPLY_MEMORY = 512 * 1024
};

/* The number of connections, or 0 unless each is ready for a plain request and its reply. */
static size_t count_suitable(const struct ringmc_desk *desk)
{
    size_t count = 0;
    for (const struct ringmc_conn *conn = desk->to_service; conn; conn = conn->next_to_service) {
        if (conn->first && (!ringmc_link_can_wait(&conn->link) || ringmc_conn_has_in_flight(conn) ||
                            ++count > RINGMC_MOST_EXCHANGES)) {
            return 0;
        }
    }
    return count;
}

static void pause_use(struct ringmc_uring_driver *driver, int64_t now)
{
    driver->is_allowed = false;
    driver->retry_at = now + RINGMC_SECOND;
}

static struct ringmc_uring *find_uring(struct ringmc_uring_driver *driver, int64_t now)
{
    struct ringmc_uring *uring = driver->is_allowed ? ringmc_uring_of_thread() : NULL;
    if (uring) {
        return uring;
    }
    const pthread_t self = pthread_self();
    const bool is_same = driver->streak > 0 && pthread_equal(driver->last_user, self);
    driver->streak = is_same ? driver->streak + 1 : 1;
    driver->last_user = self;
    if (driver->streak < EARNING_STREAK) {
        return NULL;
    }
    driver->streak = 0;
    driver->is_allowed = true;
    uring = ringmc_uring_open();
    if (!uring) {
        pause_use(driver, now);
    }
    return uring;
}

static bool has_reply_memory(struct ringmc_uring_driver *driver, const ringmc_allocator *allocator,
                             size_t count)
{
    const size_t allowed = count * MEMORY_PER_CONN - RINGMC_SCRATCH_SIZE;
    const size_t size = allowed < MOST_REPLY_MEMORY ? allowed : MOST_REPLY_MEMORY;
    if (driver->replies_size < size) {
        ringmc_release(allocator, driver->replies);
        /* Zeroed, as valgrind does not see the kernel fill it. */
        driver->replies = ringmc_allocate_zeroed(allocator, size, 1);
        driver->replies_size = driver->replies ? size : 0;
    }
    return driver->replies != NULL;
}

struct round {
    struct ringmc_conn *conns[RINGMC_MOST_EXCHANGES];
    struct ringmc_exchange exchanges[RINGMC_MOST_EXCHANGES];
    size_t count;
};

static void load(const struct ringmc_uring_driver *driver, struct ringmc_desk *desk,
                 struct round *round, size_t most)
{
    const size_t reply_room = driver->replies_size / most;
    char *next = desk->scratch;
    round->count = 0;
    for (struct ringmc_conn *conn = desk->to_service; conn && round->count < most;
         conn = conn->next_to_service) {
        if (!conn->first || !ringmc_conn_prepare(conn, next)) {
            continue;
        }
        const struct iovec request = conn->out[RINGMC_OUT_HEAD];
        /* A server that has only part of a request will not answer. */
        const bool is_whole = !ringmc_conn_is_writing_value(conn);
        char *reply = driver->replies + round->count * reply_room;
        round->conns[round->count] = conn;
        round->exchanges[round->count++] = (struct ringmc_exchange){
            .fd = conn->link.fd, .request = request, .reply = {reply, is_whole ? reply_room : 0}};
        next += request.iov_len;
    }
}

static void take_results(const struct round *round)
{
    for (size_t i = 0; i < round->count; i++) {
        const struct ringmc_exchange *exchange = &round->exchanges[i];
        if (ringmc_conn_was_written(round->conns[i], exchange->sent)) {
            ringmc_conn_was_read(round->conns[i], exchange->reply, exchange->received);
        }
    }
}

static bool suits(const struct ringmc_router *router)
{
    const ringmc_options *options = router->options;
    const struct ringmc_desk *desk = &router->group.desk;
    const ringmc_batch *batch = router->first;
    const bool may_wait =
        options->replicas == 1 || ringmc_tempo_threshold(options) >= RINGMC_READ_SLICE;
    return options->io_uring && may_wait && desk->watches.count == 0 && !desk->ended.first &&
           batch->request_bytes * options->replicas <= RINGMC_SCRATCH_SIZE - RINGMC_ENCODER_ROOM &&
           ringmc_earlier(batch->deadline - desk->now, options->timeout) >= 2 * RINGMC_READ_SLICE;
}

bool ringmc_uring_driver_try(struct ringmc_uring_driver *driver, struct ringmc_router *router)
{
    const ringmc_allocator *allocator = &router->options->allocator;
    struct ringmc_desk *desk = &router->group.desk;
    const size_t count = desk->now >= driver->retry_at && suits(router) ? count_suitable(desk) : 0;
    struct ringmc_uring *uring = count >= 2 ? find_uring(driver, desk->now) : NULL;
    if (!uring || !has_reply_memory(driver, allocator, count)) {
        return false;
    }
    struct round round;
    load(driver, desk, &round, count);
    if (round.count == 0) {
        return false;
    }
    /* After one slice, the replies that have come no longer wait for those that have not. */
    if (!ringmc_uring_exchange(uring, round.exchanges, round.count, RINGMC_READ_SLICE)) {
        pause_use(driver, desk->now);
    }
    take_results(&round);
    return true;
}

void ringmc_uring_driver_release(struct ringmc_uring_driver *driver,
                                 const ringmc_allocator *allocator)
{
    ringmc_release(allocator, driver->replies);
}
