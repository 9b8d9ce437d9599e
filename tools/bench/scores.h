/* The ratios that the project holds itself to. */
#ifndef TOOLS_BENCH_SCORES_H
#define TOOLS_BENCH_SCORES_H

#include "bench/race.h"

enum score_id {
    SCORE_LOOKUP,
    SCORE_LOOKUP_BATCH,
    SCORE_RING_BUILD,
    SCORE_MGET1000_CPU,
    SCORE_MGET1000_WALL,
    SCORE_MGET100_CPU,
    SCORE_MSET100_CPU,
    SCORE_GET_VS_FLOOR,
    SCORE_PHP_REQUEST4,
    SCORE_PHP_REQUEST50,
    SCORE_PHP_MGET1000,
    SCORE_PYLIBMC_MGET1000,
    SCORE_COMMON_WORST,
    SCORE_ROUTE,
    SCORE_MGET_REPLICAS,
    SCORE_MGET_BINARY,
    SCORE_MGET_NO_URING,
    SCORE_MGET32,
    SCORE_MGET32_NO_URING,
    SCORE_JOURNAL_COST,
    SCORE_HEDGE_COST,
    SCORE_THREADS64_1CORE,
    SCORE_THREADS64_2CORES,
    SCORE_COUNT
};

enum comparison {
    AGAINST_LIBMEMCACHED, /* libmemcached / ringmc, at least the target */
    AGAINST_FLOOR,        /* ringmc / floor, at most */
    AGAINST_ITSELF        /* with a feature / without, at most */
};

struct goal {
    const char *name;
    const char *job;  /* for the chart, or NULL to stay out of it */
    const char *unit; /* the same */
    double target;
    enum meter meter;
    enum comparison comparison;
};

extern const struct goal goals[SCORE_COUNT];

struct score {
    bool measured;
    struct quartiles ratio;
    double ns[SIDE_COUNT]; /* each side's best median; 0 if it took no part */
};

/* It is not `measured` if a side that it needs took no part. */
struct score score_of(const struct race *race, enum meter meter, bool against_floor);

/* Fill in scores[id] as its goal asks. */
void scores_record(struct score *scores, enum score_id id, const struct race *race);

/* The same, for two lanes of its own choice. Either may be NULL. */
void scores_record_lanes(struct score *scores, enum score_id id, const struct race *race,
                         const struct lane *above, const struct lane *below);

void scores_print(const struct score *scores);

/* A "name<TAB>ratio" line for each that was measured. */
void scores_print_tsv(const struct score *scores);

#endif
