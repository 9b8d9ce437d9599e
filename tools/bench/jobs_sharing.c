/* Single gets from many threads: on one ringmc client, and on a libmemcached handle each. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Enough that waking the team counts for little. */
    GETS_PER_THREAD = 40,
    FEWEST_GETS = 2000,
    SCORED_THREADS = 64,
    /* With more, its connections would fill the servers. */
    MOST_PEER_THREADS = 256,
    STACK_SIZE = 256 * 1024
};

/* Threads that take their gets from one stock, so that all are busy until the end. */
struct team {
    ringmc_client *client; /* NULL for libmemcached */
    size_t size;
    long gets_per_step;
    _Atomic long gets_left;
    bool has_ended;
    pthread_barrier_t barrier;
    struct member {
        struct team *team;
        struct contender contender;
        pthread_t thread;
    } members[];
};

static void *work(void *state)
{
    const struct member *member = state;
    struct team *team = member->team;
    for (pthread_barrier_wait(&team->barrier); !team->has_ended;
         pthread_barrier_wait(&team->barrier)) {
        while (team->gets_left-- > 0) {
            member->contender.step(member->contender.state);
        }
        pthread_barrier_wait(&team->barrier);
    }
    return NULL;
}

static void step(void *state)
{
    struct team *team = state;
    team->gets_left = team->gets_per_step;
    pthread_barrier_wait(&team->barrier);
    pthread_barrier_wait(&team->barrier);
}

static void release_team(void *state)
{
    struct team *team = state;
    team->has_ended = true;
    pthread_barrier_wait(&team->barrier);
    for (struct member *member = team->members; member < team->members + team->size; member++) {
        pthread_join(member->thread, NULL);
        member->contender.release(member->contender.state);
    }
    pthread_barrier_destroy(&team->barrier);
    ringmc_client_free(team->client);
    free(team);
}

static void start(struct member *member)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    const int cause = pthread_create(&member->thread, &attributes, work, member);
    if (cause != 0) {
        die("cannot start a thread: %s", strerror(cause));
    }
    pthread_attr_destroy(&attributes);
}

/* `words` are ringmc's settings, or NULL for libmemcached. */
static struct contender with_team(const struct bench *bench, const struct pool *pool,
                                  const struct keyset *set, size_t size, const char *words)
{
    const size_t gets = bench->quick ? 2 * size : FEWEST_GETS + GETS_PER_THREAD * size;
    ringmc_servers *servers = parse_servers(pool->list);
    struct team *team = allocate(1, sizeof *team + size * sizeof *team->members);
    team->client = words ? client_with(bench, pool->list, words) : NULL;
    team->size = size;
    team->gets_per_step = (long)gets;
    pthread_barrier_init(&team->barrier, NULL, (unsigned)size + 1);
    for (size_t i = 0; i < size; i++) {
        const struct workload own = {.set = set, .batch = 1, .next = i * set->count / size};
        team->members[i].team = team;
        team->members[i].contender =
            words ? with_ringmc(team->client, own) : with_libmemcached(servers, own, 0);
        start(&team->members[i]);
    }
    ringmc_servers_free(servers);
    struct contender contender = {.side = words ? SIDE_RINGMC : SIDE_LIBMEMCACHED,
                                  .units = gets,
                                  .step = step,
                                  .release = release_team,
                                  .state = team};
    snprintf(contender.way, sizeof contender.way, "%s", words ? words : "a handle each");
    return contender;
}

static void compare_teams(struct bench *bench, const struct pool *pool, enum score_id id,
                          const char *cores)
{
    static const size_t sizes[] = {SCORED_THREADS, 4, 8, 16, 1000};
    struct keyset *set = keyset_new_mixed(key_count(bench), VALUE_LENGTH);
    ringmc_client *client = client_with(bench, pool->list, "");
    store_keys(client, set);
    ringmc_client_free(client);
    for (size_t i = 0; i < (bench->quick ? 2 : COUNT_OF(sizes)); i++) {
        struct race race = new_race(bench, sizes[i] == SCORED_THREADS ? 1 : 0.4);
        race_enter(&race, with_team(bench, pool, set, sizes[i], "connections=1"));
        race_enter(&race, with_team(bench, pool, set, sizes[i], ""));
        if (sizes[i] <= MOST_PEER_THREADS) {
            race_enter(&race, with_team(bench, pool, set, sizes[i], NULL));
        }
        char title[80];
        snprintf(title, sizeof title, "Single gets from %zu threads on %s, per get", sizes[i],
                 cores);
        race_run(&race);
        race_print(&race, title);
        if (sizes[i] == SCORED_THREADS) {
            scores_record_lanes(bench->scores, id, &race,
                                race_best(&race, SIDE_LIBMEMCACHED, METER_WALL), &race.lanes[0]);
        }
        race_free(&race);
    }
    keyset_free(set);
}

void job_sharing(struct bench *bench)
{
    const struct machine *machine = &bench->machine;
    compare_teams(bench, bench->pool, SCORE_THREADS64_1CORE, "one core");
    if (machine->other_core >= 0) {
        pin_this_thread_to_two(machine->core, machine->other_core);
        compare_teams(bench, side_pool_start(SERVER_COUNT, NULL), SCORE_THREADS64_2CORES,
                      "two cores");
        side_pool_stop();
        pin_this_thread(machine->core);
    }
}
