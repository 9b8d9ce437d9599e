/*
 * Points are hashes, so they are spread evenly. Dealing them out by prefix nearly sorts them in
 * linear time and leaves the prefix table behind; an insertion sort does the rest.
 */
#include "ring/circle.h"

#include "base/memory.h"

enum {
    MAX_PREFIX_BITS = 24
};

static uint32_t prefix_bits(uint32_t points)
{
    uint32_t bits = 1;
    while (bits < MAX_PREFIX_BITS && (UINT32_C(1) << bits) < points) {
        bits++;
    }
    return bits;
}

static void deal_by_prefix(struct ringmc_circle *circle,
                           const struct ringmc_unsorted_points *points)
{
    const uint32_t shift = circle->shift;
    uint32_t *starts = circle->starts;
    for (uint32_t i = 0; i < points->count; i++) {
        starts[points->positions[i] >> shift]++;
    }
    for (uint32_t prefix = 1; prefix <= UINT32_MAX >> shift; prefix++) {
        starts[prefix] += starts[prefix - 1];
    }
    /* Each entry is now the end of its prefix; filling backwards brings it to the start. */
    const uint32_t *position = points->positions;
    for (uint32_t node = 0; node < points->node_count; node++) {
        for (uint32_t left = points->quotas[node]; left > 0; left--, position++) {
            const uint32_t slot = --starts[*position >> shift];
            circle->positions[slot] = *position;
            circle->owners[slot] = (uint16_t)node;
        }
    }
}

static void finish_sorting(struct ringmc_circle *circle,
                           const struct ringmc_unsorted_points *points)
{
    uint32_t *positions = circle->positions;
    uint16_t *owners = circle->owners;
    for (uint32_t i = 1; i < points->count; i++) {
        const uint32_t position = positions[i];
        const uint16_t owner = owners[i];
        uint32_t slot = i;
        for (; slot > 0 && position <= positions[slot - 1]; slot--) {
            if (position == positions[slot - 1] &&
                !points->wins_tie(points->tie_data, owner, owners[slot - 1])) {
                break;
            }
            positions[slot] = positions[slot - 1];
            owners[slot] = owners[slot - 1];
        }
        positions[slot] = position;
        owners[slot] = owner;
    }
}

bool ringmc_circle_build(struct ringmc_circle *circle, const struct ringmc_unsorted_points *points,
                         const ringmc_allocator *allocator)
{
    const uint32_t bits = prefix_bits(points->count);
    const size_t slots = (size_t)points->count + 1;
    circle->count = points->count;
    circle->shift = 32 - bits;
    circle->positions = ringmc_allocate(allocator, slots, sizeof *circle->positions);
    circle->owners = ringmc_allocate(allocator, slots, sizeof *circle->owners);
    circle->starts = ringmc_allocate_zeroed(allocator, (size_t)1 << bits, sizeof *circle->starts);
    if (!circle->positions || !circle->owners || !circle->starts) {
        return false;
    }
    deal_by_prefix(circle, points);
    finish_sorting(circle, points);
    circle->positions[circle->count] = UINT32_MAX;
    circle->owners[circle->count] = circle->owners[0];
    return true;
}

void ringmc_circle_release(struct ringmc_circle *circle, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, circle->positions);
    ringmc_release(allocator, circle->owners);
    ringmc_release(allocator, circle->starts);
}
