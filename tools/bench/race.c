#include "bench/race.h"

#include "bench/machine.h"
#include "bench/stage.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Turns are shorter than the scheduler's slices, so even a busy machine interrupts few. */
    TURNS_PER_RACE = 4000,
    LONG_TURNS_PER_RACE = 50,
    SHORTEST_TURN_NS = 500000, /* reading the CPU clock is a system call */
    LONG_STEP_NS = 30000000,   /* cold caches count for nothing in it */
    FEWEST_ROUNDS = 5,
    MOST_ROUNDS = 2000
};

void race_enter(struct race *race, struct contender contender)
{
    if (race->ringmc_alone && contender.side != SIDE_RINGMC) {
        contender.release(contender.state);
        return;
    }
    if (race->count == MOST_CONTENDERS) {
        die("more than %d contenders", MOST_CONTENDERS);
    }
    struct lane *lane = &race->lanes[race->count++];
    lane->contender = contender;
    for (size_t meter = 0; meter < METER_COUNT; meter++) {
        lane->ns[meter] = allocate(MOST_ROUNDS, sizeof(double));
    }
}

static struct cost time_steps(const struct contender *contender, size_t steps)
{
    if (contender->time_steps) {
        return contender->time_steps(contender->state, steps);
    }
    const double cpu_start = cpu_ns();
    const double wall_start = wall_ns();
    for (size_t i = 0; i < steps; i++) {
        contender->step(contender->state);
    }
    const double wall = wall_ns() - wall_start;
    return (struct cost){{[METER_CPU] = cpu_ns() - cpu_start, [METER_WALL] = wall}};
}

/* Opens connections, grows buffers, and finds how many steps fill a turn. */
static void warm_up(struct lane *lane, double turn_ns)
{
    time_steps(&lane->contender, 1);
    /* The fastest step counts, as any one may be interrupted. */
    double fastest = INFINITY;
    const double end = wall_ns() + 4 * turn_ns;
    for (int steps = 0; steps < 2 || wall_ns() < end; steps++) {
        const double taken = time_steps(&lane->contender, 1).ns[METER_WALL];
        fastest = taken < fastest ? taken : fastest;
    }
    lane->steps_per_turn = 1 + (size_t)(turn_ns / fastest);
    lane->rehearses = fastest < LONG_STEP_NS;
}

static void take_turn(struct lane *lane, size_t round)
{
    /* The turn before was another's, and has cooled the caches. */
    if (lane->rehearses) {
        time_steps(&lane->contender, 1);
    }
    const struct cost cost = time_steps(&lane->contender, lane->steps_per_turn);
    const double units = (double)(lane->steps_per_turn * lane->contender.units);
    for (size_t meter = 0; meter < METER_COUNT; meter++) {
        lane->ns[meter][round] = cost.ns[meter] / units;
    }
}

/* Each lane opens in turn, and every other lap runs backwards, so that neighbours change too. */
static void run_round(struct race *race, size_t round)
{
    const bool backwards = round / race->count % 2 == 1;
    for (size_t i = 0; i < race->count; i++) {
        take_turn(&race->lanes[(round + (backwards ? race->count - i : i)) % race->count], round);
    }
}

void race_run(struct race *race)
{
    const double share_ns =
        race->seconds * 1e9 / (race->long_turns ? LONG_TURNS_PER_RACE : TURNS_PER_RACE);
    for (size_t i = 0; i < race->count; i++) {
        warm_up(&race->lanes[i], share_ns > SHORTEST_TURN_NS ? share_ns : SHORTEST_TURN_NS);
    }
    const double end = wall_ns() + race->seconds * 1e9;
    while (race->count > 0 && race->rounds < MOST_ROUNDS &&
           (race->rounds < FEWEST_ROUNDS || wall_ns() < end)) {
        run_round(race, race->rounds++);
    }
}

void race_free(struct race *race)
{
    for (size_t i = 0; i < race->count; i++) {
        struct lane *lane = &race->lanes[i];
        lane->contender.release(lane->contender.state);
        for (size_t meter = 0; meter < METER_COUNT; meter++) {
            free(lane->ns[meter]);
        }
    }
}

static int compare_doubles(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

double quantile(double *values, size_t count, double fraction)
{
    qsort(values, count, sizeof *values, compare_doubles);
    const double place = fraction * (double)(count - 1);
    const size_t below = (size_t)place;
    const size_t above = below + 1 < count ? below + 1 : below;
    return values[below] + (place - (double)below) * (values[above] - values[below]);
}

double race_median(const struct race *race, const struct lane *lane, enum meter meter)
{
    double values[MOST_ROUNDS];
    memcpy(values, lane->ns[meter], sizeof values);
    return quantile(values, race->rounds, 0.5);
}

const struct lane *race_best(const struct race *race, enum side side, enum meter meter)
{
    const struct lane *best = NULL;
    for (const struct lane *lane = race->lanes; lane < race->lanes + race->count; lane++) {
        if (lane->contender.side == side &&
            (!best || race_median(race, lane, meter) < race_median(race, best, meter))) {
            best = lane;
        }
    }
    return best;
}

struct quartiles race_ratio(const struct race *race, const struct lane *above,
                            const struct lane *below, enum meter meter)
{
    double ratios[MOST_ROUNDS] = {0};
    for (size_t round = 0; round < race->rounds; round++) {
        ratios[round] = above->ns[meter][round] / below->ns[meter][round];
    }
    const double low = quantile(ratios, race->rounds, 0.25);
    const double median = quantile(ratios, race->rounds, 0.5);
    return (struct quartiles){low, median, quantile(ratios, race->rounds, 0.75)};
}

const char *side_name(enum side side)
{
    static const char *const names[SIDE_COUNT] = {"ringmc", "libmemcached", "floor"};
    return names[side];
}

struct label contender_label(const struct contender *contender)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%s%s%s", side_name(contender->side),
             contender->way[0] ? ", " : "", contender->way);
    return label;
}

struct label time_label(double ns)
{
    static const char *const units[] = {"ns", "us", "ms", "s"};
    size_t unit = 0;
    double value = ns;
    while (value >= 999.5 && unit + 1 < COUNT_OF(units)) {
        value /= 1000;
        unit++;
    }
    struct label label;
    snprintf(label.text, sizeof label.text, "%.*f %s", (value < 99.95) + (value < 9.995), value,
             units[unit]);
    return label;
}

void race_print(const struct race *race, const char *title)
{
    printf("\n%-58s %9s %9s   %zu rounds\n", title, "CPU", "wall", race->rounds);
    for (const struct lane *lane = race->lanes; lane < race->lanes + race->count; lane++) {
        printf("  %-56s %9s %9s\n", contender_label(&lane->contender).text,
               time_label(race_median(race, lane, METER_CPU)).text,
               time_label(race_median(race, lane, METER_WALL)).text);
    }
}
