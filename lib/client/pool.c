/*
 * The channels that blocking calls borrow. A thread takes back the one it had if it can, which is
 * in its core's cache; else the lowest slot's, so that few channels stay in
 * use.
 */
#include "client/channel.h"

enum {
    SWEEPS_PER_IDLE_TIMEOUT = 4,
    MOST_CLOSED_IN_A_SWEEP = 512
};

void ringmc_client_close_idle(ringmc_client *client, bool are_inherited)
{
    for (size_t i = 0; i < RINGMC_MOST_IDLE_CHANNELS; i++) {
        ringmc_channel *channel = atomic_exchange(&client->idle[i].channel, NULL);
        if (channel && are_inherited) {
            ringmc_group_abandon(&channel->router.group);
        }
        ringmc_channel_destroy(channel);
    }
}

void ringmc_client_disconnect(ringmc_client *client)
{
    ringmc_client_enter(client);
    ringmc_client_close_idle(client, false);
}

static ringmc_channel *take_idle(ringmc_client *client, bool only_own)
{
    const uintptr_t self = (uintptr_t)pthread_self();
    const size_t used = atomic_load_explicit(&client->idle_slots_used, memory_order_relaxed);
    for (struct ringmc_idle_slot *slot = client->idle; slot < client->idle + used; slot++) {
        if (atomic_load_explicit(&slot->channel, memory_order_relaxed) &&
            (!only_own || atomic_load_explicit(&slot->last_user, memory_order_relaxed) == self)) {
            ringmc_channel *channel = atomic_exchange(&slot->channel, NULL);
            if (channel) {
                return channel;
            }
        }
    }
    return NULL;
}

ringmc_channel *ringmc_client_borrow(ringmc_client *client)
{
    ringmc_client_enter(client);
    ringmc_channel *channel = take_idle(client, true);
    if (!channel) {
        channel = take_idle(client, false);
    }
    return channel ? channel : ringmc_channel_create(client);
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
        struct ringmc_idle_slot *slot = &client->idle[i];
        if (!atomic_load_explicit(&slot->channel, memory_order_relaxed) &&
            atomic_compare_exchange_strong(&slot->channel, &empty, channel)) {
            atomic_store_explicit(&slot->last_user, (uintptr_t)pthread_self(),
                                  memory_order_relaxed);
            note_slot_used(client, i);
            return;
        }
    }
    ringmc_channel_destroy(channel);
}

/* Returns how many connections it closed. */
static size_t sweep_slot(ringmc_client *client, struct ringmc_idle_slot *slot, int64_t now)
{
    ringmc_channel *channel = slot->channel ? atomic_exchange(&slot->channel, NULL) : NULL;
    if (!channel) {
        return 0;
    }
    const int64_t idle_timeout = client->options.idle_timeout;
    const size_t closed = ringmc_group_shed(&channel->router.group, now);
    ringmc_channel *empty = NULL;
    if (idle_timeout > 0 && now - ringmc_router_now(&channel->router) >= idle_timeout) {
        ringmc_channel_destroy(channel);
    } else if (!atomic_compare_exchange_strong(&slot->channel, &empty, channel)) {
        ringmc_client_give_back(client, channel);
    }
    return closed;
}

void ringmc_client_sweep(ringmc_client *client, int64_t now)
{
    _Atomic int64_t *next_sweep = &client->cluster.next_sweep;
    const int64_t idle_timeout = client->options.idle_timeout;
    const int64_t next =
        idle_timeout > 0 ? now + idle_timeout / SWEEPS_PER_IDLE_TIMEOUT + 1 : RINGMC_NEVER;
    int64_t due = *next_sweep;
    if (now < due || !atomic_compare_exchange_strong(next_sweep, &due, next)) {
        return;
    }
    client->sweeps++;
    ringmc_upkeep_shed(&client->upkeep, now);
    size_t closed = 0;
    for (size_t i = 0; i < client->idle_slots_used && closed < MOST_CLOSED_IN_A_SWEEP; i++) {
        closed += sweep_slot(client, &client->idle[i], now);
    }
    if (closed >= MOST_CLOSED_IN_A_SWEEP) {
        *next_sweep = now;
    }
}
