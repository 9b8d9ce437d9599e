/* Making and changing rings: labels, limits, refusals and memory. */
#include "ring/routing.h"
#include "rings.h"
#include "support/counting_allocator.h"

#include <math.h>
#include <ringmc/diff.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *dialect;
    const char *server;
    const char *label;
} labels[] = {
    {"libmemcached", "Cache:11211:1 alpha", "Cache"},
    {"libmemcached", "[::1]:11212", "::1:11212"},
    {"libmemcached", "/p", "/p:0"},
    {"libketama", "cache", "cache:11211"},
    {"libketama", "[::1]", "[::1]:11211"},
    {"spymemcached", "[FD00::0A]", "[fd00:0:0:0:0:0:0:a]:11211"},
    {"spymemcached", "[::ffff:10.0.0.1]", "10.0.0.1:11211"},
    {"spymemcached", "10.0.0.1:11211:1 alpha", "10.0.0.1:11211"},
    {"spymemcached", "cache:11211:1 cache/10.0.0.1:11211", "cache/10.0.0.1:11211"},
    {"twemproxy", "/p", "/p:"},
    {"twemproxy", "cache:11212:1 alpha", "alpha"},
    {"dalli", "[::1]", "::1:11211"},
    {"stable", "cache", "cache:11211"},
    {"stable", "[::1]:11212", "[::1]:11212"},
    {"stable", "/p", "/p"},
    {"stable", "cache:11211:1 alpha", "alpha"},
};

START_TEST(a_server_has_its_dialects_label_listed_or_added)
{
    ringmc_ring *listed = ring_of(labels[_i].server, labels[_i].dialect);
    ringmc_ring *other = ring_of("10.9.9.9", labels[_i].dialect);
    ringmc_ring *grown = NULL;
    assert_ok(ringmc_ring_add(other, labels[_i].server, 0, &grown, NULL));
    ck_assert_str_eq(ringmc_ring_label(listed, 0), labels[_i].label);
    ck_assert_str_eq(ringmc_ring_label(grown, 1), labels[_i].label);
    ringmc_ring_free(listed);
    ringmc_ring_free(other);
    ringmc_ring_free(grown);
}
END_TEST

static const struct {
    const char *dialect;
    const char *points;
    const char *list;
    const char *cause;
} refusals[] = {
    {"ketama", NULL, "a", "no dialect 'ketama'; choose from libmemcached, "},
    {"ketama", NULL, "a", ", dalli, stable"},
    {"twemproxy", "160", "a", "'points' is for the dialect stable"},
    {"spymemcached", NULL, "10.0.0.1,/run/m.sock", "unix socket '/run/m.sock'"},
    {"spymemcached-weighted", NULL, "cache", "node name 'cache/IP:11211'"},
    {"spymemcached", NULL, "cache:11211:1 cache1", "node name 'cache/IP:11211'"},
    {"twemproxy", NULL, "a:11211:1,b:11211:1 a", "'a:11211' and 'b:11211' the same label 'a'"},
    {"libmemcached", NULL, "[::1]:2,[::1:2]:11211", "same label '::1:2'"},
    {"stable", NULL, "a:11211:4294967295", "limit of 67108864 points"},
    {"stable", "1", "a:11211:67108864,b", "total weight of 67108865"},
    {"stable", "65536", "a:11211:65536", "limit of 67108864 points"},
};

START_TEST(a_bad_ring_is_refused_with_its_cause)
{
    ringmc_ring *ring = NULL;
    ringmc_error error;
    ringmc_options *options = options_with(refusals[_i].dialect, "points", refusals[_i].points);
    assert_status(try_ring(refusals[_i].list, options, &ring, &error), RINGMC_EINVAL);
    assert_contains(error.message, refusals[_i].cause);
    ck_assert_ptr_null(ring);
}
END_TEST

static void assert_nodes_refused(const ringmc_node *nodes, size_t count, const char *cause)
{
    ringmc_ring *ring = NULL;
    ringmc_error error;
    assert_status(ringmc_ring_new(nodes, count, NULL, &ring, &error), RINGMC_EINVAL);
    assert_contains(error.message, cause);
}

START_TEST(bad_nodes_are_refused)
{
    static const ringmc_node too_many[RINGMC_MAX_SERVERS + 1];
    assert_nodes_refused(too_many, COUNT_OF(too_many), "1 to 10000 nodes, not 10001");
    assert_nodes_refused(NULL, 0, "not 0");
    assert_nodes_refused(NULL, 1, "NULL");
    assert_nodes_refused((ringmc_node[]){{"a", 1}, {NULL, 1}}, 2, "node 1 needs a name");
    assert_nodes_refused((ringmc_node[]){{"", 1}}, 1, "node 0 needs a name");
    assert_nodes_refused((ringmc_node[]){{"a", 1}, {"b", 1}, {"a", 2}}, 3,
                         "'a' is in the ring twice");

    char name[RINGMC_MAX_NODE_NAME + 2] = "";
    const ringmc_node node = {name, 1};
    ringmc_ring *ring = NULL;
    memset(name, 'x', RINGMC_MAX_NODE_NAME);
    assert_ok(ringmc_ring_new(&node, 1, NULL, &ring, NULL));
    ringmc_ring_free(ring);
    name[RINGMC_MAX_NODE_NAME] = 'x';
    assert_nodes_refused(&node, 1, "1 to 1024 bytes");
}
END_TEST

START_TEST(plain_nodes_keep_their_names_and_weights)
{
    ringmc_ring *ring = numbered_ring(2, (uint32_t[]){0, 7}, NULL);
    ringmc_ring *grown = NULL;
    assert_ok(ringmc_ring_add(ring, "any text:11211, really", 3, &grown, NULL));
    ringmc_ring_free(ring);
    ck_assert_uint_eq(ringmc_ring_count(grown), 3);
    ck_assert_str_eq(ringmc_ring_name(grown, 1), "node1");
    ck_assert_str_eq(ringmc_ring_label(grown, 2), "any text:11211, really");
    ck_assert_uint_eq(ringmc_ring_weight(grown, 0), 1);
    ck_assert_uint_eq(ringmc_ring_weight(grown, 1), 7);
    ck_assert_uint_eq(ringmc_ring_weight(grown, 2), 3);
    require(!ringmc_ring_name(grown, 3) && !ringmc_ring_label(grown, 3));
    require(ringmc_ring_weight(grown, 3) == 0 && ringmc_ring_share(grown, 3) == 0);
    ringmc_ring_free(grown);
}
END_TEST

/* Frees both. */
static void assert_same_ring(ringmc_ring *actual, ringmc_ring *expected)
{
    ck_assert_uint_eq(ringmc_ring_count(actual), ringmc_ring_count(expected));
    for (size_t i = 0; i < ringmc_ring_count(expected); i++) {
        require(strcmp(ringmc_ring_name(actual, i), ringmc_ring_name(expected, i)) == 0);
        require(ringmc_ring_weight(actual, i) == ringmc_ring_weight(expected, i));
        require(ringmc_ring_share(actual, i) == ringmc_ring_share(expected, i));
    }
    ringmc_ring_free(actual);
    ringmc_ring_free(expected);
}

START_TEST(add_and_remove_give_the_ring_of_the_changed_list)
{
    const char *dialect = ringmc_dialect_name(_i);
    ringmc_ring *ring = ring_of("10.0.0.1,10.0.0.2,10.0.0.3:11212", dialect);
    ringmc_ring *changed = NULL;
    assert_ok(ringmc_ring_add(ring, "10.0.0.4", 2, &changed, NULL));
    assert_same_ring(changed,
                     ring_of("10.0.0.1,10.0.0.2,10.0.0.3:11212,10.0.0.4:11211:2", dialect));
    assert_ok(ringmc_ring_add(ring, "10.0.0.4:1:3 d", 0, &changed, NULL));
    assert_same_ring(changed, ring_of("10.0.0.1,10.0.0.2,10.0.0.3:11212,10.0.0.4:1:3 d", dialect));
    assert_ok(ringmc_ring_remove(ring, "10.0.0.2", &changed, NULL));
    assert_same_ring(changed, ring_of("10.0.0.1,10.0.0.3:11212", dialect));
    ringmc_ring_free(ring);
}
END_TEST

START_TEST(bad_changes_are_refused)
{
    ringmc_ring *ring = ring_of("a:11211:1 alpha,b", "twemproxy");
    ringmc_ring *changed = NULL;
    ringmc_error error;
    assert_status(ringmc_ring_add(ring, "a", 1, &changed, &error), RINGMC_EINVAL);
    assert_contains(error.message, "'a:11211' is in the ring twice");
    assert_status(ringmc_ring_add(ring, "c,d", 1, &changed, &error), RINGMC_EINVAL);
    assert_contains(error.message, "more than one server");
    assert_status(ringmc_ring_add(ring, "c:11211:2", 3, &changed, &error), RINGMC_EINVAL);
    assert_contains(error.message, "two weights");
    assert_status(ringmc_ring_add(ring, "c:70000", 1, &changed, &error), RINGMC_EINVAL);
    assert_contains(error.message, "port");
    assert_status(ringmc_ring_remove(ring, "c", &changed, &error), RINGMC_EINVAL);
    assert_contains(error.message, "'c' is not in the ring");

    ringmc_ring *last = NULL;
    assert_ok(ringmc_ring_remove(ring, "alpha", &last, NULL));
    assert_status(ringmc_ring_remove(last, "b:11211", &changed, &error), RINGMC_EINVAL);
    assert_contains(error.message, "not 0");
    ringmc_ring_free(last);
    ringmc_ring_free(ring);
}
END_TEST

static const char *const weighted_dialects[] = {"libmemcached", "libketama", "dalli"};

START_TEST(the_most_nodes_with_the_largest_weights_share_evenly)
{
    static uint32_t weights[RINGMC_MAX_SERVERS];
    memset(weights, 0xff, sizeof weights);
    ringmc_ring *ring =
        numbered_ring(RINGMC_MAX_SERVERS, weights, options_with(weighted_dialects[_i], NULL, NULL));
    for (size_t i = 0; i < RINGMC_MAX_SERVERS; i++) {
        require(fabs(ringmc_ring_share(ring, i) * RINGMC_MAX_SERVERS - 1) < 0.5);
    }
    ringmc_ring *grown = NULL;
    assert_status(ringmc_ring_add(ring, "one more", 1, &grown, NULL), RINGMC_EINVAL);
    ringmc_ring_free(ring);
}
END_TEST

START_TEST(only_libmemcached_leaves_the_namespace_out)
{
    const char *dialect = ringmc_dialect_name(_i);
    ringmc_ring *ring = ring_of("10.0.0.1", dialect);
    ck_assert(ringmc_ring_hashes_namespace(ring) == !strstr(dialect, "libmemcached"));
    ck_assert_ptr_null(ringmc_dialect_name(DIALECT_COUNT));
    ringmc_ring_free(ring);
}
END_TEST

START_TEST(a_hundred_nodes_take_under_512_kb)
{
    struct allocations counts = {0};
    const ringmc_allocator allocator = counting_allocator(&counts);
    ringmc_options *options = ringmc_options_new(&allocator);
    assert_ok(ringmc_options_set(options, "dialect", ringmc_dialect_name(_i), NULL));
    ringmc_ring_free(numbered_ring(100, NULL, options));
    ck_assert_uint_lt(counts.peak_bytes, 512000);
}
END_TEST

static ringmc_status use_every_call(const ringmc_allocator *allocator)
{
    static const char list[] = "a:11211:2,b:11212,c";
    ringmc_options *options = ringmc_options_new(allocator);
    ringmc_servers *servers = NULL;
    ringmc_ring *rings[5] = {NULL};
    ringmc_diff *diff = NULL;
    ringmc_status status = options ? RINGMC_OK : RINGMC_ENOMEM;
    status = status ? status : ringmc_servers_parse(list, strlen(list), NULL, &servers, NULL);
    status = status ? status : ringmc_ring_from_servers(servers, options, &rings[0], NULL);
    status = status ? status : ringmc_ring_add(rings[0], "d", 1, &rings[1], NULL);
    status = status ? status : ringmc_ring_remove(rings[1], "tcp://a", &rings[2], NULL);
    status = status ? status : ringmc_ring_recompute(rings[0], (bool[]){0, 1, 0}, &rings[3]);
    status = status ? status : ringmc_ring_new(&(ringmc_node){"a", 1}, 1, options, &rings[4], NULL);
    status = status ? status : ringmc_diff_new(rings[0], rings[2], &diff, NULL);
    ringmc_diff_free(diff);
    for (size_t i = 0; i < COUNT_OF(rings); i++) {
        ringmc_ring_free(rings[i]);
    }
    ringmc_servers_free(servers);
    ringmc_options_free(options);
    return status;
}

START_TEST(each_allocation_may_fail)
{
    fail_each_allocation(use_every_call);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_server_has_its_dialects_label_listed_or_added, labels);
    add_table_test(tests, a_bad_ring_is_refused_with_its_cause, refusals);
    tcase_add_test(tests, bad_nodes_are_refused);
    tcase_add_test(tests, plain_nodes_keep_their_names_and_weights);
    tcase_add_loop_test(tests, add_and_remove_give_the_ring_of_the_changed_list, 0, DIALECT_COUNT);
    tcase_add_test(tests, bad_changes_are_refused);
    add_table_test(tests, the_most_nodes_with_the_largest_weights_share_evenly, weighted_dialects);
    tcase_add_loop_test(tests, only_libmemcached_leaves_the_namespace_out, 0, DIALECT_COUNT);
    tcase_add_loop_test(tests, a_hundred_nodes_take_under_512_kb, 0, DIALECT_COUNT);
    tcase_add_test(tests, each_allocation_may_fail);
}
