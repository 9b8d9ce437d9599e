#include "client/rider.h"

#include "client/batch.h"
#include "client/client.h"

/* Threads seldom have the same one. If they do, one of them allocates. */
static _Atomic(struct ringmc_rider *) *slot_of_thread(ringmc_client *client)
{
    return &client->spare_riders[ringmc_thread_slot(RINGMC_MOST_SPARE_RIDERS)];
}

static void destroy(ringmc_client *client, struct ringmc_rider *rider)
{
    if (rider) {
        ringmc_batch_release(&rider->single);
        ringmc_release(&client->options.allocator, rider->descriptors);
        ringmc_release(&client->options.allocator, rider);
    }
}

struct ringmc_rider *ringmc_rider_borrow(ringmc_client *client)
{
    /* A call on its own connections is a cancellation point, and here nothing is under way yet. */
    pthread_testcancel();
    struct ringmc_rider *rider = atomic_exchange(slot_of_thread(client), NULL);
    if (!rider && (rider = ringmc_allocate_zeroed(&client->options.allocator, 1, sizeof *rider))) {
        ringmc_batch_init(&rider->single, client);
    }
    return rider;
}

void ringmc_rider_give_back(ringmc_client *client, struct ringmc_rider *rider)
{
    destroy(client, atomic_exchange(slot_of_thread(client), rider));
}

void ringmc_riders_free_spare(ringmc_client *client)
{
    for (size_t i = 0; i < RINGMC_MOST_SPARE_RIDERS; i++) {
        if (client->spare_riders[i]) {
            destroy(client, atomic_exchange(&client->spare_riders[i], NULL));
        }
    }
}

bool ringmc_rider_make_room(struct ringmc_rider *rider, size_t descriptors)
{
    if (descriptors > rider->room) {
        const ringmc_allocator *allocator = &rider->single.options->allocator;
        ringmc_release(allocator, rider->descriptors);
        rider->descriptors = ringmc_allocate(allocator, 2 * descriptors, sizeof(struct pollfd));
        rider->room = rider->descriptors ? 2 * descriptors : 0;
    }
    return descriptors <= rider->room;
}
