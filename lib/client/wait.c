/* The blocking way to drive a channel. */
#include "base/clock.h"
#include "base/error.h"
#include "client/channel.h"
#include "client/running.h"

#include <errno.h>

/* Beyond this, one poll for all is cheaper than a turn of the engine for each. */
enum {
    MOST_WAITED_IN_TURN = 8
};

/*
 * From the end, as a connection that removes its descriptor moves the last one into the gap. One
 * that is passed over all the same is still ready at the next poll.
 */
static void handle_ready(struct ringmc_watches *watches)
{
    for (size_t slot = watches->count; slot-- > 0;) {
        if (slot < watches->count && watches->descriptors[slot].revents != 0) {
            const short events = watches->descriptors[slot].revents;
            watches->descriptors[slot].revents = 0;
            ringmc_conn_ready(watches->owners[slot], events);
        }
    }
}

static void fail_all(ringmc_channel *channel, int code)
{
    for (struct ringmc_conn *conn = channel->busy; conn; conn = conn->next_busy) {
        ringmc_conn_fail(
            conn, ringmc_fail_errno(&conn->decoder.cause, RINGMC_ESYSTEM, "cannot poll", code));
    }
}

void ringmc_channel_poll(ringmc_channel *channel, int64_t wake)
{
    struct ringmc_watches *watches = &channel->watches;
    const int ready =
        poll(watches->descriptors, watches->count, ringmc_wait_ms(channel->now, wake));
    const int code = errno;
    channel->now = ringmc_now();
    if (ready > 0) {
        handle_ready(watches);
    } else if (ready < 0 && code != EINTR) {
        fail_all(channel, code);
    }
}

/*
 * A read that waits is one system call less than a poll and a read. With several connections the
 * others are not looked at meanwhile, so that is only for the first moments of a call.
 */
static struct ringmc_conn *conn_to_wait_on(const ringmc_channel *channel, int64_t began,
                                           int64_t wake)
{
    const struct ringmc_watches *watches = &channel->watches;
    if (watches->count == 0 || watches->count > MOST_WAITED_IN_TURN ||
        wake - channel->now < 3 * RINGMC_READ_SLICE ||
        (watches->count > 1 &&
         (channel->feeding || channel->now - began > RINGMC_READ_SLICE / 2))) {
        return NULL;
    }
    for (size_t slot = 0; slot < watches->count; slot++) {
        if (watches->descriptors[slot].events != POLLIN ||
            !ringmc_link_can_wait(&watches->owners[slot]->link)) {
            return NULL;
        }
    }
    /* The last to be written to. By its reply the others have probably come too. */
    return watches->owners[watches->count - 1];
}

static void wait_for_replies(ringmc_channel *channel, int64_t began, int64_t wake)
{
    struct ringmc_conn *conn = conn_to_wait_on(channel, began, wake);
    if (conn) {
        ringmc_conn_receive(conn, true);
        ringmc_conn_want_service(conn);
    } else {
        ringmc_channel_poll(channel, wake);
    }
}

void ringmc_channel_run(ringmc_channel *channel, ringmc_batch *batch)
{
    const int64_t began = ringmc_now();
    channel->now = began;
    ringmc_running_begin(channel, batch);
    ringmc_channel_tend(channel);
    for (int64_t wake = ringmc_channel_turn(channel); batch->channel;
         wake = ringmc_channel_turn(channel)) {
        wait_for_replies(channel, began, wake);
        if (channel->in_flight == 0 && batch->channel) {
            ringmc_channel_tend(channel);
        }
    }
}

ringmc_status ringmc_batch_run(ringmc_batch *batch, ringmc_error *error)
{
    const ringmc_status readiness = ringmc_batch_check(batch, error);
    if (readiness != RINGMC_OK || batch->count == 0) {
        return readiness;
    }
    ringmc_channel *channel = ringmc_client_borrow(batch->client);
    if (!channel) {
        return ringmc_batch_fail_for_memory(batch, error);
    }
    ringmc_channel_run(channel, batch);
    ringmc_client_give_back(batch->client, channel);
    return ringmc_batch_result(batch, error);
}
