/* Where a dead server's keys go under each `failover` mode, and for how long. */
#include "failover/scene.h"

#include <time.h>

enum {
    SERVERS = 4,
    KEYS = 2000,
    DEAD = 1,
    DAY_S = 24 * 60 * 60,
    SLACK_S = PATIENCE_MS / 1000
};

static const int weights[SERVERS] = {1, 3, 2, 7};

/* Without server `left_out`, if there is such a one. */
static const char *weighted_list(const struct pool *pool, size_t left_out)
{
    const char *list = "";
    for (size_t i = 0; i < SERVERS; i++) {
        if (i != left_out) {
            list = textf("%s%s:%d\n", list, pool->servers[i].endpoint.address, weights[i]);
        }
    }
    return list;
}

static ringmc_ring *make_ring(const char *list, const char *dialect)
{
    ringmc_options *options = make_options(ARGS("dialect", dialect));
    ringmc_servers *servers = NULL;
    ringmc_ring *ring = NULL;
    assert_ok(ringmc_servers_parse(TEXT(list), NULL, &servers, NULL));
    assert_ok(ringmc_ring_from_servers(servers, options, &ring, NULL));
    ringmc_servers_free(servers);
    ringmc_options_free(options);
    return ring;
}

/* The address of the key's owner, or of the next server if the owner is `dead`. */
static const char *first_live(const ringmc_ring *ring, const ringmc_entry *entry, size_t dead)
{
    size_t length = 0;
    const char *key = ringmc_entry_key(entry, &length);
    size_t order[2];
    require(ringmc_ring_successors(ring, key, length, 2, order) == 2);
    return ringmc_ring_name(ring, order[order[0] == dead]);
}

START_TEST(no_healthy_servers_key_moves)
{
    const char *dialect = ringmc_dialect_name((size_t)_i);
    struct pool *pool = start_pool(SERVERS);
    const char *list = weighted_list(pool, SERVERS);
    ringmc_ring *ring = make_ring(list, dialect);
    ringmc_client *client = make_client(list, ARGS("dialect", dialect));
    ringmc_batch *batch = ringmc_batch_new(client);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "v");
    /* FNV puts keys that differ only in a counter in clumps, which can miss a light server. */
    size_t dead = (size_t)_i % SERVERS;
    while (server_stat(&pool->servers[dead], "curr_items") == 0) {
        dead = (dead + 1) % SERVERS;
    }
    const uint64_t held = server_stat(&pool->servers[dead], "curr_items");

    server_kill(&pool->servers[dead]);

    /* The first run finds the server dead, and the second knows it. */
    for (size_t run = 0; run < 2; run++) {
        run_on_keys(batch, RINGMC_OP_GET, KEYS, NULL);
        size_t misses = 0;
        for (size_t i = 0; i < KEYS; i++) {
            const ringmc_entry *entry = ringmc_batch_entry(batch, i);
            require(strcmp(ringmc_entry_server(entry), first_live(ring, entry, dead)) == 0);
            misses += ringmc_entry_status(entry) == RINGMC_MISS;
        }
        ck_assert_uint_eq(misses, held);
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    ringmc_ring_free(ring);
    pool_stop(pool);
}
END_TEST

static void assert_placed_by(ringmc_batch *batch, const char *list, const char *dialect)
{
    ringmc_ring *ring = make_ring(list, dialect);
    run_on_keys(batch, RINGMC_OP_GET, KEYS, NULL);
    for (size_t i = 0; i < KEYS; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        const char *owner = first_live(ring, entry, RINGMC_NO_NODE);
        if (strcmp(ringmc_entry_server(entry), owner) != 0) {
            ck_abort_msg("%s: key:%zu is not on %s", dialect, i, owner);
        }
    }
    ringmc_ring_free(ring);
}

/* Those whose own clients share out the points again. */
static const char *const recomputing_dialects[] = {"libmemcached", "libmemcached-consistent",
                                                   "libketama", "twemproxy"};

START_TEST(recompute_places_keys_as_the_shorter_list_does)
{
    const char *dialect = recomputing_dialects[_i];
    struct pool *pool = start_pool(SERVERS);
    const char *list = weighted_list(pool, SERVERS);
    ringmc_client *client =
        make_client(list, ARGS("retry", "10ms", "dialect", dialect, "failover", "recompute"));
    ringmc_batch *batch = ringmc_batch_new(client);
    server_kill(&pool->servers[DEAD]);
    run_on_keys(batch, RINGMC_OP_GET, KEYS, NULL);
    assert_placed_by(batch, weighted_list(pool, DEAD), dialect);

    restart_server(&pool->servers[DEAD]);
    wait_until(try_get(client, "k", NULL) >= 0 && metric_of(client, DEAD, RINGMC_METRIC_UP));
    assert_placed_by(batch, list, dialect);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static const struct {
    const char *cap; /* NULL for the default */
    ringmc_op op;
    uint32_t asked_s;
    int64_t expected_s;
} lifetimes[] = {
    {NULL, RINGMC_OP_SET, 0, 600},
    {NULL, RINGMC_OP_SET, 100, 100},
    {NULL, RINGMC_OP_SET, 5000, 600},
    {NULL, RINGMC_OP_SET, 60 * DAY_S, 600},
    {NULL, RINGMC_OP_ADD, 0, 600},
    {NULL, RINGMC_OP_REPLACE, 0, 600},
    {NULL, RINGMC_OP_TOUCH, 0, 600},
    {NULL, RINGMC_OP_GAT, 5000, 600},
    {NULL, RINGMC_OP_INVALIDATE, 5000, 600},
    {"200", RINGMC_OP_SET, 0, 200},
    {"0", RINGMC_OP_SET, 0, -1},
    {"0", RINGMC_OP_SET, 5000, 5000},
};

static void assert_lifetime(const struct server *server, const char *key, int64_t expected_s)
{
    const struct held_item item = server_item(server, key);
    ck_assert_ptr_nonnull(item.value);
    ck_assert_int_le(item.ttl_s, expected_s);
    ck_assert_int_ge(item.ttl_s, expected_s < 0 ? expected_s : expected_s - SLACK_S);
}

START_TEST(a_stand_ins_copy_has_a_capped_lifetime)
{
    const char *cap = lifetimes[_i].cap;
    struct scene *scene = scene_start(
        (struct staging){.servers = 2, .settings = cap ? ARGS("failover-ttl", cap) : NULL});
    const struct server *stand_in = &scene->pool->servers[0];
    const char *key = key_on(scene->client, DEAD, 0);
    if (lifetimes[_i].op != RINGMC_OP_ADD) {
        assert_contains(server_ask(stand_in, textf("set %s 0 9000 1\r\nv\r\n", key)), "STORED");
    }
    begin_outage(scene, DEAD, KILLED);

    ringmc_batch *batch = ringmc_batch_new(scene->client);
    ringmc_entry *entry = add_entry(batch, lifetimes[_i].op, key, "v");
    ringmc_entry_set_ttl_s(entry, lifetimes[_i].asked_s);
    assert_ok(ringmc_batch_run(batch, NULL));
    assert_entry(entry, RINGMC_OK);
    assert_lifetime(stand_in, key, lifetimes[_i].expected_s);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(the_cap_holds_for_an_absolute_time_and_only_away_from_home)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    const char *guest = key_on(scene->client, DEAD, 0);
    const char *native = key_on(scene->client, 0, 0);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    ringmc_entry_set_expiry(add_entry(batch, RINGMC_OP_SET, guest, "v"), time(NULL) + DAY_S);
    add_entry(batch, RINGMC_OP_SET, native, "v");
    begin_outage(scene, DEAD, KILLED);
    for (size_t run = 0; run < 2; run++) {
        assert_ok(ringmc_batch_run(batch, NULL));
        assert_lifetime(&scene->pool->servers[0], guest, 600);
        assert_lifetime(&scene->pool->servers[0], native, -1);
    }

    end_outage(scene, DEAD, KILLED);
    await_calm(scene);
    assert_ok(ringmc_batch_run(batch, NULL));
    ck_assert_int_gt(server_item(&scene->pool->servers[DEAD], guest).ttl_s, DAY_S - SLACK_S);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    int dialects = 0;
    while (ringmc_dialect_name((size_t)dialects)) {
        dialects++;
    }
    tcase_add_loop_test(tests, no_healthy_servers_key_moves, 0, dialects);
    add_table_test(tests, recompute_places_keys_as_the_shorter_list_does, recomputing_dialects);
    add_table_test(tests, a_stand_ins_copy_has_a_capped_lifetime, lifetimes);
    tcase_add_test(tests, the_cap_holds_for_an_absolute_time_and_only_away_from_home);
}
