/* Bounded loads, against a model in whole numbers. */
#include "rings.h"
#include "support/counting_allocator.h"

#include <math.h>
#include <pthread.h>
#include <ringmc/balancer.h>

enum {
    NODES = 6,
    STEPS = 3000,
    THREADS = 4
};

static const uint32_t weightings[][NODES] = {
    {1, 1, 1, 1, 1, 1},
    {1, 2, 3, 4, 5, 6},
    {1, 1, 500, 1, 1, 1}, /* in some dialects the light nodes have no point */
};

static const unsigned percents[] = {100, 110, 125, 200};

static ringmc_balancer *balancer_of(const ringmc_ring *ring, double factor)
{
    ringmc_balancer *balancer = NULL;
    assert_ok(ringmc_balancer_new(ring, factor, &balancer, NULL));
    return balancer;
}

static uint64_t ceiling(const ringmc_ring *ring, size_t node, unsigned percent, uint64_t total)
{
    uint64_t divisor = 0;
    for (size_t i = 0; i < NODES; i++) {
        divisor += 100 * (uint64_t)ringmc_ring_weight(ring, i);
    }
    return (percent * total * ringmc_ring_weight(ring, node) + divisor - 1) / divisor;
}

static void compare_with_model(const ringmc_ring *ring, unsigned percent)
{
    ringmc_balancer *balancer = balancer_of(ring, percent / 100.0);
    uint64_t loads[NODES] = {0};
    uint64_t total = 0;
    uint64_t seed = percent;
    for (size_t step = 0; step < STEPS; step++) {
        const size_t released = next_random(&seed) % (2 * NODES);
        if (released < NODES && loads[released] > 0) {
            assert_ok(ringmc_balancer_release(balancer, released));
            loads[released]--;
            total--;
            continue;
        }
        const struct key key = step % 2 ? random_key(&seed) : (struct key){"hot", 3};
        size_t order[NODES];
        require(ringmc_ring_successors(ring, key.text, key.length, NODES, order) == NODES);
        size_t rank = 0;
        total++;
        while (loads[order[rank]] >= ceiling(ring, order[rank], percent, total)) {
            require(++rank < NODES);
        }
        require(ringmc_balancer_acquire(balancer, key.text, key.length) == order[rank]);
        require(ringmc_balancer_load(balancer, order[rank]) == ++loads[order[rank]]);
    }
    ringmc_balancer_free(balancer);
}

START_TEST(an_acquire_takes_the_first_node_of_the_walk_that_is_below_its_ceiling)
{
    for (size_t i = 0; i < COUNT_OF(weightings); i++) {
        ringmc_ring *ring =
            numbered_ring(NODES, weightings[i], options_with(ringmc_dialect_name(_i), NULL, NULL));
        for (size_t j = 0; j < COUNT_OF(percents); j++) {
            compare_with_model(ring, percents[j]);
        }
        ringmc_ring_free(ring);
    }
}
END_TEST

START_TEST(bad_factors_and_releases_are_refused)
{
    ringmc_ring *ring = numbered_ring(1, NULL, options_with("stable", NULL, NULL));
    const double factors[] = {0.999, 0, -2, 1001, NAN, INFINITY};
    for (size_t i = 0; i < COUNT_OF(factors); i++) {
        ringmc_balancer *refused = NULL;
        ringmc_error error;
        assert_status(ringmc_balancer_new(ring, factors[i], &refused, &error), RINGMC_EINVAL);
        assert_contains(error.message, "factor");
        ck_assert_ptr_null(refused);
    }
    ringmc_balancer *balancer = balancer_of(ring, 1);
    assert_status(ringmc_balancer_release(balancer, 0), RINGMC_EINVAL);
    ck_assert_uint_eq(ringmc_balancer_acquire(balancer, "", 0), 0);
    assert_status(ringmc_balancer_release(balancer, 1), RINGMC_EINVAL);
    ck_assert_uint_eq(ringmc_balancer_load(balancer, 0), 1);
    ck_assert_uint_eq(ringmc_balancer_load(balancer, RINGMC_NO_NODE), 0);
    ringmc_balancer_free(balancer);
    ringmc_balancer_free(NULL);
    ringmc_ring_free(ring);
}
END_TEST

/* Each round keeps one unit and gives one back. */
static void *acquire_hot_key(void *balancer)
{
    for (size_t i = 0; i < STEPS; i++) {
        (void)ringmc_balancer_acquire(balancer, "hot", 3);
        assert_ok(ringmc_balancer_release(balancer, ringmc_balancer_acquire(balancer, "hot", 3)));
    }
    return NULL;
}

START_TEST(threads_lose_no_unit_and_pass_no_ceiling)
{
    ringmc_ring *ring = numbered_ring(NODES, weightings[1], options_with("stable", NULL, NULL));
    ringmc_balancer *balancer = balancer_of(ring, 1.25);
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        require(pthread_create(&threads[i], NULL, acquire_hot_key, balancer) == 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    const uint64_t kept = (uint64_t)THREADS * STEPS;
    uint64_t total = 0;
    for (size_t node = 0; node < NODES; node++) {
        const uint64_t load = ringmc_balancer_load(balancer, node);
        ck_assert_uint_le(load, ceiling(ring, node, 125, kept + THREADS));
        total += load;
    }
    ck_assert_uint_eq(total, kept);
    ringmc_balancer_free(balancer);
    ringmc_ring_free(ring);
}
END_TEST

static ringmc_status make_balancer(const ringmc_allocator *allocator)
{
    const ringmc_node nodes[] = {{"a", 1}, {"b", 2}};
    ringmc_options *options = ringmc_options_new(allocator);
    ringmc_ring *ring = NULL;
    ringmc_balancer *balancer = NULL;
    ringmc_status status =
        options ? ringmc_ring_new(nodes, 2, options, &ring, NULL) : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        status = ringmc_balancer_new(ring, 1.25, &balancer, NULL);
    }
    ringmc_balancer_free(balancer);
    ringmc_ring_free(ring);
    ringmc_options_free(options);
    return status;
}

START_TEST(each_allocation_may_fail)
{
    fail_each_allocation(make_balancer);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests,
                        an_acquire_takes_the_first_node_of_the_walk_that_is_below_its_ceiling, 0,
                        DIALECT_COUNT);
    tcase_add_test(tests, bad_factors_and_releases_are_refused);
    tcase_add_test(tests, threads_lose_no_unit_and_pass_no_ceiling);
    tcase_add_test(tests, each_allocation_may_fail);
}
