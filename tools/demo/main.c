/* What losing one of four servers costs, measured on live memcached. */
#include "demo/dead_writer.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

/* The first one is also shown before the kill. */
static const struct scenario scenarios[] = {
    {.label = "ringmc"},
    {.label = "ringmc, 2 replicas", .option = "replicas", .value = "2"},
    {.label = "modulo, list shrunk",
     .option = "dialect",
     .value = "libmemcached-modula",
     .shrinks_list = true},
};

enum {
    SCENARIO_COUNT = sizeof scenarios / sizeof scenarios[0]
};

/* The servers would die with this process anyway, but this way they are gone before it is. */
static volatile sig_atomic_t ending_signal;

static void note_signal(int number)
{
    ending_signal = number;
}

static double percent(size_t keys)
{
    return 100.0 * (double)keys / KEY_COUNT;
}

static void show_shares(const struct pool *pool, const struct findings *findings)
{
    printf("Stored %zu keys and read back %zu, in %.2f s.\n\n", findings->stored,
           findings->read_back, findings->seconds);
    printf("  %-20s %8s %7s\n", "server", "keys", "share");
    for (size_t i = 0; i < SERVER_COUNT; i++) {
        printf("  %-20s %8zu %6.1f%%  ", pool->servers[i].endpoint.address, findings->held[i],
               percent(findings->held[i]));
        for (size_t mark = 0; mark < findings->held[i] * 100 / KEY_COUNT; mark++) {
            putchar('#');
        }
        putchar('\n');
    }
    printf("\nKilled %s and read every key again, for each client in turn:\n\n",
           pool->servers[VICTIM].endpoint.address);
    printf("  %-20s %8s %11s %21s %13s\n", "client", "hit rate", "keys moved",
           "between live servers", "failed reads");
}

static void show_loss(const struct scenario *scenario, const struct findings *findings)
{
    printf("  %-20s %7.1f%% %10.1f%% %20.1f%% %13zu\n", scenario->label, percent(findings->hits),
           percent(findings->moved), percent(findings->moved_needlessly), findings->failures);
}

static bool empty_pool(struct pool *pool, ringmc_error *error)
{
    for (size_t i = 0; i < pool->count; i++) {
        if (!server_restart(&pool->servers[i], error)) {
            return false;
        }
    }
    return true;
}

static bool run_scenarios(struct pool *pool, ringmc_error *error)
{
    for (size_t i = 0; i < SCENARIO_COUNT && !ending_signal; i++) {
        struct findings findings;
        if ((i > 0 && !empty_pool(pool, error)) ||
            !run_trial(pool, &scenarios[i], &findings, error)) {
            return false;
        }
        if (findings.read_back != KEY_COUNT) {
            snprintf(error->message, sizeof error->message,
                     "%s: only %zu of %d keys were read back while all servers ran",
                     scenarios[i].label, findings.read_back, KEY_COUNT);
            return false;
        }
        if (i == 0) {
            show_shares(pool, &findings);
        }
        show_loss(&scenarios[i], &findings);
    }
    return true;
}

static bool show_dead_writer(struct pool *pool, ringmc_error *error)
{
    static const char *const journals[] = {"local", "shared"};
    printf(
        "\nA process changed %d of %d keys while it was cut off from one server, and was killed.\n"
        "A new client then read them all:\n\n",
        CHANGED_COUNT, 2 * CHANGED_COUNT);
    printf("  %-20s %14s %12s %21s\n", "clients", "missed changes", "stale reads",
           "unchanged keys found");
    for (size_t i = 0; i < sizeof journals / sizeof journals[0] && !ending_signal; i++) {
        struct aftermath aftermath;
        if (!empty_pool(pool, error) || !run_dead_writer(pool, journals[i], &aftermath, error)) {
            return false;
        }
        printf("  journal=%-12s %14zu %12zu %21zu\n", journals[i], aftermath.missed,
               aftermath.stale, aftermath.unchanged_hits);
    }
    return true;
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);

    ringmc_error error;
    struct pool *pool = pool_start(SERVER_COUNT, NULL, &error);
    if (pool) {
        printf("Started %d memcached on loopback.\n", SERVER_COUNT);
    }
    const bool done = pool && run_scenarios(pool, &error) && show_dead_writer(pool, &error);
    pool_stop(pool);
    if (ending_signal) {
        signal(ending_signal, SIG_DFL);
        raise(ending_signal);
    }
    if (!done) {
        fprintf(stderr, "ringmc-demo: %s\n", error.message);
        return EXIT_FAILURE;
    }
    puts("\nStopped the servers.");
    return EXIT_SUCCESS;
}
