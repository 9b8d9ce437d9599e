/* A loop on poll(), which also holds the channel to what it promises its two callbacks. */
#include "loop/loop.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    MOST_WATCHES = 16,
    NO_TIMER = -1
};

struct poller {
    struct pollfd watches[MOST_WATCHES];
    ino_t sockets[MOST_WATCHES];
    size_t count;
    int64_t timer_ms;
    int64_t tick_ms;
    int tick_interval_ms;
};

static ino_t socket_at(int fd)
{
    struct stat about = {0};
    require(fstat(fd, &about) == 0);
    return about.st_ino;
}

static size_t slot_of(const struct poller *poller, int fd)
{
    size_t slot = 0;
    while (slot < poller->count && poller->watches[slot].fd != fd) {
        slot++;
    }
    return slot;
}

/* One that was closed unannounced is gone, or has given its number to another. */
static void check_watched_are_open(const struct poller *poller)
{
    for (size_t slot = 0; slot < poller->count; slot++) {
        require(socket_at(poller->watches[slot].fd) == poller->sockets[slot]);
    }
}

static bool set_watch(void *data, int fd, unsigned events)
{
    const struct loop *loop = data;
    struct poller *poller = loop->state;
    check_watched_are_open(poller);
    const size_t slot = slot_of(poller, fd);
    if (events == 0) {
        if (slot < poller->count) {
            poller->count--;
            poller->watches[slot] = poller->watches[poller->count];
            poller->sockets[slot] = poller->sockets[poller->count];
        }
        return true;
    }
    if (loop->refuses_watches) {
        return false;
    }
    require(slot < MOST_WATCHES);
    poller->count += slot == poller->count;
    poller->sockets[slot] = socket_at(fd);
    poller->watches[slot] = (struct pollfd){
        .fd = fd,
        .events = (short)(((events & RINGMC_READABLE) ? POLLIN : 0) |
                          ((events & RINGMC_WRITABLE) ? POLLOUT : 0)),
    };
    return true;
}

static void set_timer(void *data, int timeout_ms)
{
    struct poller *poller = ((struct loop *)data)->state;
    require(timeout_ms >= -1);
    poller->timer_ms = timeout_ms < 0 ? NO_TIMER : now_ms() + timeout_ms;
}

static void open_loop(struct loop *loop)
{
    struct poller *poller = malloc(sizeof *poller);
    require(poller);
    *poller = (struct poller){.timer_ms = NO_TIMER, .tick_ms = NO_TIMER};
    loop->state = poller;
    (void)ringmc_channel_new(loop->client, set_watch, set_timer, loop, &loop->channel, NULL);
}

static bool has_work(const struct poller *poller)
{
    return poller->count > 0 || poller->timer_ms != NO_TIMER || poller->tick_ms != NO_TIMER;
}

static int wait_ms(const struct poller *poller)
{
    int64_t wake_ms = poller->timer_ms;
    if (wake_ms == NO_TIMER || (poller->tick_ms != NO_TIMER && poller->tick_ms < wake_ms)) {
        wake_ms = poller->tick_ms;
    }
    const int64_t left_ms = wake_ms - now_ms();
    return wake_ms == NO_TIMER ? -1 : left_ms > 0 ? (int)left_ms : 0;
}

static bool is_due(int64_t time_ms)
{
    return time_ms != NO_TIMER && time_ms <= now_ms();
}

static void tick_every(struct loop *loop, int interval_ms)
{
    struct poller *poller = loop->state;
    poller->tick_interval_ms = interval_ms;
    poller->tick_ms = interval_ms > 0 ? now_ms() + interval_ms : NO_TIMER;
}

static bool turn(struct loop *loop, bool may_wait)
{
    struct poller *poller = loop->state;
    check_watched_are_open(poller);
    struct poller before = *poller;
    require(poll(before.watches, before.count,
                 may_wait && has_work(poller) ? wait_ms(poller) : 0) >= 0);
    for (size_t slot = 0; slot < before.count; slot++) {
        const struct pollfd ready = before.watches[slot];
        if (ready.revents != 0 && slot_of(poller, ready.fd) < poller->count) {
            ringmc_channel_process(loop->channel, ready.fd,
                                   ((ready.revents & ~POLLOUT) ? RINGMC_READABLE : 0) |
                                       ((ready.revents & POLLOUT) ? RINGMC_WRITABLE : 0));
        }
    }
    if (is_due(poller->timer_ms)) {
        poller->timer_ms = NO_TIMER;
        ringmc_channel_process(loop->channel, -1, 0);
    }
    if (is_due(poller->tick_ms)) {
        loop->ticks++;
        tick_every(loop, poller->tick_interval_ms);
    }
    return has_work(poller);
}

static void free_channel(struct loop *loop)
{
    ringmc_channel_free(loop->channel);
}

static void close_loop(struct loop *loop)
{
    require(!has_work(loop->state));
    free(loop->state);
}

const struct driver poll_driver = {"poll", open_loop, turn, tick_every, free_channel, close_loop};
