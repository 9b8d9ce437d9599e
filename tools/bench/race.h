/*
 * Timing several ways to do one job. A round gives each a turn of about a millisecond, in an order
 * that changes, so whatever else slows the machine falls on all alike.
 */
#ifndef TOOLS_BENCH_RACE_H
#define TOOLS_BENCH_RACE_H

#include <stdbool.h>
#include <stddef.h>

enum side {
    SIDE_RINGMC,
    SIDE_LIBMEMCACHED,
    SIDE_FLOOR,
    SIDE_COUNT
};

enum meter {
    METER_CPU,
    METER_WALL,
    METER_COUNT
};

enum {
    MOST_CONTENDERS = 12
};

struct cost {
    double ns[METER_COUNT];
};

struct contender {
    enum side side;
    char way[64];              /* what sets it apart from others of its side, or "" */
    size_t units;              /* the keys, or whatever is counted, in one step */
    void (*step)(void *state); /* does the work once and checks it, or dies */
    /* In place of step, for one that works in another process and so has to time itself. */
    struct cost (*time_steps)(void *state, size_t steps);
    void (*release)(void *state);
    void *state;
};

/* Set the first three fields and zero the rest. */
struct race {
    double seconds;
    bool ringmc_alone; /* other sides are released as they enter */
    bool long_turns;   /* for contenders with more data than a short turn brings into cache */
    size_t count;
    size_t rounds;
    struct lane {
        struct contender contender;
        size_t steps_per_turn;
        bool rehearses;          /* takes a step that is not timed before each turn */
        double *ns[METER_COUNT]; /* per unit, in each round */
    } lanes[MOST_CONTENDERS];
};

struct quartiles {
    double low;
    double median;
    double high;
};

/* The race takes the contender over. */
void race_enter(struct race *race, struct contender contender);

void race_run(struct race *race);

/* A table of medians, under a title such as "Get of 100 keys, per key". */
void race_print(const struct race *race, const char *title);

void race_free(struct race *race);

double race_median(const struct race *race, const struct lane *lane, enum meter meter);

/* The lane of `side` with the lowest median, or NULL if it has none. */
const struct lane *race_best(const struct race *race, enum side side, enum meter meter);

/* Of the ratios of two lanes within each round. */
struct quartiles race_ratio(const struct race *race, const struct lane *above,
                            const struct lane *below, enum meter meter);

/* The value that `fraction` of `values` lie below. Sorts them. */
double quantile(double *values, size_t count, double fraction);

const char *side_name(enum side side);

/* Short text, returned by value so that it can be made inside a call to printf(). */
struct label {
    char text[96];
};

/* Such as "libmemcached, binary". */
struct label contender_label(const struct contender *contender);

/* Three digits and a unit, such as "1.25 us". */
struct label time_label(double ns);

#endif
