/* Placement alone, without a server. */
#include "bench/jobs.h"
#include "bench/with_libmemcached.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    RING_SERVERS = 100,
    /* Too many for a branch predictor to learn their searches. */
    RING_KEYS = 100000,
    QUICK_RING_KEYS = 5000,
    KEYS_PER_STEP = 1000,
    KEYS_PER_NEW_RING = 20
};

/* A list, both libraries' rings for it, and the right answers. */
struct placement {
    ringmc_servers *servers;
    ringmc_ring *ring;
    ringmc_client *client;              /* only for job_route */
    memcached_server_list_st peer_list; /* NULL if there are too many servers for it */
    memcached_st *peer;
    struct keyset *set;
    size_t *owners;
};

struct user {
    const struct placement *placement;
    enum side side;
    struct workload work;
    size_t found[KEYS_PER_STEP];
};

ringmc_servers *imaginary_servers(size_t count)
{
    char *list = allocate(count, sizeof ",10.0.255.255:11211");
    char *end = list;
    for (size_t i = 0; i < count; i++) {
        end += sprintf(end, "%s10.0.%zu.%zu:11211", i > 0 ? "," : "", i / 250, i % 250 + 1);
    }
    ringmc_servers *servers = parse_servers(list);
    free(list);
    return servers;
}

/* The right answers are libmemcached's; past its limit, those of ringmc's walk of the ring. */
static struct placement placement_of(const struct bench *bench, size_t server_count,
                                     struct keyset *(*new_keys)(size_t count, size_t value_length))
{
    struct placement placement = {.servers = imaginary_servers(server_count)};
    placement.ring = make_ring(placement.servers);
    if (server_count <= PEER_MOST_SERVERS) {
        placement.peer_list = peer_list(placement.servers);
        placement.peer = peer_new(placement.peer_list);
    }
    placement.set = new_keys(bench->quick ? QUICK_RING_KEYS : RING_KEYS, 0);
    placement.owners = allocate(placement.set->count, sizeof *placement.owners);
    for (size_t i = 0; i < placement.set->count; i++) {
        const char *key = placement.set->keys[i];
        const size_t length = placement.set->lengths[i];
        if (placement.peer) {
            placement.owners[i] = memcached_generate_hash(placement.peer, key, length);
        } else {
            ringmc_ring_successors(placement.ring, key, length, 1, &placement.owners[i]);
        }
    }
    return placement;
}

static struct placement placement_new(const struct bench *bench, size_t server_count)
{
    return placement_of(bench, server_count, keyset_new);
}

static void placement_free(const struct placement *placement)
{
    if (placement->peer) {
        memcached_free(placement->peer);
        memcached_server_list_free(placement->peer_list);
    }
    ringmc_client_free(placement->client);
    ringmc_ring_free(placement->ring);
    ringmc_servers_free(placement->servers);
    keyset_free(placement->set);
    free(placement->owners);
}

static void check_found(const struct user *user, size_t first)
{
    const size_t size = user->work.batch * sizeof *user->found;
    if (memcmp(user->found, user->placement->owners + first, size) != 0) {
        die("%s: a key was placed on the wrong server", side_name(user->side));
    }
}

static void look_up_in_ring(struct user *user, const ringmc_ring *ring)
{
    const size_t first = workload_advance(&user->work);
    const char *const *keys = user->work.set->keys + first;
    const size_t *lengths = user->work.set->lengths + first;
    for (size_t i = 0; i < user->work.batch; i++) {
        user->found[i] = ringmc_ring_lookup(ring, keys[i], lengths[i]);
    }
    check_found(user, first);
}

static void look_up_in_peer(struct user *user, const memcached_st *peer)
{
    const size_t first = workload_advance(&user->work);
    const char *const *keys = user->work.set->keys + first;
    const size_t *lengths = user->work.set->lengths + first;
    for (size_t i = 0; i < user->work.batch; i++) {
        user->found[i] = memcached_generate_hash(peer, keys[i], lengths[i]);
    }
    check_found(user, first);
}

static void look_up_each(void *state)
{
    struct user *user = state;
    look_up_in_ring(user, user->placement->ring);
}

static void route_each(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t first = workload_advance(&user->work);
    for (size_t i = 0; i < user->work.batch; i++) {
        ringmc_error error;
        const ringmc_status status =
            ringmc_client_route(user->placement->client, set->keys[first + i],
                                set->lengths[first + i], &user->found[i], &error);
        if (status != RINGMC_OK) {
            die("ringmc: %s", error.message);
        }
    }
    check_found(user, first);
}

static void look_up_many(void *state)
{
    struct user *user = state;
    const struct keyset *set = user->work.set;
    const size_t first = workload_advance(&user->work);
    ringmc_ring_lookup_many(user->placement->ring, (const void *const *)(set->keys + first),
                            set->lengths + first, user->work.batch, user->found);
    check_found(user, first);
}

static void look_up_each_in_peer(void *state)
{
    struct user *user = state;
    look_up_in_peer(user, user->placement->peer);
}

static void build_ring(void *state)
{
    struct user *user = state;
    ringmc_ring *ring = make_ring(user->placement->servers);
    look_up_in_ring(user, ring);
    ringmc_ring_free(ring);
}

static void build_peer(void *state)
{
    struct user *user = state;
    memcached_st *peer = peer_new(user->placement->peer_list);
    look_up_in_peer(user, peer);
    memcached_free(peer);
}

static void rebuild_peer(void *state)
{
    struct user *user = state;
    peer_rebuild(user->placement->peer);
    look_up_in_peer(user, user->placement->peer);
}

struct task {
    void (*step)(void *state);
    enum side side;
    size_t keys; /* that a step looks up */
};

static const struct task each = {look_up_each, SIDE_RINGMC, KEYS_PER_STEP};
static const struct task route = {route_each, SIDE_RINGMC, KEYS_PER_STEP};
static const struct task many = {look_up_many, SIDE_RINGMC, KEYS_PER_STEP};
static const struct task build = {build_ring, SIDE_RINGMC, KEYS_PER_NEW_RING};
static const struct task peer_each = {look_up_each_in_peer, SIDE_LIBMEMCACHED, KEYS_PER_STEP};
static const struct task peer_build = {build_peer, SIDE_LIBMEMCACHED, KEYS_PER_NEW_RING};
static const struct task peer_in_place = {rebuild_peer, SIDE_LIBMEMCACHED, KEYS_PER_NEW_RING};

static void enter(struct race *race, const struct placement *placement, const struct task *task,
                  size_t units, const char *way)
{
    struct user *user = allocate(1, sizeof *user);
    user->placement = placement;
    user->side = task->side;
    user->work = (struct workload){.set = placement->set, .batch = task->keys};
    struct contender contender = {
        .side = task->side, .units = units, .step = task->step, .release = free, .state = user};
    snprintf(contender.way, sizeof contender.way, "%s", way);
    race_enter(race, contender);
}

static void compare_lookups(struct bench *bench, struct placement placement,
                            const struct task *task, enum score_id id, const char *title)
{
    struct race race = new_race(bench, 0.5);
    enter(&race, &placement, task, KEYS_PER_STEP, "");
    enter(&race, &placement, &peer_each, KEYS_PER_STEP, "memcached_generate_hash for each");
    race_run(&race);
    race_print(&race, title);
    scores_record(bench->scores, id, &race);
    race_free(&race);
    placement_free(&placement);
}

void job_lookup(struct bench *bench)
{
    compare_lookups(bench, placement_new(bench, RING_SERVERS), &each, SCORE_LOOKUP,
                    "Lookup of one key among 100 servers");
}

void job_route(struct bench *bench)
{
    struct placement placement = placement_of(bench, RING_SERVERS, keyset_new_mixed);
    placement.client = make_client(ringmc_servers_text(placement.servers), bench->options);
    compare_lookups(bench, placement, &route, SCORE_ROUTE,
                    "ringmc_client_route() among 100 servers, mixed key lengths");
}

void job_lookup_batch(struct bench *bench)
{
    compare_lookups(bench, placement_new(bench, RING_SERVERS), &many, SCORE_LOOKUP_BATCH,
                    "Lookup of 1,000 keys at once, per key");
}

void job_ring_build(struct bench *bench)
{
    const struct placement placement = placement_new(bench, RING_SERVERS);
    struct race race = new_race(bench, 0.5);
    enter(&race, &placement, &build, 1, "");
    enter(&race, &placement, &peer_build, 1, "new handle, one push");
    enter(&race, &placement, &peer_in_place, 1, "rebuilt in place");
    race_run(&race);
    race_print(&race, "Building a ring of 100 servers");
    scores_record(bench->scores, SCORE_RING_BUILD, &race);
    race_free(&race);
    placement_free(&placement);
}

static void compare_sizes(const struct bench *bench, const struct placement *placements,
                          size_t count, const struct task *task, const char *title)
{
    struct race race = new_race(bench, 0.25);
    race.long_turns = true;
    for (size_t i = 0; i < count; i++) {
        const size_t servers = ringmc_servers_count(placements[i].servers);
        char way[32];
        snprintf(way, sizeof way, "%zu servers", servers);
        enter(&race, &placements[i], task, task == &build ? servers : task->keys, way);
    }
    race_run(&race);
    race_print(&race, title);
    race_free(&race);
}

void job_ring_growth(struct bench *bench)
{
    static const size_t sizes[] = {10, 100, 1000, 10000};
    const size_t count = bench->quick ? 2 : COUNT_OF(sizes);
    struct placement placements[COUNT_OF(sizes)];
    for (size_t i = 0; i < count; i++) {
        placements[i] = placement_new(bench, sizes[i]);
    }
    compare_sizes(bench, placements, count, &each, "Growing ring: lookup of one key");
    compare_sizes(bench, placements, count, &many, "Growing ring: lookup of 1,000 keys, per key");
    compare_sizes(bench, placements, count, &build, "Growing ring: building it, per server");
    for (size_t i = 0; i < count; i++) {
        placement_free(&placements[i]);
    }
}
