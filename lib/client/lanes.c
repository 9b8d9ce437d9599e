#include "client/lanes.h"

#include "client/lane.h"

enum {
    /* Fewer would gain less from sharing, and more would be too much for one driver. */
    RIDERS_PER_LANE = 64,
    /* Of calls at once. Below it, waking each other costs them more than they save. */
    SMALLEST_CROWD = 16
};

static size_t own_channels_in_use(const ringmc_client *client)
{
    size_t count = client->own_channels;
    for (size_t i = 0; i < client->idle_slots_used && count > 0; i++) {
        count -= atomic_load_explicit(&client->idle[i].channel, memory_order_relaxed) != NULL;
    }
    return count;
}

bool ringmc_lanes_are_crowded(const ringmc_client *client)
{
    const struct ringmc_lane *lane = client->lanes[0];
    const size_t riders = lane ? lane->riders : 0;
    return riders > 0 && !ringmc_lane_has_stalled(lane) &&
           (riders >= SMALLEST_CROWD || riders + own_channels_in_use(client) >= SMALLEST_CROWD);
}

static struct ringmc_lane *lane_at(ringmc_client *client, size_t index)
{
    struct ringmc_lane *lane = client->lanes[index];
    struct ringmc_lane *made = lane ? NULL : ringmc_lane_new(client);
    if (made && !atomic_compare_exchange_strong(&client->lanes[index], &lane, made)) {
        ringmc_lane_free(made, false);
        return lane;
    }
    return made ? made : lane;
}

/* The first with room, or else the emptiest. One that has stalled makes way for a further one. */
static struct ringmc_lane *choose(ringmc_client *client)
{
    struct ringmc_lane *best = NULL;
    for (size_t i = 0, left = client->most_lanes; i < RINGMC_LANE_SLOTS && left > 0; i++) {
        struct ringmc_lane *lane = lane_at(client, i);
        if (!lane) {
            break;
        }
        if (ringmc_lane_has_stalled(lane)) {
            continue;
        }
        if (lane->riders < RIDERS_PER_LANE) {
            return lane;
        }
        best = best && best->riders <= lane->riders ? best : lane;
        left--;
    }
    return best;
}

bool ringmc_lanes_run(struct ringmc_rider *rider, ringmc_batch *batch, int64_t began,
                      bool only_reads)
{
    ringmc_client *client = batch->client;
    const int64_t ends_by = batch->ends_by;
    rider->batch = batch;
    rider->began = began;
    rider->deadline = ringmc_batch_deadline(batch, began);
    rider->may_leave_taken = only_reads;
    const int64_t now = ringmc_client_keep_up(client, ringmc_now(), rider->deadline);
    struct ringmc_lane *lane = now < rider->deadline ? choose(client) : NULL;
    if (lane) {
        /* A thread that was cancelled now would leave the others without a driver. */
        int usual = PTHREAD_CANCEL_ENABLE;
        (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &usual);
        const bool is_done = ringmc_lane_ride(lane, rider);
        (void)pthread_setcancelstate(usual, &usual);
        return is_done;
    }
    /* Past its deadline this opens no connection. */
    batch->ends_by = rider->deadline;
    ringmc_batch_run_apart(batch);
    batch->ends_by = ends_by;
    return true;
}
