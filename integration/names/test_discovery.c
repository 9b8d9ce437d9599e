/* Auto-discovery, against a mock endpoint in front of real servers. */
#include "names/config_endpoint.h"
#include "support/counting_allocator.h"

enum {
    KEY_COUNT = 60,
    THREAD_COUNT = 3
};

static int port_of(size_t node)
{
    return pool->servers[node].endpoint.port;
}

static void poll_now(ringmc_client *client)
{
    assert_ok(ringmc_client_discover(client, NULL));
}

static void store_keys(ringmc_client *client)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    for (int i = 0; i < KEY_COUNT; i++) {
        add_entry(batch, RINGMC_OP_SET, textf("key:%d", i), "v");
    }
    assert_ok(ringmc_batch_run(batch, NULL));
    ringmc_batch_free(batch);
}

static uint64_t sets_on(size_t node)
{
    return server_stat(&pool->servers[node], "cmd_set");
}

static const char *const variants[][3] = {
    {NULL}, {"protocol", "binary", NULL}, {"max-value", "8", NULL}};

START_TEST(host_names_are_hashed_and_ips_dialled)
{
    ringmc_client *client = discovering_client(variants[_i]);
    ringmc_client *twin =
        named_client(textf("node0.test:%d,node1.test:%d", port_of(0), port_of(1)), NULL);
    store_keys(client); /* which waits for the first list */
    for (int i = 0; i < KEY_COUNT; i++) {
        const char *key = textf("key:%d", i);
        ck_assert_pstr_eq(server_item(&pool->servers[route_of(twin, key)], key).value, "v");
    }
    ck_assert_uint_eq(name_server_queries(names), 0);
    ck_assert_uint_eq(config.polls, 1);
    ringmc_client_free(twin);
    ringmc_client_free(client);
}
END_TEST

START_TEST(every_spelling_of_a_list_is_read)
{
    name_server_set(names, "node0.test", ARGS("127.0.0.1"));
    name_server_set(names, "config.test", ARGS("127.0.0.1"));
    struct pool *six = start_pool_with(1, &(struct server_config){.ipv6 = true});
    config.payload = textf("0\r\nnode0.test||%d node6.test|::1|%d \n", port_of(0),
                           six->servers[0].endpoint.port);
    ringmc_client *client = discovering_client(
        ARGS("discover", textf("config.test:%d", mock_endpoint(config.mock)->port)));
    store_keys(client);
    ck_assert_uint_gt(sets_on(0), 0);
    ck_assert_uint_gt(server_stat(&six->servers[0], "cmd_set"), 0);
    ringmc_client_free(client);
    pool_stop(six);
}
END_TEST

START_TEST(an_old_engine_is_asked_for_its_key)
{
    config.manner = KNOWS_ONLY_THE_KEY;
    ringmc_client *client = discovering_client(ARGS("namespace", "app:"));
    store_keys(client);
    publish(2, "12");
    poll_now(client);
    assert_nodes(client, "12");
    ringmc_client_free(client);
}
END_TEST

START_TEST(nodes_come_and_go_unless_the_version_is_lower)
{
    ringmc_client *client = discovering_client(ARGS("discover-overlap", "0"));
    poll_now(client);
    publish(10, "012");
    poll_now(client);
    store_keys(client);
    ck_assert_uint_gt(sets_on(2), 0);

    publish(9, "0");
    poll_now(client);
    assert_nodes(client, "012");
    publish(10, "02");
    poll_now(client);
    assert_nodes(client, "02");
    publish(11, "12");
    poll_now(client);
    const uint64_t before = sets_on(0);
    store_keys(client);
    ck_assert_uint_eq(sets_on(0), before);
    wait_until(server_stat(&pool->servers[0], "curr_connections") == 1);
    ck_assert_uint_eq(failed_polls, 0);
    ringmc_client_free(client);
}
END_TEST

static void move_node_0(ringmc_client *client)
{
    config.payload =
        textf("2\nnode0.test|127.0.0.2|%d node1.test|127.0.0.1|%d\n", port_of(0), port_of(1));
    poll_now(client);
}

START_TEST(a_readdressed_node_keeps_its_keys)
{
    struct pool *moved = start_beside((uint16_t)port_of(0), "127.0.0.2");
    ringmc_client *client = discovering_client(ARGS("retry", "1000s"));
    poll_now(client);
    const char *key = key_on(client, 0, 0);
    const bool was_ejected = _i == 1;
    if (was_ejected) {
        server_kill(&pool->servers[0]);
    }
    set_text(client, key, "old");
    move_node_0(client);
    wait_until(!get_text(client, key) && metric_of(client, 0, RINGMC_METRIC_UP));
    set_text(client, key, "new");
    ck_assert_pstr_eq(server_item(&moved->servers[0], key).value, "new");
    ck_assert_uint_eq(metric_of(client, 0, RINGMC_METRIC_EJECTIONS), was_ejected);
    ringmc_client_free(client);
    pool_stop(moved);
}
END_TEST

START_TEST(a_loop_waits_for_the_list_and_follows_a_busy_node_that_moves)
{
    struct pool *moved = start_beside((uint16_t)port_of(0), "127.0.0.2");
    ringmc_client *client = discovering_client(NULL);
    struct loop loop;
    struct job jobs[4];
    loop_open(&loop, client);
    loop_submit_get(&loop, client, &jobs[0], "k");
    loop_finish(&loop, &jobs[0]);
    assert_entry(jobs[0].entry, RINGMC_MISS);

    const char *key = key_on(client, 0, 0);
    server_put(&moved->servers[0], key, "new");
    server_freeze(&pool->servers[0]);
    loop_submit_get(&loop, client, &jobs[1], key);
    loop_submit_get(&loop, client, &jobs[2], key_on(client, 1, 0));
    loop_finish(&loop, &jobs[2]);
    move_node_0(client);
    loop_submit_get(&loop, client, &jobs[3], key);
    loop_finish(&loop, &jobs[3]);
    assert_hit(jobs[3].entry, "new");

    loop_close(&loop);
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        ringmc_batch_free(jobs[i].batch);
    }
    ringmc_client_free(client);
    pool_stop(moved);
}
END_TEST

START_TEST(replicas_and_failover_use_the_discovered_nodes)
{
    publish(1, "012");
    ringmc_client *client = discovering_client(ARGS("replicas", "2"));
    store_keys(client);
    ck_assert_uint_eq(sets_on(0) + sets_on(1) + sets_on(2), (uint64_t)KEY_COUNT * 2);
    server_kill(&pool->servers[0]);
    for (int i = 0; i < KEY_COUNT; i++) {
        ck_assert_pstr_eq(get_text(client, textf("key:%d", i)), "v");
    }
    publish(2, "12");
    poll_now(client);
    for (int i = 0; i < KEY_COUNT; i++) {
        set_text(client, textf("key:%d", i), "w");
        ck_assert_pstr_eq(server_item(&pool->servers[1 + i % 2], textf("key:%d", i)).value, "w");
    }
    ringmc_client_free(client);
}
END_TEST

static void *store_and_poll(void *client)
{
    for (int round = 0; round < 10; round++) {
        store_keys(client);
        poll_now(client);
    }
    return NULL;
}

START_TEST(threads_go_on_while_the_list_changes)
{
    static const char *const lists[] = {"012", "2", "01"};
    ringmc_client *client = discovering_client(NULL);
    pthread_t threads[THREAD_COUNT];
    for (size_t i = 0; i < THREAD_COUNT; i++) {
        require(pthread_create(&threads[i], NULL, store_and_poll, client) == 0);
    }
    for (int version = 2; version < 14; version++) {
        publish(version, lists[version % 3]);
        poll_now(client);
        assert_nodes(client, lists[version % 3]);
    }
    for (size_t i = 0; i < THREAD_COUNT; i++) {
        pthread_join(threads[i], NULL);
    }
    ringmc_client_free(client);
}
END_TEST

static void use_in_child(void *client)
{
    set_text(client, "k", "child");
    require(failed_polls == 0);
}

START_TEST(a_fork_in_the_middle_of_a_poll_harms_neither_side)
{
    config.manner = SAYS_NOTHING;
    ringmc_client *client = discovering_client(NULL);
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_GET, "k", NULL);
    ringmc_batch_set_deadline_ms(batch, 10);
    wait_until(ringmc_batch_run(batch, NULL) == RINGMC_ETIMEOUT && config.polls > 0);

    config.manner = ANSWERS;
    struct process child = fork_child(use_in_child, client);
    ck_assert_int_eq(process_wait(&child), 0);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    ck_assert_uint_eq(failed_polls, 0); /* the parent's poll still has its connection */
    ringmc_batch_free(batch);
    ringmc_client_free(client);
}
END_TEST

static ringmc_status discover_twice(const ringmc_allocator *allocator)
{
    ringmc_options *options = named_options(ARGS("discover", config.address), allocator);
    ringmc_client *client = NULL;
    ringmc_status status =
        options ? ringmc_client_new(NULL, options, &client, NULL) : RINGMC_ENOMEM;
    publish(1, "01");
    if (status == RINGMC_OK) {
        status = try_get(client, "k", NULL);
    }
    publish(2, "12");
    if (status == RINGMC_MISS) {
        status = ringmc_client_discover(client, NULL);
    }
    ringmc_client_free(client);
    ringmc_options_free(options);
    return status;
}

START_TEST(each_allocation_may_fail)
{
    config.manner = KNOWS_ONLY_THE_KEY;
    fail_each_allocation(discover_twice);
}
END_TEST

/* The variable is not a list, so a run that looked at it would fail. */
#define DISCOVERING_TOOL(...)                                                                      \
    (&(struct command){.argv = ARGS(RINGMC_TOOL, "--timeout=60s", "--deadline=60s",                \
                                    "--nameserver", name_server_address(names), "--discover",      \
                                    config.address, __VA_ARGS__),                                  \
                       .environment = ARGS("RINGMC_SERVERS=:::")})

START_TEST(the_tool_takes_its_list_from_the_endpoint)
{
    publish(1, "0");
    const char *address = textf("node0.test:%d", port_of(0));
    ck_assert_str_eq(run_command(DISCOVERING_TOOL("servers")).out, textf("%s\t1\t-\n", address));
    ck_assert_str_eq(run_command(DISCOVERING_TOOL("route", "k")).out, textf("k\t0\t%s\n", address));
    assert_contains(run_command(DISCOVERING_TOOL("ping")).out, textf("%s\tup\t", address));

    struct dialogue shell = dialogue_start(DISCOVERING_TOOL("shell", "--discover-interval=1"));
    ck_assert_str_eq(dialogue_ask(&shell, "set k v"), "stored");
    server_put(&pool->servers[1], "k", "next");
    publish(2, "1");
    wait_until(strcmp(dialogue_ask(&shell, "get k"), "hit\tnext") == 0);
    ck_assert_int_eq(dialogue_finish(&shell).status, 0);

    config.payload = "3\n";
    const struct outcome outcome = run_command(DISCOVERING_TOOL("get", "k"));
    ck_assert_int_eq(outcome.status, 3);
    assert_contains(outcome.err, "lists no server");
    ck_assert_int_eq(run_command(DISCOVERING_TOOL("servers", "--discover=a.test,b.test")).status,
                     2);
}
END_TEST

void add_tests(TCase *tests)
{
    use_cluster(tests);
    add_table_test(tests, host_names_are_hashed_and_ips_dialled, variants);
    tcase_add_test(tests, every_spelling_of_a_list_is_read);
    tcase_add_test(tests, an_old_engine_is_asked_for_its_key);
    tcase_add_test(tests, nodes_come_and_go_unless_the_version_is_lower);
    tcase_add_loop_test(tests, a_readdressed_node_keeps_its_keys, 0, 2);
    tcase_add_test(tests, a_loop_waits_for_the_list_and_follows_a_busy_node_that_moves);
    tcase_add_test(tests, replicas_and_failover_use_the_discovered_nodes);
    tcase_add_test(tests, threads_go_on_while_the_list_changes);
    tcase_add_test(tests, a_fork_in_the_middle_of_a_poll_harms_neither_side);
    tcase_add_test(tests, each_allocation_may_fail);
    tcase_add_test(tests, the_tool_takes_its_list_from_the_endpoint);
    add_bad_endpoint_tests(tests);
}
