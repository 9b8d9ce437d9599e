/* What consistent hashing promises, on seeded keys and lists. */
#include "ring/routing.h"
#include "rings.h"

#include <math.h>
#include <ringmc/diff.h>
#include <stdio.h>
#include <string.h>

enum {
    KEYS = 40000
};

static size_t owner_of(const ringmc_ring *ring, struct key key)
{
    return ringmc_ring_lookup(ring, key.text, key.length);
}

START_TEST(an_nth_node_takes_its_part_and_modulo_moves_most)
{
    const char *dialect = ringmc_dialect_name(_i);
    uint64_t seed = 1;
    for (size_t n = 5; n <= 20; n *= 2) {
        ringmc_ring *before = numbered_ring(n - 1, NULL, options_with(dialect, NULL, NULL));
        ringmc_ring *after = numbered_ring(n, NULL, options_with(dialect, NULL, NULL));
        size_t moved = 0;
        size_t to_newcomer = 0;
        for (size_t i = 0; i < KEYS; i++) {
            const struct key key = random_key(&seed);
            const size_t owner = owner_of(after, key);
            moved += owner != owner_of(before, key);
            to_newcomer += owner == n - 1;
        }
        ck_assert_double_eq_tol((double)to_newcomer / KEYS * (double)n, 1, 0.3);
        if (strcmp(dialect, MODULO) == 0) {
            assert_sampled(moved, KEYS, 1 - 1 / (double)n);
        } else {
            ck_assert_uint_eq(moved, to_newcomer);
        }
        ringmc_ring_free(before);
        ringmc_ring_free(after);
    }
}
END_TEST

START_TEST(shares_follow_weights_and_keys_follow_shares)
{
    static const uint32_t weights[] = {2, 3, 4, 5, 6};
    const char *dialect = ringmc_dialect_name(_i);
    const bool weighted = strcmp(dialect, MODULO) != 0 && strcmp(dialect, "spymemcached") != 0;
    ringmc_ring *ring =
        numbered_ring(COUNT_OF(weights), weights, options_with(dialect, NULL, NULL));
    size_t hits[COUNT_OF(weights)] = {0};
    uint64_t seed = 2;
    for (size_t i = 0; i < KEYS; i++) {
        hits[owner_of(ring, random_key(&seed))]++;
    }
    double sum = 0;
    for (size_t i = 0; i < COUNT_OF(weights); i++) {
        const double share = ringmc_ring_share(ring, i);
        ck_assert_double_eq_tol(share / (weighted ? weights[i] / 20.0 : 0.2), 1, 0.25);
        assert_sampled(hits[i], KEYS, share);
        sum += share;
    }
    ck_assert(sum == 1);
    ringmc_ring_free(ring);
}
END_TEST

START_TEST(arcs_tile_the_ring_and_add_up_to_the_shares)
{
    enum {
        NODES = 30
    };
    const char *dialect = ringmc_dialect_name(_i);
    ringmc_ring *ring = numbered_ring(NODES, NULL, options_with(dialect, NULL, NULL));
    double spans[NODES] = {0};
    ringmc_arc arc;
    uint64_t position = 0;
    while (position <= UINT32_MAX && ringmc_ring_arc(ring, (uint32_t)position, &arc)) {
        require(arc.first == position && arc.last >= arc.first);
        require(ringmc_ring_locate(ring, arc.first) == arc.index);
        require(ringmc_ring_locate(ring, arc.last) == arc.index);
        spans[arc.index] += (double)(arc.last - arc.first) + 1;
        position = (uint64_t)arc.last + 1;
    }
    const bool modulo = strcmp(dialect, MODULO) == 0;
    ck_assert(modulo == (position == 0));
    for (size_t i = 0; i < NODES; i++) {
        /* 2^32 is 30 * 143165576 + 16. */
        require(ldexp(ringmc_ring_share(ring, i), 32) ==
                (modulo ? 143165576 + (i < 16) : spans[i]));
    }
    ringmc_ring_free(ring);
}
END_TEST

/* Worked out from the definition in docs/dialects.md with Python's hashlib. It may never change. */
START_TEST(stable_keeps_its_placement)
{
    static const char list[] = "cache1,[::1]:11212:2,/run/m.sock:3,10.0.0.1:11211:1 alpha";
    static const double by_default[] = {595281666, 1181726451, 1904689647, 613269532};
    static const double with_3_points[] = {663721938, 1158185947, 2135432246, 337627165};
    ringmc_ring *usual = ring_of(list, "stable");
    ringmc_ring *sparse = ring_with(list, options_with("stable", "points", "3"));
    for (size_t i = 0; i < COUNT_OF(by_default); i++) {
        require(ldexp(ringmc_ring_share(usual, i), 32) == by_default[i]);
        require(ldexp(ringmc_ring_share(sparse, i), 32) == with_3_points[i]);
    }
    ck_assert_uint_eq(ringmc_ring_hash(usual, "abc", 3), 0x98500190);
    ringmc_ring_free(usual);
    ringmc_ring_free(sparse);
}
END_TEST

/* Some of twelve servers, from a random start. Those with even numbers never change weight. */
static ringmc_ring *random_stable_ring(uint64_t *seed)
{
    char list[512] = "always";
    const uint32_t start = next_random(seed) % 12;
    for (uint32_t i = 0; i < 12; i++) {
        const uint32_t server = (start + i * 5) % 12;
        const uint32_t weight = server % 2 == 0 ? server + 1 : next_random(seed) % 9 + 1;
        const size_t used = strlen(list);
        if (next_random(seed) % 4 > 0) {
            (void)snprintf(list + used, sizeof list - used, ",s%u:11211:%u", server, weight);
        }
    }
    return ring_of(list, "stable");
}

START_TEST(stable_moves_nothing_between_unchanged_servers)
{
    uint64_t seed = (uint64_t)_i;
    ringmc_ring *before = random_stable_ring(&seed);
    ringmc_ring *after = random_stable_ring(&seed);
    ringmc_diff *diff = NULL;
    assert_ok(ringmc_diff_new(before, after, &diff, NULL));
    size_t unchanged[13];
    size_t count = 0;
    for (size_t from = 0; from < ringmc_ring_count(before); from++) {
        if (ringmc_ring_weight(before, from) ==
            ringmc_ring_weight(after, ringmc_diff_index_after(diff, from))) {
            unchanged[count++] = from;
        }
    }
    ck_assert(count >= 2 && ringmc_diff_moved(diff) > 0);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++) {
            require(ringmc_diff_transfer(diff, unchanged[i],
                                         ringmc_diff_index_after(diff, unchanged[j])) == 0);
        }
    }
    ringmc_diff_free(diff);
    ringmc_ring_free(before);
    ringmc_ring_free(after);
}
END_TEST

START_TEST(stable_balances_a_hundred_nodes_within_5_percent)
{
    ringmc_ring *ring = numbered_ring(100, NULL, options_with("stable", "points", "10000"));
    for (size_t i = 0; i < 100; i++) {
        require(ringmc_ring_share(ring, i) < 0.0105);
    }
    ringmc_ring_free(ring);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_nth_node_takes_its_part_and_modulo_moves_most, 0, DIALECT_COUNT);
    tcase_add_loop_test(tests, shares_follow_weights_and_keys_follow_shares, 0, DIALECT_COUNT);
    tcase_add_loop_test(tests, arcs_tile_the_ring_and_add_up_to_the_shares, 0, DIALECT_COUNT);
    tcase_add_test(tests, stable_keeps_its_placement);
    tcase_add_loop_test(tests, stable_moves_nothing_between_unchanged_servers, 0, 10);
    tcase_add_test(tests, stable_balances_a_hundred_nodes_within_5_percent);
}
