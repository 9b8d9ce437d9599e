/* The eight ratios that the project holds itself to. */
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
    SCORE_COUNT
};

struct goal {
    const char *name;
    const char *job;  /* for the chart */
    const char *unit; /* the same */
    double target;
    enum meter meter;
    bool against_floor; /* ringmc / floor at most, in place of libmemcached / ringmc at least */
};

extern const struct goal goals[SCORE_COUNT];

struct score {
    bool measured;
    struct quartiles ratio;
    double ns[SIDE_COUNT]; /* each side's best median; 0 if it took no part */
};

/* Fill in scores[id], unless a side that it needs took no part. */
void scores_record(struct score *scores, enum score_id id, const struct race *race);

size_t scores_measured(const struct score *scores);

void scores_print(const struct score *scores);

/* A "name<TAB>ratio" line for each that was measured. */
void scores_print_tsv(const struct score *scores);

#endif
