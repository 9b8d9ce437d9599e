/* The channels that blocking calls borrow. The lowest slots go first, so few channels stay warm. */
#include "client/channel.h"

void ringmc_client_close_idle(ringmc_client *client)
{
    for (size_t i = 0; i < RINGMC_MOST_IDLE_CHANNELS; i++) {
        ringmc_channel_destroy(atomic_exchange(&client->idle[i], NULL));
    }
}

void ringmc_client_leave_parent(ringmc_client *client)
{
    if (ringmc_fork_guard_begin_takeover(&client->fork_guard)) {
        ringmc_cluster_after_fork(&client->cluster);
        ringmc_tender_after_fork(client);
        ringmc_client_close_idle(client);
        ringmc_fork_guard_end_takeover(&client->fork_guard);
    }
}

ringmc_channel *ringmc_client_borrow(ringmc_client *client)
{
    ringmc_client_enter(client);
    const size_t used = atomic_load_explicit(&client->idle_slots_used, memory_order_relaxed);
    for (size_t i = 0; i < used; i++) {
        if (atomic_load_explicit(&client->idle[i], memory_order_relaxed)) {
            ringmc_channel *channel = atomic_exchange(&client->idle[i], NULL);
            if (channel) {
                return channel;
            }
        }
    }
    return ringmc_channel_create(client, RINGMC_CHANNEL_BLOCKING);
}

static void note_slot_used(ringmc_client *client, size_t slot)
{
    size_t used = atomic_load_explicit(&client->idle_slots_used, memory_order_relaxed);
    while (used <= slot &&
           !atomic_compare_exchange_weak(&client->idle_slots_used, &used, slot + 1)) {
    }
}

void ringmc_client_give_back(ringmc_client *client, ringmc_channel *channel)
{
    for (size_t i = 0; i < RINGMC_MOST_IDLE_CHANNELS; i++) {
        ringmc_channel *empty = NULL;
        if (!atomic_load_explicit(&client->idle[i], memory_order_relaxed) &&
            atomic_compare_exchange_strong(&client->idle[i], &empty, channel)) {
            note_slot_used(client, i);
            return;
        }
    }
    ringmc_channel_destroy(channel);
}
