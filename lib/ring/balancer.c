#include "base/error.h"
#include "base/memory.h"
#include "ring/loads.h"
#include "ring/ring.h"
#include "ring/routing.h"

#include <pthread.h>
#include <ringmc/balancer.h>

enum {
    LARGEST_FACTOR = 1000
};

struct ringmc_balancer {
    pthread_mutex_t lock;
    struct ringmc_loads loads;
};

ringmc_status ringmc_balancer_new(const ringmc_ring *ring, double factor,
                                  ringmc_balancer **balancer, ringmc_error *error)
{
    *balancer = NULL;
    if (!(factor >= 1 && factor <= LARGEST_FACTOR)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the factor must be from 1 to %d", LARGEST_FACTOR);
    }
    ringmc_balancer *made = ringmc_allocate(&ring->settings.allocator, 1, sizeof *made);
    if (!made || !ringmc_loads_init(&made->loads, ring, factor)) {
        ringmc_release(&ring->settings.allocator, made);
        return RINGMC_FAIL_NOMEM(error);
    }
    (void)pthread_mutex_init(&made->lock, NULL);
    *balancer = made;
    return RINGMC_OK;
}

void ringmc_balancer_free(ringmc_balancer *balancer)
{
    if (balancer) {
        (void)pthread_mutex_destroy(&balancer->lock);
        ringmc_loads_release(&balancer->loads);
        ringmc_release(&balancer->loads.ring->settings.allocator, balancer);
    }
}

static bool has_room(const void *loads, uint32_t node)
{
    return ringmc_loads_has_room(loads, node);
}

size_t ringmc_balancer_acquire(ringmc_balancer *balancer, const void *key, size_t key_len)
{
    const ringmc_ring *ring = balancer->loads.ring;
    const uint32_t hash = ringmc_ring_hash(ring, key, key_len);
    (void)pthread_mutex_lock(&balancer->lock);
    const uint32_t node = ringmc_ring_first(ring, hash, has_room, &balancer->loads);
    ringmc_loads_add(&balancer->loads, node);
    (void)pthread_mutex_unlock(&balancer->lock);
    return node;
}

ringmc_status ringmc_balancer_release(ringmc_balancer *balancer, size_t index)
{
    struct ringmc_loads *loads = &balancer->loads;
    (void)pthread_mutex_lock(&balancer->lock);
    const bool has_load = index < loads->ring->count && loads->of_node[index] > 0;
    if (has_load) {
        loads->of_node[index]--;
        loads->total--;
    }
    (void)pthread_mutex_unlock(&balancer->lock);
    return has_load ? RINGMC_OK : RINGMC_EINVAL;
}

uint64_t ringmc_balancer_load(ringmc_balancer *balancer, size_t index)
{
    (void)pthread_mutex_lock(&balancer->lock);
    const uint64_t load = index < balancer->loads.ring->count ? balancer->loads.of_node[index] : 0;
    (void)pthread_mutex_unlock(&balancer->lock);
    return load;
}
