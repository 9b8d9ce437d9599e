#include "bench/with_loop.h"

#include "bench/stage.h"
#include "bench/with_ringmc.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_WATCHED = 4 * SERVER_COUNT
};

struct loop {
    ringmc_channel *channel;
    struct pollfd watched[MOST_WATCHED];
    size_t watched_count;
    int wait_ms;
    ringmc_batch **batches;
    struct workload work;
};

static bool watch(void *data, int fd, unsigned events)
{
    struct loop *loop = data;
    size_t slot = 0;
    while (slot < loop->watched_count && loop->watched[slot].fd != fd) {
        slot++;
    }
    if (slot == MOST_WATCHED) {
        return false;
    }
    loop->watched_count += slot == loop->watched_count;
    const int wanted =
        (events & RINGMC_READABLE ? POLLIN : 0) | (events & RINGMC_WRITABLE ? POLLOUT : 0);
    loop->watched[slot] = (struct pollfd){.fd = fd, .events = (short)wanted};
    if (events == 0) {
        loop->watched[slot] = loop->watched[--loop->watched_count];
    }
    return true;
}

static void set_timer(void *data, int wait_ms)
{
    ((struct loop *)data)->wait_ms = wait_ms;
}

static void check_status(void *data, ringmc_batch *batch, ringmc_status status)
{
    (void)data;
    if (status != RINGMC_OK) {
        die("ringmc: %s", ringmc_entry_message(ringmc_batch_entry(batch, 0)));
    }
}

static void turn(struct loop *loop)
{
    struct pollfd ready[MOST_WATCHED];
    const size_t count = loop->watched_count;
    for (size_t slot = 0; slot < count; slot++) {
        ready[slot] = loop->watched[slot];
    }
    if (loop->wait_ms == 0 || poll(ready, count, loop->wait_ms) <= 0) {
        loop->wait_ms = -1;
        ringmc_channel_process(loop->channel, -1, 0);
        return;
    }
    for (size_t slot = 0; slot < count; slot++) {
        if (ready[slot].revents != 0) {
            ringmc_channel_process(loop->channel, ready[slot].fd,
                                   ready[slot].revents == POLLOUT ? RINGMC_WRITABLE
                                                                  : RINGMC_READABLE);
        }
    }
}

static void get_each(void *state)
{
    struct loop *loop = state;
    const struct keyset *set = loop->work.set;
    const size_t first = workload_advance(&loop->work);
    for (size_t i = 0; i < loop->work.batch; i++) {
        ringmc_error error;
        ringmc_batch_clear(loop->batches[i]);
        ringmc_batch_add(loop->batches[i], RINGMC_OP_GET, set->keys[first + i],
                         set->lengths[first + i]);
        require_ok(
            ringmc_channel_submit(loop->channel, loop->batches[i], check_status, NULL, &error),
            &error);
    }
    while (ringmc_channel_pending(loop->channel) > 0) {
        turn(loop);
    }
    struct tally tally = {0};
    for (size_t i = 0; i < loop->work.batch; i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(loop->batches[i], 0));
        if (item) {
            tally_item(&tally, set, set->keys[first + i], set->lengths[first + i],
                       ringmc_item_value(item), ringmc_item_value_len(item));
        }
    }
    tally_require(&tally, &loop->work, first, "ringmc");
}

static void release_loop(void *state)
{
    struct loop *loop = state;
    ringmc_channel_free(loop->channel);
    for (size_t i = 0; i < loop->work.batch; i++) {
        ringmc_batch_free(loop->batches[i]);
    }
    free(loop->batches);
    free(loop);
}

struct contender with_loop(ringmc_client *client, const struct keyset *set, size_t at_once)
{
    ringmc_error error;
    struct loop *loop = allocate(1, sizeof *loop);
    loop->wait_ms = -1;
    loop->work = (struct workload){.set = set, .batch = at_once};
    loop->batches = allocate(at_once, sizeof *loop->batches);
    for (size_t i = 0; i < at_once; i++) {
        loop->batches[i] = make_batch(client);
    }
    require_ok(ringmc_channel_new(client, watch, set_timer, loop, &loop->channel, &error), &error);
    struct contender contender = {.side = SIDE_RINGMC,
                                  .units = at_once,
                                  .step = get_each,
                                  .release = release_loop,
                                  .state = loop};
    snprintf(contender.way, sizeof contender.way, "event loop, %zu at once", at_once);
    return contender;
}
