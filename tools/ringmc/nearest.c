#include "nearest.h"

#include <ctype.h>

enum {
    LONGEST = 32,
    SHORTEST_PREFIX = 3,
    /* Fingers drop and swap letters more often than they hit others: "stat" is "stats". */
    SLIP = 2,
    EDIT = 3
};

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool is_same(char typed, char meant)
{
    return tolower((unsigned char)typed) == meant;
}

static size_t distance_between(struct bytes typed, struct bytes name)
{
    size_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= typed.length; i++) {
        for (size_t j = 0; j <= name.length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i * EDIT + j * SLIP;
                continue;
            }
            const size_t change = is_same(typed.start[i - 1], name.start[j - 1]) ? 0 : EDIT;
            cost[i][j] = least(cost[i - 1][j - 1] + change,
                               least(cost[i - 1][j] + EDIT, cost[i][j - 1] + SLIP));
            if (i > 1 && j > 1 && is_same(typed.start[i - 1], name.start[j - 2]) &&
                is_same(typed.start[i - 2], name.start[j - 1])) {
                cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + SLIP);
            }
        }
    }
    return cost[typed.length][name.length];
}

void nearest_consider(struct nearest *nearest, const char *name)
{
    const struct bytes typed = nearest->typed;
    if (typed.length > LONGEST || strlen(name) > LONGEST) {
        return;
    }
    size_t distance = distance_between(typed, bytes_of(name));
    if (typed.length >= SHORTEST_PREFIX && strncmp(name, typed.start, typed.length) == 0) {
        distance = least(distance, EDIT);
    }
    /* One edit in three letters. */
    if (distance <= typed.length && (!nearest->name || distance < nearest->distance)) {
        nearest->name = name;
        nearest->distance = distance;
    }
}
