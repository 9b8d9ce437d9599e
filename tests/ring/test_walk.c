/* The order of nodes after the owner, and rings after an ejection. */
#include "ring/routing.h"
#include "rings.h"

#include <stdio.h>
#include <string.h>

static uint32_t first_live(const ringmc_ring *ring, uint32_t hash, const bool *skip)
{
    uint32_t node = 0;
    require(ringmc_ring_walk(ring, hash, skip, &node, 1) == 1);
    return node;
}

START_TEST(a_key_has_one_order_of_all_nodes)
{
    /* Where shares are by weight, the nodes of weight 1 get no points. */
    static const uint32_t weights[] = {1, 900, 400, 1, 700, 300, 1};
    enum {
        NODES = COUNT_OF(weights)
    };
    ringmc_ring *ring =
        numbered_ring(NODES, weights, options_with(ringmc_dialect_name(_i), NULL, NULL));
    uint64_t seed = 1;
    for (size_t round = 0; round < 500; round++) {
        const struct key key = random_key(&seed);
        size_t order[NODES + 1];
        require(ringmc_ring_successors(ring, key.text, key.length, NODES + 1, order) == NODES);
        require(order[0] == ringmc_ring_lookup(ring, key.text, key.length));

        bool skip[NODES];
        for (size_t i = 0; i < NODES; i++) {
            skip[i] = next_random(&seed) % 2;
        }
        uint32_t live[NODES];
        const size_t found =
            ringmc_ring_walk(ring, ringmc_ring_hash(ring, key.text, key.length), skip, live, NODES);
        size_t matched = 0;
        uint32_t met = 0;
        for (size_t i = 0; i < NODES; i++) {
            met |= 1U << order[i];
            require(skip[order[i]] || (matched < found && live[matched++] == order[i]));
            require(i >= 4 || ringmc_ring_share(ring, order[i]) > 0);
        }
        require(matched == found && met == (1U << NODES) - 1);
    }
    ringmc_ring_free(ring);
}
END_TEST

START_TEST(nothing_is_found_if_nothing_is_wanted_or_left)
{
    static const bool all[] = {true, true};
    ringmc_ring *ring = numbered_ring(2, NULL, options_with(ringmc_dialect_name(_i), NULL, NULL));
    ringmc_ring *recomputed = NULL;
    uint32_t node = 0;
    ck_assert_uint_eq(ringmc_ring_successors(ring, "k", 1, 0, NULL), 0);
    ck_assert_uint_eq(ringmc_ring_walk(ring, 1, all, &node, 1), 0);
    assert_status(ringmc_ring_recompute(ring, all, &recomputed), RINGMC_EINVAL);
    ringmc_ring_free(ring);
}
END_TEST

static const char *const ring_and_modulo[] = {"libmemcached", MODULO};

START_TEST(all_of_ten_thousand_nodes_come_up)
{
    static size_t order[RINGMC_MAX_SERVERS];
    bool met[RINGMC_MAX_SERVERS] = {false};
    ringmc_ring *ring =
        numbered_ring(RINGMC_MAX_SERVERS, NULL, options_with(ring_and_modulo[_i], NULL, NULL));
    ck_assert_uint_eq(ringmc_ring_successors(ring, "k", 1, SIZE_MAX, order), RINGMC_MAX_SERVERS);
    for (size_t i = 0; i < RINGMC_MAX_SERVERS; i++) {
        require(!met[order[i]]);
        met[order[i]] = true;
    }
    ringmc_ring_free(ring);
}
END_TEST

/* With 160 points each, these two have one in common. */
static const ringmc_node tied[] = {{"n789", 1}, {"n1030", 1}};
static const uint32_t tied_position = 2011699212U;

static const struct {
    const char *dialect;
    size_t winner; /* in `tied`, when listed in that order */
    size_t winner_if_swapped;
} ties[] = {{"libmemcached", 0, 1}, {"spymemcached", 1, 0}, {"twemproxy", 0, 0}, {"stable", 0, 0}};

START_TEST(the_loser_of_a_tie_is_next)
{
    ringmc_options *options = options_with(ties[_i].dialect, NULL, NULL);
    for (size_t swapped = 0; swapped < 2; swapped++) {
        const ringmc_node nodes[] = {tied[swapped], tied[1 - swapped], {"c", 1}, {"d", 1},
                                     {"e", 1},      {"f", 1},          {"g", 1}, {"h", 1}};
        const size_t winner = swapped ? 1 - ties[_i].winner_if_swapped : ties[_i].winner;
        ringmc_ring *ring = NULL;
        uint32_t order[2];
        assert_ok(ringmc_ring_new(nodes, COUNT_OF(nodes), options, &ring, NULL));
        ck_assert_uint_eq(ringmc_ring_walk(ring, tied_position, NULL, order, 2), 2);
        ck_assert_uint_eq(order[0], winner);
        ck_assert_uint_eq(order[1], 1 - winner);
        ringmc_ring_free(ring);
    }
    ringmc_options_free(options);
}
END_TEST

/* In these, taking out one of twelve equal nodes leaves the others' points as they are. */
static const char *const steady[] = {"libmemcached", "libmemcached-consistent", "dalli", "stable"};

START_TEST(skipping_a_node_is_the_ring_without_it)
{
    const bool skip[12] = {[11] = true};
    ringmc_ring *ring = numbered_ring(12, NULL, options_with(steady[_i], NULL, NULL));
    ringmc_ring *without = numbered_ring(11, NULL, options_with(steady[_i], NULL, NULL));
    ringmc_arc arc = {0};
    for (uint64_t position = 0; position <= UINT32_MAX; position = (uint64_t)arc.last + 1) {
        require(ringmc_ring_arc(ring, (uint32_t)position, &arc));
        require(first_live(ring, arc.first, skip) == ringmc_ring_locate(without, arc.first));
        require(first_live(ring, arc.last, skip) == ringmc_ring_locate(without, arc.last));
    }
    ringmc_ring_free(ring);
    ringmc_ring_free(without);
}
END_TEST

START_TEST(modulo_spreads_the_keys_of_dead_nodes_evenly)
{
    enum {
        NODES = 9,
        SAMPLES = 30000
    };
    ringmc_ring *ring = numbered_ring(NODES, NULL, options_with(MODULO, NULL, NULL));
    bool skip[NODES] = {false};
    for (uint32_t dead = 1; dead <= 3; dead++) {
        size_t hits[NODES] = {0};
        skip[dead - 1] = true;
        for (uint32_t i = 0; i < SAMPLES; i++) {
            hits[first_live(ring, i * NODES, skip)]++;
        }
        for (size_t node = 0; node < NODES; node++) {
            assert_sampled(hits[node], SAMPLES, skip[node] ? 0 : 1.0 / (NODES - dead));
        }
    }
    ringmc_ring_free(ring);
}
END_TEST

/* The percentage of the survivors' keys that the real peers were seen to move. */
static const struct {
    const char *dialect;
    uint32_t servers;
    bool weighted; /* 1, 2, 3 and so on */
    uint32_t ejected;
    double moved;
} ejections[] = {
    {"libmemcached", 10, false, 4, 0},
    {"libmemcached", 26, false, 4, 1.99},
    {"libmemcached", 25, false, 4, 1.79},
    {"libmemcached", 10, true, 0, 6.87},
    {"twemproxy", 10, true, 9, 7.01},
    {"twemproxy-fnv1a64", 26, false, 4, 1.52},
    {"twemproxy-fnv1a64", 10, true, 9, 7.56},
    {"libmemcached-consistent", 26, false, 4, 0},
    {"libmemcached-consistent", 10, true, 0, 6.81},
    {"libmemcached-consistent-md5", 10, true, 9, 7.01},
    {"libketama", 26, false, 4, 0},
    {"libketama", 10, true, 9, 6.39},
    {"spymemcached-weighted", 10, true, 9, 0},
    {"dalli", 10, true, 9, 0},
    {MODULO, 10, false, 4, 0},
};

START_TEST(recomputing_moves_what_the_peers_move)
{
    char list[1024] = "";
    for (uint32_t i = 1; i <= ejections[_i].servers; i++) {
        const size_t used = strlen(list);
        (void)snprintf(list + used, sizeof list - used, "127.0.21.%u:11211:%u,", i,
                       ejections[_i].weighted ? i : 1);
    }
    bool skip[26] = {false};
    skip[ejections[_i].ejected] = true;
    ringmc_ring *ring = ring_of(list, ejections[_i].dialect);
    ringmc_ring *recomputed = NULL;
    assert_ok(ringmc_ring_recompute(ring, skip, &recomputed));
    double surviving = 0;
    double moved = 0;
    for (uint32_t i = 0; i < 100000; i++) {
        char key[16];
        const uint32_t hash =
            ringmc_ring_hash(ring, key, (size_t)snprintf(key, sizeof key, "key:%u", i));
        const uint32_t owner = ringmc_ring_locate(ring, hash);
        surviving += !skip[owner];
        moved += !skip[owner] && first_live(recomputed, hash, skip) != owner;
    }
    ck_assert_double_eq_tol(100 * moved / surviving, ejections[_i].moved, 0.005);
    ringmc_ring_free(ring);
    ringmc_ring_free(recomputed);
}
END_TEST

START_TEST(ejecting_the_only_heavy_server_keeps_the_md5_points)
{
    ringmc_ring *ring = ring_of("a,b,c:11211:2", "libmemcached-consistent-md5");
    ringmc_ring *expected = ring_of("a,b", "libmemcached");
    ringmc_ring *recomputed = NULL;
    assert_ok(ringmc_ring_recompute(ring, (bool[]){false, false, true}, &recomputed));
    ck_assert(ringmc_ring_share(recomputed, 0) == ringmc_ring_share(expected, 0));
    ck_assert(ringmc_ring_share(recomputed, 2) == 0);
    ringmc_ring_free(ring);
    ringmc_ring_free(expected);
    ringmc_ring_free(recomputed);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_key_has_one_order_of_all_nodes, 0, DIALECT_COUNT);
    tcase_add_loop_test(tests, nothing_is_found_if_nothing_is_wanted_or_left, 0, DIALECT_COUNT);
    add_table_test(tests, all_of_ten_thousand_nodes_come_up, ring_and_modulo);
    add_table_test(tests, the_loser_of_a_tie_is_next, ties);
    add_table_test(tests, skipping_a_node_is_the_ring_without_it, steady);
    tcase_add_test(tests, modulo_spreads_the_keys_of_dead_nodes_evenly);
    add_table_test(tests, recomputing_moves_what_the_peers_move, ejections);
    tcase_add_test(tests, ejecting_the_only_heavy_server_keeps_the_md5_points);
}
