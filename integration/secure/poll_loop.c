#include "secure/poll_loop.h"

#include "client/checks.h"

static bool watch(void *data, int fd, unsigned events)
{
    struct poll_loop *loop = data;
    size_t i = 0;
    while (i < loop->count && loop->watched[i].fd != fd) {
        i++;
    }
    require(i < COUNT_OF(loop->watched));
    loop->count += i == loop->count;
    const int wanted =
        (events & RINGMC_READABLE ? POLLIN : 0) | (events & RINGMC_WRITABLE ? POLLOUT : 0);
    loop->watched[i] = (struct pollfd){.fd = fd, .events = (short)wanted};
    if (events == 0) {
        loop->watched[i] = loop->watched[--loop->count];
    }
    return true;
}

static void set_timer(void *data, int timeout_ms)
{
    struct poll_loop *loop = data;
    loop->due_ms = timeout_ms < 0 ? -1 : now_ms() + timeout_ms;
}

void poll_loop_start(struct poll_loop *loop, ringmc_client *client)
{
    *loop = (struct poll_loop){.due_ms = -1};
    assert_ok(ringmc_channel_new(client, watch, set_timer, loop, &loop->channel, NULL));
}

static void note_end(void *is_done, ringmc_batch *batch, ringmc_status status)
{
    (void)batch;
    (void)status;
    *(bool *)is_done = true;
}

void poll_loop_submit(struct poll_loop *loop, ringmc_batch *batch, bool *is_done)
{
    *is_done = false;
    assert_ok(ringmc_channel_submit(loop->channel, batch, note_end, is_done, NULL));
}

static void turn(struct poll_loop *loop)
{
    const int64_t left_ms = loop->due_ms < 0 ? PATIENCE_MS : loop->due_ms - now_ms();
    if (left_ms <= 0) {
        loop->due_ms = -1;
        ringmc_channel_process(loop->channel, -1, 0);
        return;
    }
    require(poll(loop->watched, loop->count, (int)left_ms) > 0 || loop->due_ms >= 0);
    for (size_t i = 0; i < loop->count; i++) {
        const short ready = loop->watched[i].revents;
        if (ready != 0) {
            ringmc_channel_process(loop->channel, loop->watched[i].fd,
                                   (ready & ~POLLOUT ? RINGMC_READABLE : 0) |
                                       (ready & POLLOUT ? RINGMC_WRITABLE : 0));
            return;
        }
    }
}

void poll_loop_run_until(struct poll_loop *loop, const bool *is_done)
{
    while (!*is_done) {
        turn(loop);
    }
}
