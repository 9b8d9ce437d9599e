#include "client/held_events.h"

#include "client/lane.h"

struct ringmc_held_event {
    struct ringmc_held_event *next;
    ringmc_event event;
    const char *cause; /* after `server` */
    char server[];
};

static struct ringmc_event_hold *hold_of_thread(const ringmc_client *client)
{
    for (size_t i = 0; i < RINGMC_LANE_SLOTS && client->lanes[i]; i++) {
        struct ringmc_lane *lane = client->lanes[i];
        if (lane->events.thread == (uintptr_t)pthread_self()) {
            return &lane->events;
        }
    }
    return NULL;
}

static void intercept(void *data, ringmc_event event, const char *server, const char *cause)
{
    const ringmc_client *client = data;
    struct ringmc_event_hold *hold = hold_of_thread(client);
    const size_t server_size = strlen(server) + 1;
    const size_t cause_size = strlen(cause) + 1;
    struct ringmc_held_event *held = hold ? ringmc_allocate(&client->options.allocator, 1,
                                                            sizeof *held + server_size + cause_size)
                                          : NULL;
    if (!held) {
        client->on_event(client->event_data, event, server, cause);
        return;
    }
    held->next = NULL;
    held->event = event;
    memcpy(held->server, server, server_size);
    held->cause = memcpy(held->server + server_size, cause, cause_size);
    *(hold->first ? &hold->last->next : &hold->first) = held;
    hold->last = held;
}

void ringmc_events_intercept(ringmc_client *client)
{
    ringmc_options *options = &client->options;
    if (options->on_event) {
        client->on_event = options->on_event;
        client->event_data = options->event_data;
        options->on_event = intercept;
        options->event_data = client;
    }
}

void ringmc_events_hold(struct ringmc_event_hold *hold)
{
    atomic_store_explicit(&hold->thread, (uintptr_t)pthread_self(), memory_order_relaxed);
}

struct ringmc_held_event *ringmc_events_take(struct ringmc_event_hold *hold)
{
    struct ringmc_held_event *events = hold->first;
    hold->first = NULL;
    atomic_store_explicit(&hold->thread, 0, memory_order_relaxed);
    return events;
}

void ringmc_events_tell(const ringmc_client *client, struct ringmc_held_event *events)
{
    while (events) {
        struct ringmc_held_event *next = events->next;
        client->on_event(client->event_data, events->event, events->server, events->cause);
        ringmc_release(&client->options.allocator, events);
        events = next;
    }
}
