/*
 * The channels that blocking calls borrow. A thread takes back the one it had if it can, which is
 * in its core's cache; else the lowest slot's, so that few channels stay in use.
 */
#include "client/lane.h"

enum {
    USUAL_CONNECTIONS = 32,
    CONNECTIONS_PER_LANE = 4,
    SWEEPS_PER_IDLE_TIMEOUT = 4,
    MOST_CLOSED_IN_A_SWEEP = 512
};

void ringmc_client_init_pool(ringmc_client *client)
{
    const ringmc_options *options = &client->options;
    /* A trace callback may count on the caller's thread, unless the program has said otherwise. */
    const size_t unset = options->on_trace ? SIZE_MAX : USUAL_CONNECTIONS;
    const size_t connections = options->connections > 0 ? options->connections : unset;
    const size_t lanes = connections / CONNECTIONS_PER_LANE;
    client->most_lanes = lanes < 1 ? 1 : lanes < RINGMC_MOST_LANES ? lanes : RINGMC_MOST_LANES;
    client->most_own_channels = connections - client->most_lanes;
}

static ringmc_channel *create_own(ringmc_client *client)
{
    size_t count = client->own_channels;
    do {
        if (count >= client->most_own_channels) {
            return NULL;
        }
    } while (!atomic_compare_exchange_weak(&client->own_channels, &count, count + 1));
    ringmc_channel *channel = ringmc_channel_create(client);
    client->own_channels -= channel == NULL;
    return channel;
}

static void destroy_own(ringmc_client *client, ringmc_channel *channel)
{
    ringmc_channel_destroy(channel);
    client->own_channels -= channel != NULL;
}

static void close_lanes_if_idle(ringmc_client *client, bool closes_all, int64_t now)
{
    for (size_t i = 0; i < RINGMC_LANE_SLOTS && client->lanes[i]; i++) {
        ringmc_lane_close_idle(client->lanes[i], closes_all, now);
    }
    if (client->lanes[0]) {
        ringmc_riders_free_spare(client);
    }
}

static void close_idle(ringmc_client *client, bool are_inherited)
{
    for (size_t i = 0; i < RINGMC_MOST_IDLE_CHANNELS; i++) {
        ringmc_channel *channel = atomic_exchange(&client->idle[i].channel, NULL);
        if (channel && are_inherited) {
            ringmc_group_abandon(&channel->router.group);
        }
        destroy_own(client, channel);
    }
}

void ringmc_client_empty_pool(ringmc_client *client, bool is_inherited)
{
    close_idle(client, is_inherited);
    client->own_channels = 0;
    for (size_t i = 0; i < RINGMC_LANE_SLOTS && client->lanes[i]; i++) {
        ringmc_lane_free(atomic_exchange(&client->lanes[i], NULL), is_inherited);
    }
    ringmc_riders_free_spare(client);
}

void ringmc_client_disconnect(ringmc_client *client)
{
    ringmc_client_enter(client);
    close_idle(client, false);
    close_lanes_if_idle(client, true, ringmc_now());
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
    return channel ? channel : create_own(client);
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
    destroy_own(client, channel);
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
        destroy_own(client, channel);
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
    ringmc_kept_views_drop(client->kept_views);
    ringmc_upkeep_shed(&client->upkeep, now);
    close_lanes_if_idle(client, false, now);
    size_t closed = 0;
    for (size_t i = 0; i < client->idle_slots_used && closed < MOST_CLOSED_IN_A_SWEEP; i++) {
        closed += sweep_slot(client, &client->idle[i], now);
    }
    if (closed >= MOST_CLOSED_IN_A_SWEEP) {
        *next_sweep = now;
    }
}
