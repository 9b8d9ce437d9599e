#include "ring/loads.h"

#include "base/memory.h"
#include "ring/ring.h"

bool ringmc_loads_init(struct ringmc_loads *loads, const ringmc_ring *ring, double factor)
{
    *loads = (struct ringmc_loads){.ring = ring, .factor = factor};
    for (uint32_t node = 0; node < ring->count; node++) {
        loads->total_weight += ring->nodes[node].weight;
    }
    loads->of_node =
        ringmc_allocate_zeroed(&ring->settings.allocator, ring->count, sizeof(uint64_t));
    return loads->of_node != NULL;
}

void ringmc_loads_release(struct ringmc_loads *loads)
{
    ringmc_release(&loads->ring->settings.allocator, loads->of_node);
}

bool ringmc_loads_has_room(const struct ringmc_loads *loads, uint32_t node)
{
    /* 1.1 is a little more as a double, which would lift a bound of exactly 11 to 12. */
    const double shy_factor = loads->factor * (1 - 1e-12);
    const double weighted_total = (double)(loads->total + 1) * loads->ring->nodes[node].weight;
    /* load + 1 <= ceil(x) is the same as load < x. */
    return (double)loads->of_node[node] * (double)loads->total_weight < shy_factor * weighted_total;
}

static double load_per_weight(const struct ringmc_loads *loads, uint32_t node)
{
    return (double)loads->of_node[node] / loads->ring->nodes[node].weight;
}

size_t ringmc_loads_choose(const struct ringmc_loads *loads, const uint32_t *nodes, size_t count)
{
    size_t least = 0;
    for (size_t i = 0; i < count; i++) {
        if (ringmc_loads_has_room(loads, nodes[i])) {
            return i;
        }
        if (load_per_weight(loads, nodes[i]) < load_per_weight(loads, nodes[least])) {
            least = i;
        }
    }
    return least;
}

void ringmc_loads_add(struct ringmc_loads *loads, uint32_t node)
{
    loads->of_node[node]++;
    loads->total++;
}

void ringmc_loads_halve(struct ringmc_loads *loads)
{
    loads->total = 0;
    for (uint32_t node = 0; node < loads->ring->count; node++) {
        loads->of_node[node] /= 2;
        loads->total += loads->of_node[node];
    }
}
