/*
 * `tools/dev soak`: rounds with one seed after another. Each has a new client, since one that has
 * seen its servers flap for long holds them out most of the time.
 */
#include "chaos/round.h"
#include "support/harness.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

enum {
    LEAST_OPERATIONS = 1000000,
    LEAST_ROUNDS_PER_SCENARIO = 2,
    FAULTS_PER_ROUND = 80,
    LIMIT_S = 240
};

static void print_counts(const struct counts *counts)
{
    static const char *const names[COUNT_KINDS] = {
        [OPERATIONS] = "operations",
        [HITS] = "hits",
        [MISSES] = "misses",
        [COUNTED] = "counter changes",
        [FAILED] = "failed operations",
        [UNKNOWN] = "of them with outcome unknown",
        [CUT_SHORT] = "calls ended by their deadline",
        [FORESEEN] = "resent requests that saw a later write of their batch",
        [FAULTS] = "faults",
        [EJECTIONS] = "ejections",
        [READMISSIONS] = "readmissions",
    };
    for (enum count kind = 0; kind < COUNT_KINDS; kind++) {
        printf("%10" PRIu64 "  %s\n", count_of(counts, kind), names[kind]);
    }
}

static void run_and_add(uint64_t seed, struct counts *totals)
{
    struct counts counts = {0};
    printf("seed %" PRIu64 "  %-36s", seed, scenario_name(seed));
    fflush(stdout);
    run_round(seed, FAULTS_PER_ROUND, &counts);
    printf("%8" PRIu64 " operations %4" PRIu64 " faults\n", count_of(&counts, OPERATIONS),
           count_of(&counts, FAULTS));
    for (enum count kind = 0; kind < COUNT_KINDS; kind++) {
        count_add(totals, kind, count_of(&counts, kind));
    }
}

START_TEST(the_promise_holds_for_a_million_operations)
{
    const uint64_t seed = given_seed((uint64_t)time(NULL));
    const int64_t start_ms = now_ms();
    struct counts totals = {0};
    size_t rounds = 0;
    bool is_done = false;
    while (!is_done && now_ms() - start_ms < LIMIT_S * 1000) {
        run_and_add(seed + rounds++, &totals);
        is_done = rounds >= LEAST_ROUNDS_PER_SCENARIO * scenario_count() &&
                  count_of(&totals, OPERATIONS) >= LEAST_OPERATIONS;
    }
    printf("\n%zu rounds in %" PRId64 " s:\n", rounds, (now_ms() - start_ms) / 1000);
    print_counts(&totals);
    fflush(stdout);
    ck_assert_msg(is_done, "no answer was wrong, but the soak did not finish in %d s", LIMIT_S);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_set_timeout(tests, LIMIT_S + 3 * LONG_PATIENCE_MS / 1000.0);
    tcase_add_test(tests, the_promise_holds_for_a_million_operations);
}
