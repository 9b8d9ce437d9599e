/* The exact difference between two rings. */
#include "rings.h"

#include <math.h>
#include <ringmc/diff.h>
#include <string.h>

enum {
    MOST_NODES = 6,
    SAMPLES = 100000
};

static const struct {
    const char *old_dialect;
    const char *old_list;
    const char *new_dialect;
    const char *new_list;
} changes[] = {
    {"libmemcached", "a,b,c,d", "libmemcached", "a,b,c,d,e"},
    {"libmemcached", "a,b:1:5,c:1:2,d", "libmemcached", "e:1:3,d,b:1:5,a"},
    {"libmemcached", "a,b,c", "stable", "a,b,c"},
    {"libmemcached", "a", "libmemcached", "a"},
    {"libmemcached", "a", "libmemcached", "b"},
    {"libmemcached", "a:1:100000,b", "libmemcached", "a:1,b"},
    {"twemproxy", "a:1:1 x,b:1:1 y,c:1:1 z", "twemproxy", "a:1:1 y,b:1:1 x,d:1:1 z"},
    {"dalli", "a,b:1:2,c", "dalli", "c,d,b:1:2"},
    {"dalli", "a,b,c", "libketama", "a,b,d"},
    {"stable", "a,b,c", "dalli", "a,b,c,d"},
    {MODULO, "a,b,c,d", MODULO, "a,b,c,d,e"},
    {MODULO, "a,b,c,d,e,f", MODULO, "b,a,g,d"},
    {MODULO, "a,b,c", MODULO, "c,b,a"},
    {MODULO, "a", MODULO, "a,b"},
    {MODULO, "a,b", MODULO, "a"},
    {MODULO, "a,b,c", "libmemcached-consistent", "d,c,b,a,e"},
    {"dalli", "a,b:1:3", MODULO, "a,c,b:1"},
};

/* With one key hash for all, any two dialects can be compared. */
static ringmc_ring *ring_of_positions(const char *list, const char *dialect)
{
    ringmc_options *options = options_with(dialect, NULL, NULL);
    ringmc_options_set_key_hash(options, position_as_hash, NULL);
    return ring_with(list, options);
}

static size_t index_of(const ringmc_ring *ring, const char *name)
{
    for (size_t i = 0; i < ringmc_ring_count(ring); i++) {
        if (strcmp(ringmc_ring_name(ring, i), name) == 0) {
            return i;
        }
    }
    return RINGMC_NO_NODE;
}

static void assert_transfers_match_samples(const ringmc_diff *diff, const ringmc_ring *before,
                                           const ringmc_ring *after)
{
    size_t hits[MOST_NODES][MOST_NODES] = {{0}};
    uint64_t seed = 1;
    for (size_t i = 0; i < SAMPLES; i++) {
        const uint32_t key = next_random(&seed);
        const size_t from = ringmc_ring_lookup(before, &key, sizeof key);
        const size_t to = ringmc_ring_lookup(after, &key, sizeof key);
        hits[from][to] += strcmp(ringmc_ring_name(before, from), ringmc_ring_name(after, to)) != 0;
    }
    for (size_t from = 0; from < MOST_NODES; from++) {
        for (size_t to = 0; to < MOST_NODES; to++) {
            assert_sampled(hits[from][to], SAMPLES, ringmc_diff_transfer(diff, from, to));
        }
    }
}

/* All are multiples of 2^-32, so the sums are exact, and one position astray would show. */
static void assert_books_balance(const ringmc_diff *diff, const ringmc_ring *before,
                                 const ringmc_ring *after)
{
    double given[MOST_NODES] = {0};
    double moved = 0;
    double between_survivors = 0;
    for (size_t to = 0; to < ringmc_ring_count(after); to++) {
        const size_t was = index_of(before, ringmc_ring_name(after, to));
        double taken = 0;
        for (size_t from = 0; from < ringmc_ring_count(before); from++) {
            const double transfer = ringmc_diff_transfer(diff, from, to);
            const size_t becomes = index_of(after, ringmc_ring_name(before, from));
            require(ringmc_diff_index_after(diff, from) == becomes);
            taken += transfer;
            given[from] += transfer;
            between_survivors += was != RINGMC_NO_NODE && becomes != RINGMC_NO_NODE ? transfer : 0;
        }
        require(ringmc_diff_taken(diff, to) == taken);
        require(ringmc_ring_share(before, was) - ringmc_diff_given(diff, was) + taken ==
                ringmc_ring_share(after, to));
        moved += taken;
    }
    for (size_t from = 0; from < MOST_NODES; from++) {
        require(ringmc_diff_given(diff, from) == given[from]);
    }
    require(ringmc_diff_moved(diff) == moved);
    require(ringmc_diff_moved_between_survivors(diff) == between_survivors);
}

START_TEST(a_diff_agrees_with_sampled_keys_and_with_the_shares)
{
    ringmc_ring *before = ring_of_positions(changes[_i].old_list, changes[_i].old_dialect);
    ringmc_ring *after = ring_of_positions(changes[_i].new_list, changes[_i].new_dialect);
    ringmc_diff *diff = NULL;
    assert_ok(ringmc_diff_new(before, after, &diff, NULL));
    assert_transfers_match_samples(diff, before, after);
    assert_books_balance(diff, before, after);
    ringmc_diff_free(diff);
    ringmc_ring_free(before);
    ringmc_ring_free(after);
}
END_TEST

/* Frees both rings: a diff does not need them. */
static ringmc_status compare(ringmc_ring *before, ringmc_ring *after, ringmc_diff **diff,
                             ringmc_error *error)
{
    const ringmc_status status = ringmc_diff_new(before, after, diff, error);
    ringmc_ring_free(before);
    ringmc_ring_free(after);
    return status;
}

START_TEST(modulo_is_exact_at_the_largest_size)
{
    ringmc_diff *diff = NULL;
    assert_ok(compare(numbered_ring(10000, NULL, options_with(MODULO, NULL, NULL)),
                      numbered_ring(9999, NULL, options_with(MODULO, NULL, NULL)), &diff, NULL));
    /* The first 9,999 of every 99,990,000 positions stay, and 43 such periods begin. */
    ck_assert(ringmc_diff_moved(diff) == 1 - ldexp(43 * 9999, -32));
    ck_assert(ringmc_diff_moved_between_survivors(diff) ==
              ringmc_diff_moved(diff) - ldexp(429496, -32));
    ringmc_diff_free(diff);
}
END_TEST

START_TEST(dialects_with_one_key_hash_can_be_compared)
{
    ringmc_diff *diff = NULL;
    assert_ok(
        compare(ring_of("a,b:1:2", "libmemcached"), ring_of("b:1:2,a", "twemproxy"), &diff, NULL));
    ck_assert(ringmc_diff_moved(diff) == 0);
    ringmc_diff_free(diff);
}
END_TEST

START_TEST(rings_that_hash_keys_differently_are_refused)
{
    ringmc_diff *diff = NULL;
    ringmc_error error;
    assert_status(compare(ring_of("a", "stable"), ring_of("a", "dalli"), &diff, &error),
                  RINGMC_EINVAL);
    assert_contains(error.message, "stable and dalli hash keys differently");
    assert_status(compare(ring_of("a", "stable"), ring_of_positions("a", "stable"), &diff, &error),
                  RINGMC_EINVAL);
    assert_contains(error.message, "different key hashes");
    ringmc_ring *tagged = ring_with("a", options_with("stable", "hash-tag", "{}"));
    assert_status(compare(ring_of("a", "stable"), tagged, &diff, &error), RINGMC_EINVAL);
    assert_contains(error.message, "different hash tags");
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_diff_agrees_with_sampled_keys_and_with_the_shares, changes);
    tcase_add_test(tests, modulo_is_exact_at_the_largest_size);
    tcase_add_test(tests, dialects_with_one_key_hash_can_be_compared);
    tcase_add_test(tests, rings_that_hash_keys_differently_are_refused);
}
