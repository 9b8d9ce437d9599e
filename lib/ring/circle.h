/* The points of a ring in order, and the search for the next one. */
#ifndef RINGMC_RING_CIRCLE_H
#define RINGMC_RING_CIRCLE_H

#include <ringmc/common.h>

/*
 * Points at one position are all kept, the winner first. After the last point comes a stop at
 * UINT32_MAX with the first point's owner, so a search neither checks bounds nor wraps round.
 */
struct ringmc_circle {
    uint32_t *positions;
    uint16_t *owners;
    uint32_t *starts; /* for each prefix of a position, the first point with that or a later one */
    uint32_t shift;   /* from a position to its prefix */
    uint32_t count;   /* without the stop */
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

/* The first point at or after `position`, which may be the stop. */
static inline uint32_t ringmc_circle_search(const struct ringmc_circle *circle, uint32_t position)
{
    uint32_t point = circle->starts[position >> circle->shift];
    /* A prefix has about one point, so two steps without a branch nearly always arrive. */
    point += circle->positions[point] < position;
    point += circle->positions[point] < position;
    while (circle->positions[point] < position) {
        point++;
    }
    return point;
}

#endif
