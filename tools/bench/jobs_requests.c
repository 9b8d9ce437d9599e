/* Gets and sets on the four servers, by both libraries and the floor. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"
#include "bench/with_sockets.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    LARGE_KEY_COUNT = 8,
    MOST_LATENCIES = 1000000
};

void prove_stores(const struct bench *bench, const struct race *race, const struct keyset *set)
{
    for (size_t i = 0; i < race->count; i++) {
        const struct contender *contender = &race->lanes[i].contender;
        delete_keys(bench->client, set);
        for (size_t done = 0; done < set->count; done += contender->units) {
            contender->step(contender->state);
        }
        read_keys(bench->client, set);
    }
}

static void enter_all(const struct bench *bench, struct race *race, struct workload work)
{
    store_keys(bench->client, work.set);
    race_enter(race, with_ringmc(bench->client, work));
    for (size_t way = 0; way < peer_way_count(work); way++) {
        race_enter(race, with_libmemcached(bench->servers, work, way));
    }
    race_enter(race, with_sockets(bench->pool, work));
    if (work.stores) {
        prove_stores(bench, race, work.set);
    }
}

/* Records the scores `first` to `last`. */
static void compare(struct bench *bench, struct workload work, enum score_id first,
                    enum score_id last, const char *title)
{
    struct keyset *set = keyset_new(key_count(bench), VALUE_LENGTH);
    work.set = set;
    struct race race = new_race(bench, 1);
    enter_all(bench, &race, work);
    race_run(&race);
    race_print(&race, title);
    for (enum score_id id = first; id <= last; id++) {
        scores_record(bench->scores, id, &race);
    }
    race_free(&race);
    keyset_free(set);
}

void job_mget1000(struct bench *bench)
{
    compare(bench, (struct workload){.batch = 1000}, SCORE_MGET1000_CPU, SCORE_MGET1000_WALL,
            "Get of 1,000 keys, per key");
}

void job_mget100(struct bench *bench)
{
    compare(bench, (struct workload){.batch = 100}, SCORE_MGET100_CPU, SCORE_MGET100_CPU,
            "Get of 100 keys, per key");
}

void job_mset100(struct bench *bench)
{
    compare(bench, (struct workload){.batch = 100, .stores = true}, SCORE_MSET100_CPU,
            SCORE_MSET100_CPU, "Set of 100 keys with every reply read, per key");
    if (!bench->ringmc_alone) {
        puts("  Buffered, libmemcached reads every reply but gives no key its status: in text it\n"
             "  drops them, and in binary it hands over successes without their keys.");
    }
}

void job_get(struct bench *bench)
{
    compare(bench, (struct workload){.batch = 1}, SCORE_GET_VS_FLOOR, SCORE_GET_VS_FLOOR,
            "One blocking get");
}

void job_large(struct bench *bench)
{
    static const struct {
        size_t length;
        const char *titles[2];
    } sizes[] = {
        {100000, {"Get of a 100 KB value", "Set of a 100 KB value"}},
        {1000000, {"Get of a 1 MB value", "Set of a 1 MB value"}},
    };
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct keyset *set = keyset_new(LARGE_KEY_COUNT, sizes[i].length);
        for (size_t stores = 0; stores < 2; stores++) {
            struct race race = new_race(bench, 0.25);
            enter_all(bench, &race, (struct workload){.set = set, .batch = 1, .stores = stores});
            race_run(&race);
            race_print(&race, sizes[i].titles[stores]);
            race_free(&race);
        }
        keyset_free(set);
    }
}

/* Stands in for a contender, and times each of its steps. */
struct stopwatch {
    struct contender inner;
    size_t count;
    double ns[MOST_LATENCIES];
};

static void time_step(void *state)
{
    struct stopwatch *watch = state;
    const double start = wall_ns();
    watch->inner.step(watch->inner.state);
    const double taken = wall_ns() - start;
    if (watch->count < MOST_LATENCIES) {
        watch->ns[watch->count++] = taken;
    }
}

static void release_stopwatch(void *state)
{
    struct stopwatch *watch = state;
    watch->inner.release(watch->inner.state);
    free(watch);
}

static void add_stopwatch(struct contender *contender)
{
    struct stopwatch *watch = allocate(1, sizeof *watch);
    watch->inner = *contender;
    contender->step = time_step;
    contender->release = release_stopwatch;
    contender->state = watch;
}

static void print_latencies(const struct contender *contender)
{
    static const double fractions[] = {0.5, 0.99, 0.999};
    struct stopwatch *watch = contender->state;
    printf("  %-46s", contender_label(contender).text);
    for (size_t i = 0; i < COUNT_OF(fractions); i++) {
        printf(" %9s", time_label(quantile(watch->ns, watch->count, fractions[i])).text);
    }
    printf("   %zu gets\n", watch->count);
}

void job_latency(struct bench *bench)
{
    struct keyset *set = keyset_new(key_count(bench), VALUE_LENGTH);
    struct race race = new_race(bench, 0.75);
    enter_all(bench, &race, (struct workload){.set = set, .batch = 1});
    for (size_t i = 0; i < race.count; i++) {
        add_stopwatch(&race.lanes[i].contender);
    }
    race_run(&race);
    printf("\n%-48s %9s %9s %9s\n", "Latency of one blocking get", "p50", "p99", "p99.9");
    for (size_t i = 0; i < race.count; i++) {
        print_latencies(&race.lanes[i].contender);
    }
    race_free(&race);
    keyset_free(set);
}
