/* How soon a client of 100 servers has a new ring when one refuses its connection. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LIVE_SERVERS = 99,
    ROUNDS = 31,
    QUICK_ROUNDS = 3
};

enum trial {
    TRIAL_MINIMAL,
    TRIAL_RECOMPUTE,
    TRIAL_PEER,
    TRIAL_COUNT
};

struct scene {
    char *list; /* the dead server is first */
    ringmc_ring *ring;
    memcached_st *peer;
    struct keyset *lost_key;
};

static bool is_on_dead_server(void *ring, const char *key)
{
    return ringmc_ring_lookup(ring, key, KEY_LENGTH) == 0;
}

static void note_rebuild(void *data, ringmc_event event, const char *server, const char *cause)
{
    (void)server;
    (void)cause;
    if (event == RINGMC_EVENT_RING_REBUILT) {
        *(double *)data = wall_ns();
    }
}

static double time_ejection(const struct bench *bench, const struct scene *scene,
                            const char *failover)
{
    ringmc_error error;
    double rebuilt_at = 0;
    ringmc_options *options = new_options(bench, NULL);
    require_ok(ringmc_options_set(options, "failover", failover, &error), &error);
    ringmc_options_set_event_callback(options, note_rebuild, &rebuilt_at);
    ringmc_client *client = make_client(scene->list, options);
    ringmc_item *item = NULL;
    const double start = wall_ns();
    const ringmc_status status =
        ringmc_get(client, scene->lost_key->keys[0], KEY_LENGTH, &item, &error);
    if (status != RINGMC_MISS || rebuilt_at < start) {
        die("ringmc: no new ring and a miss from the stand-in, but: %s",
            status < 0 ? error.message : ringmc_status_text(status));
    }
    ringmc_client_free(client);
    ringmc_options_free(options);
    return rebuilt_at - start;
}

static double time_peer(const struct scene *scene)
{
    const double start = wall_ns();
    peer_rebuild(scene->peer);
    const double taken = wall_ns() - start;
    if (memcached_generate_hash(scene->peer, scene->lost_key->keys[0], KEY_LENGTH) != 0) {
        die("libmemcached: a key was placed on the wrong server");
    }
    return taken;
}

static void run_trials(const struct bench *bench, const struct scene *scene)
{
    static const char *const names[TRIAL_COUNT] = {
        "ringmc, from the refused get's start",
        "ringmc, the same with failover=recompute",
        "libmemcached, only the rebuild of its ring",
    };
    const size_t rounds = bench->quick ? QUICK_ROUNDS : ROUNDS;
    const size_t trials = bench->ringmc_alone ? TRIAL_PEER : TRIAL_COUNT;
    double ns[TRIAL_COUNT][ROUNDS];
    for (size_t round = 0; round < rounds; round++) {
        for (size_t i = 0; i < trials; i++) {
            const size_t trial = (round + i) % trials;
            ns[trial][round] =
                trial == TRIAL_PEER
                    ? time_peer(scene)
                    : time_ejection(bench, scene, trial == TRIAL_MINIMAL ? "minimal" : "recompute");
        }
    }
    printf("\n%-68s %9s   %zu rounds\n", "Ejection of one of 100 servers, until the new ring",
           "wall", rounds);
    for (size_t trial = 0; trial < trials; trial++) {
        printf("  %-66s %9s\n", names[trial], time_label(quantile(ns[trial], rounds, 0.5)).text);
    }
}

void job_ejection(struct bench *bench)
{
    struct endpoint dead;
    if (!endpoint_reserve(&dead, false)) {
        die("cannot reserve a port: %s", strerror(errno));
    }
    crowd_start(LIVE_SERVERS);
    struct scene scene = {.list = crowd_list(dead.address, LIVE_SERVERS)};
    ringmc_servers *servers = parse_servers(scene.list);
    memcached_server_list_st list = peer_list(servers);
    scene.ring = make_ring(servers);
    scene.peer = peer_new(list);
    scene.lost_key = keyset_new_where(1, 0, is_on_dead_server, scene.ring);

    run_trials(bench, &scene);

    keyset_free(scene.lost_key);
    memcached_free(scene.peer);
    ringmc_ring_free(scene.ring);
    memcached_server_list_free(list);
    ringmc_servers_free(servers);
    free(scene.list);
    crowd_stop();
    endpoint_release(&dead);
}
