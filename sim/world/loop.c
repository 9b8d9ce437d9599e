#include "world/loop.h"

#include "world/descriptor.h"

#include <string.h>

struct sim_loop {
    ringmc_channel *channel;
    struct pollfd *watched;
    size_t count;
    struct pollfd *polled; /* a copy, as processing changes what is watched */
    int64_t timer;
};

static size_t find_watch(const struct sim_loop *loop, int fd)
{
    size_t slot = 0;
    while (slot < loop->count && loop->watched[slot].fd != fd) {
        slot++;
    }
    return slot;
}

static bool watch(void *data, int fd, unsigned events)
{
    struct sim_loop *loop = data;
    (void)sim_socket_find(fd, "watch");
    const size_t slot = find_watch(loop, fd);
    if (events != 0) {
        loop->count += slot == loop->count;
        loop->watched = sim_reserve(loop->watched, loop->count * sizeof *loop->watched);
        const int wanted =
            (events & RINGMC_READABLE ? POLLIN : 0) | (events & RINGMC_WRITABLE ? POLLOUT : 0);
        loop->watched[slot] = (struct pollfd){.fd = fd, .events = (short)wanted};
    } else if (slot < loop->count) {
        loop->watched[slot] = loop->watched[--loop->count];
    }
    return true;
}

static void set_timer(void *data, int timeout_ms)
{
    struct sim_loop *loop = data;
    loop->timer = timeout_ms < 0 ? SIM_NEVER : sim_world.now + timeout_ms * SIM_MS;
}

struct sim_loop *sim_loop_new(ringmc_client *client)
{
    struct sim_loop *loop = sim_allocate(sizeof *loop);
    *loop = (struct sim_loop){.watched = sim_allocate(sizeof *loop->watched), .timer = SIM_NEVER};
    if (ringmc_channel_new(client, watch, set_timer, loop, &loop->channel, NULL) != RINGMC_OK) {
        sim_loop_free(loop);
        return NULL;
    }
    return loop;
}

void sim_loop_free(struct sim_loop *loop)
{
    ringmc_channel_free(loop->channel);
    if (loop->count > 0) {
        sim_fail("a channel that was freed still watches descriptor %d", loop->watched[0].fd);
    }
    sim_release(loop->watched);
    sim_release(loop->polled);
    sim_release(loop);
}

ringmc_channel *sim_loop_channel(const struct sim_loop *loop)
{
    return loop->channel;
}

static void process_ready(const struct sim_loop *loop, const struct pollfd *entry)
{
    if (entry->revents != 0 && find_watch(loop, entry->fd) < loop->count) {
        const unsigned events = (entry->revents & ~POLLOUT ? RINGMC_READABLE : 0U) |
                                (entry->revents & POLLOUT ? RINGMC_WRITABLE : 0U);
        ringmc_channel_process(loop->channel, entry->fd, events);
    }
}

static void process_timer(struct sim_loop *loop)
{
    if (sim_world.now >= loop->timer) {
        loop->timer = SIM_NEVER;
        ringmc_channel_process(loop->channel, -1, 0);
    }
}

void sim_loop_turn(struct sim_loop *loop, int64_t until)
{
    const size_t count = loop->count;
    loop->polled = sim_reserve(loop->polled, count * sizeof *loop->polled);
    memcpy(loop->polled, loop->watched, count * sizeof *loop->polled);
    sim_before_call();
    (void)sim_poll_until(loop->polled, count, until < loop->timer ? until : loop->timer);
    sim_after_call();
    /* libuv runs its timers before its descriptors, and libevent after. */
    const bool is_timer_first = sim_world.now >= loop->timer && sim_one_in(2);
    if (is_timer_first) {
        process_timer(loop);
    }
    for (size_t i = 0; i < count; i++) {
        process_ready(loop, &loop->polled[i]);
    }
    if (!is_timer_first) {
        process_timer(loop);
    }
}

void sim_loop_run(struct sim_loop *loop, int64_t duration)
{
    const int64_t until = sim_from_now(duration);
    do {
        sim_loop_turn(loop, until);
    } while (sim_world.now < until);
}

void sim_loop_drain(struct sim_loop *loop)
{
    while (ringmc_channel_pending(loop->channel) > 0) {
        if (sim_loop_is_idle(loop)) {
            sim_fail("a channel has batches pending, but waits for nothing");
        }
        sim_loop_turn(loop, SIM_NEVER);
    }
}

bool sim_loop_is_idle(const struct sim_loop *loop)
{
    return loop->count == 0 && loop->timer == SIM_NEVER;
}
