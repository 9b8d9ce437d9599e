#include "client/channel.h"

#include "base/memory.h"

#include <string.h>

ringmc_channel *ringmc_channel_create(ringmc_client *client)
{
    ringmc_channel *channel = ringmc_allocate(&client->options.allocator, 1, sizeof *channel);
    if (channel) {
        memset(channel, 0, offsetof(ringmc_channel, single));
        channel->client = client;
        ringmc_batch_init(&channel->single, client);
        ringmc_router_init(&channel->router, &client->wiring);
    }
    return channel;
}

void ringmc_channel_destroy(ringmc_channel *channel)
{
    if (channel) {
        const ringmc_allocator *allocator = &channel->client->options.allocator;
        ringmc_router_release(&channel->router);
        ringmc_batch_release(&channel->single);
        ringmc_uring_driver_release(&channel->uring, allocator);
        ringmc_release(allocator, channel);
    }
}
