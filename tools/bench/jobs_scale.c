/* Whether a key gets dearer with more idle servers, more threads or a larger batch. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    BUSY_KEYS = 1000,
    QUICK_BUSY_KEYS = 100,
    THREAD_BATCH = 100,
    /* Enough that starting the thread counts for little. */
    BATCHES_PER_THREAD = 50,
    NO_THREAD = -1
};

static bool is_on_pool(void *client, const char *key)
{
    ringmc_error error;
    size_t index = 0;
    require_ok(ringmc_client_route(client, key, KEY_LENGTH, &index, &error), &error);
    return index < SERVER_COUNT;
}

/* Every client has a connection open to each of its servers, but asks only the pool's four. */
void job_idle(struct bench *bench)
{
    static const size_t idle_counts[] = {0, 96, 996};
    const size_t count = bench->quick ? 2 : COUNT_OF(idle_counts);
    ringmc_client *clients[COUNT_OF(idle_counts)];
    struct keyset *sets[COUNT_OF(idle_counts)];
    crowd_start(idle_counts[count - 1]);
    struct race race = new_race(bench, 0.5);
    for (size_t i = 0; i < count; i++) {
        char *list = crowd_list(bench->pool->list, idle_counts[i]);
        clients[i] = make_client(list, bench->options);
        free(list);
        greet_servers(clients[i]);
        sets[i] = keyset_new_where(bench->quick ? QUICK_BUSY_KEYS : BUSY_KEYS, VALUE_LENGTH,
                                   is_on_pool, clients[i]);
        store_keys(clients[i], sets[i]);
        struct contender contender =
            with_ringmc(clients[i], (struct workload){.set = sets[i], .batch = 1});
        snprintf(contender.way, sizeof contender.way, "%zu idle servers", idle_counts[i]);
        race_enter(&race, contender);
    }
    race_run(&race);
    race_print(&race, "One blocking get, beside connections to idle servers");
    race_free(&race);
    for (size_t i = 0; i < count; i++) {
        ringmc_client_free(clients[i]);
        keyset_free(sets[i]);
    }
    crowd_stop();
}

/* Two contenders that work as one. */
struct pair {
    struct contender first;
    struct contender second;
    int second_core; /* NO_THREAD: it follows the first on the same thread */
};

static void do_share(const struct contender *contender)
{
    for (size_t i = 0; i < BATCHES_PER_THREAD; i++) {
        contender->step(contender->state);
    }
}

static void *do_second_share(void *state)
{
    const struct pair *pair = state;
    pin_this_thread(pair->second_core);
    do_share(&pair->second);
    return NULL;
}

static void do_both_shares(void *state)
{
    struct pair *pair = state;
    if (pair->second_core == NO_THREAD) {
        do_share(&pair->first);
        do_share(&pair->second);
        return;
    }
    pthread_t thread;
    const int cause = pthread_create(&thread, NULL, do_second_share, pair);
    if (cause != 0) {
        die("cannot start a thread: %s", strerror(cause));
    }
    do_share(&pair->first);
    pthread_join(thread, NULL);
}

static void release_pair(void *state)
{
    struct pair *pair = state;
    pair->first.release(pair->first.state);
    pair->second.release(pair->second.state);
    free(pair);
}

static struct contender new_member(const struct bench *bench, enum side side, struct workload work)
{
    return side == SIDE_RINGMC ? with_ringmc(bench->client, work)
                               : with_libmemcached(bench->servers, work, 0);
}

static void enter_pair(const struct bench *bench, struct race *race, const struct keyset *set,
                       enum side side, int second_core, const char *way)
{
    struct workload work = {.set = set, .batch = THREAD_BATCH};
    struct pair *pair = allocate(1, sizeof *pair);
    pair->first = new_member(bench, side, work);
    work.next = set->count / 2;
    pair->second = new_member(bench, side, work);
    pair->second_core = second_core;
    struct contender contender = {.side = side,
                                  .units = 2 * BATCHES_PER_THREAD * THREAD_BATCH,
                                  .step = do_both_shares,
                                  .release = release_pair,
                                  .state = pair};
    snprintf(contender.way, sizeof contender.way, "%s", way);
    race_enter(race, contender);
}

void job_threads(struct bench *bench)
{
    struct keyset *set = keyset_new(KEY_COUNT, VALUE_LENGTH);
    store_keys(bench->client, set);
    const int core = bench->machine.core;
    const int other = bench->machine.other_core;
    struct race race = new_race(bench, 0.75);
    enter_pair(bench, &race, set, SIDE_RINGMC, NO_THREAD, "one thread");
    enter_pair(bench, &race, set, SIDE_RINGMC, core, "two threads on one client");
    enter_pair(bench, &race, set, SIDE_LIBMEMCACHED, core, "two threads, a handle each");
    if (other >= 0) {
        enter_pair(bench, &race, set, SIDE_RINGMC, other, "two threads on one client, two cores");
        enter_pair(bench, &race, set, SIDE_LIBMEMCACHED, other,
                   "two threads, a handle each, two cores");
    }
    race_run(&race);
    race_print(&race, "Threads that get 100 keys at a time, per key");
    race_free(&race);
    keyset_free(set);
}

/* All sizes go round the same keys, so that the servers' caches serve them alike. */
void job_batch_growth(struct bench *bench)
{
    static const size_t sizes[] = {1000, 10000, 100000, 1000000};
    const size_t count = bench->quick ? 2 : COUNT_OF(sizes);
    struct keyset *set = keyset_new(sizes[count - 1], VALUE_LENGTH);
    store_keys(bench->client, set);
    struct race race = new_race(bench, 1);
    for (size_t i = 0; i < count; i++) {
        struct contender contender =
            with_ringmc(bench->client, (struct workload){.set = set, .batch = sizes[i]});
        snprintf(contender.way, sizeof contender.way, "%zu keys", sizes[i]);
        race_enter(&race, contender);
    }
    race_run(&race);
    race_print(&race, "Growing batch: a get, per key");
    race_free(&race);
    keyset_free(set);
}
