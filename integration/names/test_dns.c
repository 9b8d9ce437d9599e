/* Host names, against a stub name server. */
#include "names/stage.h"
#include "support/counting_allocator.h"

#include <dirent.h>
#include <sys/resource.h>
#include <unistd.h>

static const char *cache_at(const struct pool *pool)
{
    return textf("cache.test:%d", pool->servers[0].endpoint.port);
}

/* One server that cache.test stands for. */
static struct pool *start_cache(void)
{
    name_server_set(names, "cache.test", ARGS("127.0.0.1"));
    return start_pool(1);
}

static size_t count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    require(folder);
    size_t count = 0;
    while (readdir(folder)) {
        count++;
    }
    closedir(folder);
    return count;
}

static void assert_reaches(const struct pool *pool, const char *list, const char *const *settings)
{
    ringmc_client *client = named_client(list, settings);
    server_put(&pool->servers[0], "k", "here");
    ck_assert_pstr_eq(get_text(client, "k"), "here");
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
}

START_TEST(a_name_is_resolved_once_per_connection)
{
    struct pool *pool = start_cache();
    ringmc_client *client = named_client(cache_at(pool), NULL);
    ck_assert_uint_eq(name_server_queries(names), 0);
    set_text(client, "k", "v");
    name_server_fault(names, NAMES_IGNORED);
    ck_assert_pstr_eq(get_text(client, "k"), "v");
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(localhost_and_addresses_need_no_name_server)
{
    struct pool *pool = start_pool(1);
    assert_reaches(pool, pool->list, NULL);
    assert_reaches(pool, textf("localhost:%d", pool->servers[0].endpoint.port), NULL);
    ck_assert_uint_eq(name_server_queries(names), 0);
    pool_stop(pool);
}
END_TEST

START_TEST(a_server_whose_address_changes_keeps_its_keys)
{
    struct pool *old = start_cache();
    struct pool *moved = start_beside(old->servers[0].endpoint.port, "127.0.0.2");
    struct pool *other = start_pool(1);
    ringmc_client *client = named_client(textf("%s,%s", cache_at(old), other->list), NULL);
    const char *key = key_on(client, 0, 0);
    set_text(client, key, "old");

    name_server_set(names, "cache.test", ARGS("127.0.0.2"));
    server_kill(&old->servers[0]);
    set_text(client, key, "new");
    ck_assert_pstr_eq(server_item(&moved->servers[0], key).value, "new");
    ck_assert_uint_eq(server_stat(&other->servers[0], "curr_items"), 0);
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), 0);
    ringmc_client_free(client);
    pool_stop(old);
    pool_stop(moved);
    pool_stop(other);
}
END_TEST

START_TEST(an_unknown_name_fails_over_and_returns_once_it_is_known)
{
    struct pool *pool = start_pool(2);
    ringmc_client *client = named_client(
        textf("%s,%s", cache_at(pool), pool->servers[1].endpoint.address), ARGS("retry", "10ms"));
    const char *key = key_on(client, 0, 0);
    set_text(client, key, "away");
    ck_assert_pstr_eq(server_item(&pool->servers[1], key).value, "away");

    name_server_set(names, "cache.test", ARGS("127.0.0.1"));
    wait_until(!get_text(client, key) && metric_of(client, 0, RINGMC_METRIC_UP));
    set_text(client, key, "home");
    ck_assert_pstr_eq(server_item(&pool->servers[0], key).value, "home");
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(refusing_addresses_are_passed_over)
{
    struct pool *pool = start_pool(1);
    const uint16_t port = pool->servers[0].endpoint.port;
    struct pool *last = start_beside(port, "127.0.0.4");
    server_kill(&pool->servers[0]);
    reserve_beside(port, "127.0.0.2");
    name_server_set(names, "cache.test", ARGS("127.0.0.1", "127.0.0.2", "127.0.0.4"));
    assert_reaches(last, cache_at(pool), NULL);

    server_kill(&last->servers[0]);
    ringmc_client *client = named_client(cache_at(pool), NULL);
    ringmc_error error;
    assert_status(try_get(client, "k", &error), RINGMC_EDOWN);
    assert_contains(error.message, "refused");
    ringmc_client_free(client);
    pool_stop(last);
    pool_stop(pool);
}
END_TEST

START_TEST(either_family_serves_when_the_other_refuses)
{
    struct pool *six = start_pool_with(1, &(struct server_config){.ipv6 = true});
    struct pool *four = start_beside(six->servers[0].endpoint.port, "127.0.0.2");
    name_server_set(names, "cache.test", ARGS("::1", "127.0.0.2"));
    server_kill(&(_i ? six : four)->servers[0]);
    assert_reaches(_i ? four : six, cache_at(six), NULL);
    pool_stop(four);
    pool_stop(six);
}
END_TEST

static const enum name_fault harmless_faults[] = {NAMES_FIRST_LOST, NAMES_IPV6_IGNORED,
                                                  NAMES_IPV6_FAILS, NAMES_TRUNCATED};

START_TEST(a_flawed_name_server_still_serves)
{
    struct pool *pool = start_cache();
    name_server_fault(names, harmless_faults[_i]);
    assert_reaches(pool, cache_at(pool), NULL);
    pool_stop(pool);
}
END_TEST

START_TEST(a_lost_query_does_not_hide_ipv6)
{
    struct pool *six = start_pool_with(1, &(struct server_config){.ipv6 = true});
    reserve_beside(six->servers[0].endpoint.port, "127.0.0.2");
    name_server_set(names, "cache.test", ARGS("127.0.0.2", "::1"));
    name_server_fault(names, NAMES_FIRST_LOST);
    assert_reaches(six, cache_at(six), NULL);
    pool_stop(six);
}
END_TEST

START_TEST(the_next_name_server_is_asked_when_one_hangs)
{
    struct pool *pool = start_pool(1);
    struct name_server *second = name_server_start(true);
    name_server_set(second, "cache.test", ARGS("127.0.0.1"));
    name_server_fault(names, NAMES_IGNORED);
    const char *both = textf("%s,%s", name_server_address(names), name_server_address(second));
    assert_reaches(pool, cache_at(pool), ARGS("nameserver", both));
    name_server_stop(second);
    pool_stop(pool);
}
END_TEST

static const struct {
    enum name_fault fault;
    const char *timeout;
    ringmc_status status;
    const char *words;
} failures[] = {
    {NAMES_ANSWERED, "60s", RINGMC_EDOWN, "cannot resolve the name: Domain name not found"},
    {NAMES_ALL_FAIL, "60s", RINGMC_EDOWN, "cannot resolve the name"},
    {NAMES_GARBLED, "60s", RINGMC_EDOWN, "cannot resolve the name"},
    {NAMES_IGNORED, "100ms", RINGMC_ETIMEOUT, "after 100 ms waiting for the name server"},
};

START_TEST(a_failed_look_up_names_its_cause_and_leaks_nothing)
{
    const size_t before = count_descriptors();
    name_server_fault(names, failures[_i].fault);
    ringmc_client *client = named_client(
        "absent.test", ARGS("timeout", failures[_i].timeout, "failover", "off", "retry", "60s"));
    ringmc_error error;
    assert_status(try_get(client, "k", &error), failures[_i].status);
    assert_contains(error.message, "absent.test");
    assert_contains(error.message, failures[_i].words);
    ck_assert_uint_eq(count_descriptors(), before);
    ringmc_client_free(client);
}
END_TEST

START_TEST(a_hung_look_up_holds_up_neither_a_loop_nor_other_servers)
{
    struct pool *pool = start_pool(1);
    const size_t before = count_descriptors();
    name_server_fault(names, NAMES_IGNORED);
    ringmc_client *client = named_client(textf("hung.test,%s", pool->list), NULL);
    struct loop loop;
    struct job hung;
    struct job served;
    loop_open(&loop, client);
    loop_submit_get(&loop, client, &hung, key_on(client, 0, 0));
    loop_submit_get(&loop, client, &served, key_on(client, 1, 0));
    loop_finish(&loop, &served);
    assert_entry(served.entry, RINGMC_MISS);
    wait_until(name_server_queries(names) > 0);
    require(!hung.done);

    loop_close(&loop);
    assert_entry(hung.entry, RINGMC_ECANCELED);
    ck_assert_uint_eq(count_descriptors(), before);
    ringmc_batch_free(hung.batch);
    ringmc_batch_free(served.batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(a_loop_resolves_through_a_flawed_name_server)
{
    struct pool *pool = start_cache();
    name_server_fault(names, harmless_faults[_i]);
    ringmc_client *client = named_client(cache_at(pool), NULL);
    struct loop loop;
    struct job job;
    loop_open(&loop, client);
    loop_submit_get(&loop, client, &job, "k");
    loop_finish(&loop, &job);
    assert_entry(job.entry, RINGMC_MISS);
    loop_close(&loop);
    ringmc_batch_free(job.batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(a_full_descriptor_table_is_not_the_servers_fault)
{
    struct pool *pool = start_cache();
    ringmc_client *client = named_client(cache_at(pool), NULL);
    struct rlimit usual;
    require(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    /* poll() wants a limit of no less than its count. The standard streams fill this one. */
    require(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max}) == 0);
    const ringmc_status status = try_get(client, "k", NULL);
    require(setrlimit(RLIMIT_NOFILE, &usual) == 0);
    assert_status(status, RINGMC_ESYSTEM);
    assert_status(try_get(client, "k", NULL), RINGMC_MISS);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static const char *list_to_resolve;

static ringmc_status get_by_name(const ringmc_allocator *allocator)
{
    ringmc_options *options = named_options(NULL, allocator);
    ringmc_client *client = NULL;
    ringmc_status status =
        options ? ringmc_client_new(list_to_resolve, options, &client, NULL) : RINGMC_ENOMEM;
    if (status == RINGMC_OK) {
        status = try_get(client, "k", NULL);
    }
    ringmc_client_free(client);
    ringmc_options_free(options);
    return status == RINGMC_MISS ? RINGMC_OK : status;
}

START_TEST(each_allocation_may_fail)
{
    struct pool *pool = start_cache();
    const size_t before = count_descriptors();
    list_to_resolve = cache_at(pool);
    fail_each_allocation(get_by_name);
    ck_assert_uint_eq(count_descriptors(), before);
    pool_stop(pool);
}
END_TEST

/* No client here sends a query. */
static ringmc_status try_name_servers(const char *list)
{
    ringmc_options *options = named_options(ARGS("nameserver", list), NULL);
    ringmc_client *client = NULL;
    const ringmc_status status = ringmc_client_new("cache.test", options, &client, NULL);
    ringmc_client_free(client);
    ringmc_options_free(options);
    return status;
}

START_TEST(name_servers_are_spelled_exactly)
{
    static const char *const bad[] = {
        "ns.test",         "10",           ",",    "127.0.0.1,", "127.0.0.1:", "127.0.0.1:0",
        "127.0.0.1:65536", "127.0.0.1:5x", "[::1", "[::1]53",    "[",          "127.0.0.1 ::1"};
    assert_ok(try_name_servers("127.0.0.1,127.0.0.1:65535,::1,[::1]:53"));
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        ck_assert_msg(try_name_servers(bad[i]) == RINGMC_EINVAL, "'%s' was accepted", bad[i]);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    use_names(tests);
    tcase_add_test(tests, a_name_is_resolved_once_per_connection);
    tcase_add_test(tests, localhost_and_addresses_need_no_name_server);
    tcase_add_test(tests, a_server_whose_address_changes_keeps_its_keys);
    tcase_add_test(tests, an_unknown_name_fails_over_and_returns_once_it_is_known);
    tcase_add_test(tests, refusing_addresses_are_passed_over);
    tcase_add_loop_test(tests, either_family_serves_when_the_other_refuses, 0, 2);
    add_table_test(tests, a_flawed_name_server_still_serves, harmless_faults);
    tcase_add_test(tests, a_lost_query_does_not_hide_ipv6);
    tcase_add_test(tests, the_next_name_server_is_asked_when_one_hangs);
    add_table_test(tests, a_failed_look_up_names_its_cause_and_leaks_nothing, failures);
    tcase_add_test(tests, a_hung_look_up_holds_up_neither_a_loop_nor_other_servers);
    add_table_test(tests, a_loop_resolves_through_a_flawed_name_server, harmless_faults);
    tcase_add_test(tests, a_full_descriptor_table_is_not_the_servers_fault);
    tcase_add_test(tests, each_allocation_may_fail);
    tcase_add_test(tests, name_servers_are_spelled_exactly);
}
