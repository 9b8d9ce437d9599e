/* The prefix table against a plain binary search, also where hashes would hardly put points. */
#include "base/memory.h"
#include "ring/circle.h"
#include "rings.h"

#include <stdlib.h>

static const struct {
    uint32_t nodes;
    uint32_t points_each;
    uint32_t kept_bits; /* of a random position */
    uint32_t set_bits;
} shapes[] = {
    {1, 1, UINT32_MAX, 0},
    {1, 1, 0, 0},
    {2, 20, 0, UINT32_MAX},    /* all at the last position */
    {3, 160, UINT32_MAX, 0},   /* node numbers just fit the owner's bits */
    {4, 160, UINT32_MAX, 0},   /* and just need one more */
    {100, 160, UINT32_MAX, 0}, /* the usual ring */
    {300, 160, UINT32_MAX, 0}, /* large enough to be fetched ahead */
    {RINGMC_MAX_SERVERS, 1, UINT32_MAX, 0},
    {7, 40, 0x000000ff, 0},          /* neighbours and ties in one sector */
    {7, 40, 0x000000ff, 0xffffff00}, /* and in the last */
    {16, 15, 0xf000000f, 0},         /* sectors that are about full */
    {16, 15, 0xf000000f, 0x07fffff0},
};

static bool higher_wins(const void *data, uint32_t a, uint32_t b)
{
    (void)data;
    return a > b;
}

static uint32_t bisect(const struct ringmc_circle *circle, uint32_t position)
{
    uint32_t low = 0;
    for (uint32_t high = circle->count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (circle->positions[middle] < position) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* The positions on both sides of `middle`, in a group of up to 80. */
static void check_around(const struct ringmc_circle *circle, uint32_t middle, uint64_t *seed)
{
    uint32_t hashes[80] = {middle - 1, middle, middle + 1};
    uint32_t owners[COUNT_OF(hashes)];
    const size_t count = 3 + (next_random(seed) % 16 ? 0 : next_random(seed) % 78);
    for (size_t i = 3; i < count; i++) {
        hashes[i] = next_random(seed);
    }
    ringmc_circle_owners(circle, hashes, 0, count, owners);
    for (size_t i = 0; i < count; i++) {
        const uint32_t point = bisect(circle, hashes[i]);
        require(ringmc_circle_search(circle, hashes[i]) == point);
        require(ringmc_circle_owner(circle, hashes[i]) == circle->owners[point % circle->count]);
        require(owners[i] == circle->owners[point % circle->count]);
    }
}

START_TEST(every_edge_is_found)
{
    const ringmc_allocator allocator = ringmc_allocator_or_default(NULL);
    const uint32_t nodes = shapes[_i].nodes;
    const uint32_t count = nodes * shapes[_i].points_each;
    uint32_t *positions = calloc(count, sizeof *positions);
    uint32_t *quotas = calloc(nodes, sizeof *quotas);
    uint64_t seed = 4;
    for (uint32_t i = 0; i < count; i++) {
        positions[i] = (next_random(&seed) & shapes[_i].kept_bits) | shapes[_i].set_bits;
        quotas[i % nodes]++;
    }
    const struct ringmc_unsorted_points points = {positions, quotas,      nodes,
                                                  count,     higher_wins, NULL};
    struct ringmc_circle circle;
    require(ringmc_circle_build(&circle, &points, &allocator));
    for (uint32_t i = 0; i < count; i++) {
        check_around(&circle, positions[i], &seed);
    }
    for (uint64_t sector = 0; sector < circle.sector_count; sector++) {
        check_around(&circle, (uint32_t)((sector << 32) / circle.sector_count), &seed);
    }
    ringmc_circle_release(&circle, &allocator);
    free(positions);
    free(quotas);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, every_edge_is_found, shapes);
}
