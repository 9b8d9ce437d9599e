#include "bench/scores.h"

#include <stdio.h>

const struct goal goals[SCORE_COUNT] = {
    {"lookup", "Find one key's server", "100 servers, CPU per key", 1.8, METER_CPU,
     AGAINST_LIBMEMCACHED},
    {"lookup_batch", "Find 1,000 keys' servers", "100 servers, CPU per key", 6, METER_CPU,
     AGAINST_LIBMEMCACHED},
    {"ring_build", "Build a ring", "100 servers, CPU", 3, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget1000_cpu", "Get 1,000 keys", "client CPU per key", 3.5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget1000_wall", "Get 1,000 keys", "wall time per key", 1.6, METER_WALL, AGAINST_LIBMEMCACHED},
    {"mget100_cpu", "Get 100 keys", "client CPU per key", 1.7, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mset100_cpu", "Set 100 keys", "client CPU per key", 2, METER_CPU, AGAINST_LIBMEMCACHED},
    {"get_vs_floor", "Get one key", "wall time", 1.1, METER_WALL, AGAINST_FLOOR},
    {"php_request4", NULL, NULL, 5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"php_request50", NULL, NULL, 50, METER_CPU, AGAINST_LIBMEMCACHED},
    {"php_mget1000", NULL, NULL, 1.5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"pylibmc_mget1000", NULL, NULL, 2, METER_CPU, AGAINST_LIBMEMCACHED},
    {"common_worst", NULL, NULL, 1, METER_CPU, AGAINST_LIBMEMCACHED},
    {"route", NULL, NULL, 2, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget_replicas", NULL, NULL, 3.5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget_binary", NULL, NULL, 3.5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget_no_uring", NULL, NULL, 4.5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget32", NULL, NULL, 3, METER_CPU, AGAINST_LIBMEMCACHED},
    {"mget32_no_uring", NULL, NULL, 2.5, METER_CPU, AGAINST_LIBMEMCACHED},
    {"journal_cost", NULL, NULL, 1.03, METER_CPU, AGAINST_ITSELF},
    {"hedge_cost", NULL, NULL, 1.03, METER_CPU, AGAINST_ITSELF},
    {"threads64_1core", NULL, NULL, 3, METER_WALL, AGAINST_LIBMEMCACHED},
    {"threads64_2cores", NULL, NULL, 2, METER_WALL, AGAINST_LIBMEMCACHED},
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
    scores[id] = score_of(race, goals[id].meter, goals[id].comparison == AGAINST_FLOOR);
}

void scores_record_lanes(struct score *scores, enum score_id id, const struct race *race,
                         const struct lane *above, const struct lane *below)
{
    if (above && below) {
        scores[id] = (struct score){.measured = true,
                                    .ratio = race_ratio(race, above, below, goals[id].meter)};
    }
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
    static const char *const sides[] = {"libmemcached / ringmc", "ringmc / floor",
                                        "with / without"};
    const bool is_cost = goal->comparison != AGAINST_LIBMEMCACHED;
    const bool met = is_cost ? ratio <= goal->target : ratio >= goal->target;
    printf("  %-16s %-22s %7.2f %7.2f to %-7.2f %4g or %s  %s\n", goal->name,
           sides[goal->comparison], ratio, score->ratio.low, score->ratio.high, goal->target,
           is_cost ? "less" : "more", met ? "met" : "MISSED");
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
