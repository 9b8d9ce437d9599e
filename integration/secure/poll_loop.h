/* The plainest event loop for a channel. */
#ifndef INTEGRATION_SECURE_POLL_LOOP_H
#define INTEGRATION_SECURE_POLL_LOOP_H

#include <poll.h>
#include <ringmc/channel.h>

struct poll_loop {
    ringmc_channel *channel;
    struct pollfd watched[16];
    size_t count;
    int64_t due_ms; /* -1 for never */
};

/* End it with ringmc_channel_free(). */
void poll_loop_start(struct poll_loop *loop, ringmc_client *client);

/* `*is_done` becomes true when the batch has ended. */
void poll_loop_submit(struct poll_loop *loop, ringmc_batch *batch, bool *is_done);

void poll_loop_run_until(struct poll_loop *loop, const bool *is_done);

#endif
