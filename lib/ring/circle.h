/* The points of a ring in order, and the search for the next one. */
#ifndef RINGMC_RING_CIRCLE_H
#define RINGMC_RING_CIRCLE_H

#include <ringmc/common.h>

enum {
    RINGMC_SECTOR_SLOTS = 16,
    RINGMC_SECTOR_POINTS = RINGMC_SECTOR_SLOTS - 1
};

/*
 * One of the equal parts of the circle, in one cache line, so that a lookup waits for memory once
 * however large the ring is. A slot has a point's offset in the sector above its owner. The slots
 * after the points have the highest offset and the owner of the next point round the circle. In the
 * rare sector with too many points, the last slot is INT32_MAX.
 */
struct ringmc_sector {
    _Alignas(64) int32_t slots[RINGMC_SECTOR_SLOTS];
};

/*
 * Points at one position are all kept, the winner first. After the last point comes a stop at
 * UINT32_MAX with the first point's owner, so a search neither checks bounds nor wraps round.
 */
struct ringmc_circle {
    struct ringmc_sector *sectors; /* the prefix table */
    uint32_t sector_count;
    /* Above every node number, and below sector_count, so offsets stay distinct without it. */
    uint32_t owner_mask;
    uint32_t *starts; /* for each sector, the first point in it or after it */
    uint32_t *positions;
    uint16_t *owners;
    uint32_t count;      /* without the stop */
    void *sector_memory; /* as allocated, before aligning */
};

/* Whether node `a` wins a position that it shares with node `b`. */
typedef bool ringmc_tie_fn(const void *data, uint32_t a, uint32_t b);

struct ringmc_unsorted_points {
    const uint32_t *positions; /* node 0's, then node 1's, and so on */
    const uint32_t *quotas;    /* how many each node has */
    uint32_t node_count;
    uint32_t count;
    ringmc_tie_fn *wins_tie;
    const void *tie_data;
};

/* Sort at least one point into `circle`. False if out of memory; release it even then. */
bool ringmc_circle_build(struct ringmc_circle *circle, const struct ringmc_unsorted_points *points,
                         const ringmc_allocator *allocator);

void ringmc_circle_release(struct ringmc_circle *circle, const ringmc_allocator *allocator);

struct ringmc_sector_place {
    uint32_t sector;
    /* From INT32_MIN up, as SSE2 compares only signed numbers. Zeros where a slot has the owner. */
    int32_t offset;
};

static inline struct ringmc_sector_place ringmc_circle_place(const struct ringmc_circle *circle,
                                                             uint32_t position)
{
    const uint64_t scaled = (uint64_t)position * circle->sector_count;
    const uint32_t fraction = (uint32_t)scaled & ~circle->owner_mask;
    return (struct ringmc_sector_place){(uint32_t)(scaled >> 32),
                                        (int32_t)((int64_t)fraction + INT32_MIN)};
}

/* The first slot at or after `offset`, found by counting those before it, without a branch. */
static inline size_t ringmc_sector_search(const struct ringmc_sector *sector, int32_t offset)
{
    typedef int32_t quad __attribute__((vector_size(16), may_alias));
    const quad *slots = (const quad *)sector->slots;
    /* A comparison that holds gives -1. */
    quad sum =
        (slots[0] < offset) + (slots[1] < offset) + (slots[2] < offset) + (slots[3] < offset);
    sum += (quad){sum[2], sum[3], sum[0], sum[1]};
    sum += (quad){sum[1], sum[0], sum[3], sum[2]};
    return (uint32_t)-sum[0];
}

/* The first point at or after `position`, which may be the stop. */
static inline uint32_t ringmc_circle_search(const struct ringmc_circle *circle, uint32_t position)
{
    const struct ringmc_sector_place place = ringmc_circle_place(circle, position);
    const size_t slot = ringmc_sector_search(&circle->sectors[place.sector], place.offset);
    uint32_t point = circle->starts[place.sector] + (uint32_t)slot;
    while (slot == RINGMC_SECTOR_POINTS && circle->positions[point] < position) {
        point++;
    }
    return point;
}

/* The owner of that point. */
static inline uint32_t ringmc_circle_owner(const struct ringmc_circle *circle, uint32_t position)
{
    const struct ringmc_sector_place place = ringmc_circle_place(circle, position);
    const struct ringmc_sector *sector = &circle->sectors[place.sector];
    const int32_t slot = sector->slots[ringmc_sector_search(sector, place.offset)];
    if (__builtin_expect(slot == INT32_MAX, 0)) {
        return circle->owners[ringmc_circle_search(circle, position)];
    }
    return (uint32_t)slot & circle->owner_mask;
}

/* ringmc_circle_owner() of each `hashes[i] ^ mirror`. */
void ringmc_circle_owners(const struct ringmc_circle *circle, const uint32_t *hashes,
                          uint32_t mirror, size_t count, uint32_t *restrict owners);

#endif
