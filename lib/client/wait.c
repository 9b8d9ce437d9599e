/* The blocking way to drive a channel. */
#include "base/clock.h"
#include "base/error.h"
#include "client/channel.h"
#include "client/running.h"

#include <errno.h>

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

void ringmc_channel_run(ringmc_channel *channel, ringmc_batch *batch)
{
    channel->now = ringmc_now();
    ringmc_running_begin(channel, batch);
    ringmc_channel_tend(channel);
    for (int64_t wake = ringmc_channel_turn(channel); batch->channel;
         wake = ringmc_channel_turn(channel)) {
        ringmc_channel_poll(channel, wake);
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
