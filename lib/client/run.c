/* A blocking batch runs on a channel of its own while there is one, and else on a lane. */
#include "client/channel.h"
#include "client/lanes.h"

static void run_on_lane(ringmc_batch *batch)
{
    const int64_t began = ringmc_now();
    struct ringmc_rider *rider = NULL;
    do {
        rider = ringmc_rider_borrow(batch->client);
    } while (rider && !ringmc_lanes_run(rider, batch, began, false));
    if (!rider) {
        (void)ringmc_batch_fail_for_memory(batch, NULL);
    }
    ringmc_rider_give_back(batch->client, rider);
}

ringmc_status ringmc_batch_run(ringmc_batch *batch, ringmc_error *error)
{
    const ringmc_status readiness = ringmc_batch_check(batch, error);
    if (readiness != RINGMC_OK || batch->count == 0) {
        return readiness;
    }
    ringmc_channel *channel = ringmc_client_borrow(batch->client);
    if (channel) {
        ringmc_channel_run(channel, batch);
        ringmc_client_give_back(batch->client, channel);
    } else if (batch->is_listing) {
        ringmc_batch_run_apart(batch);
    } else {
        run_on_lane(batch);
    }
    return ringmc_batch_result(batch, error);
}
