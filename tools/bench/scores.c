#include "bench/scores.h"

#include <stdio.h>

const struct goal goals[SCORE_COUNT] = {
    {"lookup", "Find one key's server", "100 servers, CPU per key", 1.8, METER_CPU, false},
    {"lookup_batch", "Find 1,000 keys' servers", "100 servers, CPU per key", 6, METER_CPU, false},
    {"ring_build", "Build a ring", "100 servers, CPU", 3, METER_CPU, false},
    {"mget1000_cpu", "Get 1,000 keys", "client CPU per key", 3.5, METER_CPU, false},
    {"mget1000_wall", "Get 1,000 keys", "wall time per key", 1.6, METER_WALL, false},
    {"mget100_cpu", "Get 100 keys", "client CPU per key", 1.7, METER_CPU, false},
    {"mset100_cpu", "Set 100 keys", "client CPU per key", 2, METER_CPU, false},
    {"get_vs_floor", "Get one key", "wall time", 1.1, METER_WALL, true},
    {"php_request4", NULL, NULL, 5, METER_CPU, false},
    {"php_request50", NULL, NULL, 50, METER_CPU, false},
    {"php_mget1000", NULL, NULL, 1.5, METER_CPU, false},
    {"pylibmc_mget1000", NULL, NULL, 2, METER_CPU, false},
    {"common_worst", NULL, NULL, 1, METER_CPU, false},
};

struct score score_of(const struct race *race, enum meter meter, bool against_floor)
{
    struct score score = {0};
    const struct lane *best[SIDE_COUNT];
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        best[side] = race_best(race, side, meter);
        score.ns[side] = best[side] ? race_median(race, best[side], meter) : 0;
    }
    const struct lane *above = best[against_floor ? SIDE_RINGMC : SIDE_LIBMEMCACHED];
    const struct lane *below = best[against_floor ? SIDE_FLOOR : SIDE_RINGMC];
    score.measured = above && below;
    if (score.measured) {
        score.ratio = race_ratio(race, above, below, meter);
    }
    return score;
}

void scores_record(struct score *scores, enum score_id id, const struct race *race)
{
    scores[id] = score_of(race, goals[id].meter, goals[id].against_floor);
}

static size_t scores_measured(const struct score *scores)
{
    size_t count = 0;
    for (size_t id = 0; id < SCORE_COUNT; id++) {
        count += scores[id].measured;
    }
    return count;
}

static void print_score(const struct goal *goal, const struct score *score)
{
    const double ratio = score->ratio.median;
    const bool met = goal->against_floor ? ratio <= goal->target : ratio >= goal->target;
    printf("  %-16s %-22s %7.2f %7.2f to %-7.2f %4.1f or %s  %s\n", goal->name,
           goal->against_floor ? "ringmc / floor" : "libmemcached / ringmc", ratio,
           score->ratio.low, score->ratio.high, goal->target, goal->against_floor ? "less" : "more",
           met ? "met" : "MISSED");
}

void scores_print(const struct score *scores)
{
    if (scores_measured(scores) > 0) {
        printf("\n%-41s %7s %15s     %s\n", "Ratios", "median", "quartiles", "target");
    }
    for (size_t id = 0; id < SCORE_COUNT; id++) {
        if (scores[id].measured) {
            print_score(&goals[id], &scores[id]);
        }
    }
}

void scores_print_tsv(const struct score *scores)
{
    for (size_t id = 0; id < SCORE_COUNT; id++) {
        if (scores[id].measured) {
            printf("%s\t%.3f\n", goals[id].name, scores[id].ratio.median);
        }
    }
}
