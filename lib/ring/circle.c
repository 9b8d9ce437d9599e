/*
 * Points are hashes, so they are spread evenly. Dealing them out by prefix nearly sorts them in
 * linear time; an insertion sort does the rest.
 */
#include "ring/circle.h"

#include "base/memory.h"

enum {
    MAX_PREFIX_BITS = 24,
    POINTS_PER_SECTOR = 9, /* on average; few sectors then have too many */
    CACHED_SECTORS = 4096, /* up to here, fetching ahead costs more than it saves */
    FETCH_AHEAD = 32
};

static uint32_t prefix_bits(uint32_t points)
{
    uint32_t bits = 1;
    while (bits < MAX_PREFIX_BITS && (UINT32_C(1) << bits) < points) {
        bits++;
    }
    return bits;
}

static bool deal_by_prefix(struct ringmc_circle *circle,
                           const struct ringmc_unsorted_points *points,
                           const ringmc_allocator *allocator)
{
    const uint32_t bits = prefix_bits(points->count);
    const uint32_t shift = 32 - bits;
    uint32_t *starts = ringmc_allocate_zeroed(allocator, (size_t)1 << bits, sizeof *starts);
    if (!starts) {
        return false;
    }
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
    ringmc_release(allocator, starts);
    return true;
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

static bool allocate_sectors(struct ringmc_circle *circle, uint32_t node_count,
                             const ringmc_allocator *allocator)
{
    circle->owner_mask = (UINT32_C(1) << prefix_bits(node_count + 1)) - 1;
    const uint32_t wanted = circle->count / POINTS_PER_SECTOR;
    circle->sector_count = wanted > circle->owner_mask ? wanted : circle->owner_mask + 1;
    const size_t size = sizeof *circle->sectors;
    char *memory = ringmc_allocate(allocator, (size_t)circle->sector_count + 1, size);
    circle->sector_memory = memory;
    circle->starts = ringmc_allocate(allocator, circle->sector_count, sizeof *circle->starts);
    if (!memory || !circle->starts) {
        return false;
    }
    circle->sectors = (void *)(memory + (size - (uintptr_t)memory % size) % size);
    return true;
}

/* `first` to `end` are the sector's points. */
static void fill_sector(const struct ringmc_circle *circle, struct ringmc_sector *sector,
                        uint32_t first, uint32_t end)
{
    const int32_t beyond = (int32_t)(INT32_MAX - circle->owner_mask) | circle->owners[end];
    for (size_t slot = 0; slot < RINGMC_SECTOR_SLOTS; slot++) {
        sector->slots[slot] = beyond;
    }
    if (end - first > RINGMC_SECTOR_POINTS) {
        end = first + RINGMC_SECTOR_POINTS;
        sector->slots[RINGMC_SECTOR_POINTS] = INT32_MAX;
    }
    for (uint32_t point = first; point < end; point++) {
        sector->slots[point - first] =
            ringmc_circle_place(circle, circle->positions[point]).offset | circle->owners[point];
    }
}

static void fill_sectors(const struct ringmc_circle *circle)
{
    uint32_t point = 0;
    for (uint32_t sector = 0; sector < circle->sector_count; sector++) {
        const uint32_t first = point;
        while (point < circle->count &&
               ringmc_circle_place(circle, circle->positions[point]).sector == sector) {
            point++;
        }
        circle->starts[sector] = first;
        fill_sector(circle, &circle->sectors[sector], first, point);
    }
}

bool ringmc_circle_build(struct ringmc_circle *circle, const struct ringmc_unsorted_points *points,
                         const ringmc_allocator *allocator)
{
    const size_t slots = (size_t)points->count + 1;
    *circle = (struct ringmc_circle){.count = points->count};
    circle->positions = ringmc_allocate(allocator, slots, sizeof *circle->positions);
    circle->owners = ringmc_allocate(allocator, slots, sizeof *circle->owners);
    if (!circle->positions || !circle->owners || !deal_by_prefix(circle, points, allocator) ||
        !allocate_sectors(circle, points->node_count, allocator)) {
        return false;
    }
    finish_sorting(circle, points);
    circle->positions[circle->count] = UINT32_MAX;
    circle->owners[circle->count] = circle->owners[0];
    fill_sectors(circle);
    return true;
}

void ringmc_circle_release(struct ringmc_circle *circle, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, circle->positions);
    ringmc_release(allocator, circle->owners);
    ringmc_release(allocator, circle->starts);
    ringmc_release(allocator, circle->sector_memory);
}

void ringmc_circle_owners(const struct ringmc_circle *circle, const uint32_t *hashes,
                          uint32_t mirror, size_t count, uint32_t *restrict owners)
{
    size_t done = 0;
    if (circle->sector_count > CACHED_SECTORS) {
        for (size_t i = 0; i < count; i++) {
            __builtin_prefetch(
                &circle->sectors[ringmc_circle_place(circle, hashes[i] ^ mirror).sector]);
            if (i >= FETCH_AHEAD) {
                owners[done] = ringmc_circle_owner(circle, hashes[done] ^ mirror);
                done++;
            }
        }
    }
    for (; done < count; done++) {
        owners[done] = ringmc_circle_owner(circle, hashes[done] ^ mirror);
    }
}
