/* dns+ and dnssrv+ through the real c-ares. sim/scenes/test_services.c has what takes time. */
#include "names/stage.h"
#include "support/counting_allocator.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static size_t failed_polls;
static const char *failed_source;

static void note_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    (void)data;
    (void)cause;
    if (event == RINGMC_EVENT_DISCOVERY_FAILED) {
        failed_polls++;
        failed_source = textf("%s", server);
    }
}

static ringmc_client *service_client(const char *list)
{
    ringmc_options *options = named_options(NULL, NULL);
    ringmc_client *client = NULL;
    ringmc_options_set_event_callback(options, note_event, NULL);
    assert_ok(ringmc_client_new(list, options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

static const char *list_in(ringmc_client *client)
{
    ringmc_servers *servers = NULL;
    assert_ok(ringmc_client_copy_servers(client, &servers, NULL));
    const char *text = textf("%s", ringmc_servers_text(servers));
    ringmc_servers_free(servers);
    return text;
}

static const char *found_for(const char *list)
{
    ringmc_client *client = service_client(list);
    ringmc_error error;
    const char *found = ringmc_client_discover(client, &error) == RINGMC_OK
                            ? list_in(client)
                            : textf("%s", error.message);
    ringmc_client_free(client);
    return found;
}

START_TEST(the_order_case_and_repeats_of_records_do_not_matter)
{
    name_server_set(names, "a.test", ARGS("127.0.0.10", "127.0.0.9", "127.0.0.10", "127.0.1.1"));
    name_server_set(names, "b.test", ARGS("127.0.1.1", "::1", "127.0.0.9", "127.0.0.10"));
    ck_assert_str_eq(found_for("dns+a.test:7"), "127.0.0.9:7:1,127.0.0.10:7:1,127.0.1.1:7:1");
    ck_assert_str_eq(found_for("DNS+B.test.:7"), found_for("dns+a.test:7"));

    name_server_set(names, "_mc._tcp.test",
                    ARGS("MC-10.test 7", "mc-2.test 8", "mc-10.Test 7", "mc-2.test 7", ". 7"));
    ck_assert_str_eq(found_for("dnssrv+_mc._tcp.test"),
                     "mc-2.test:7:1,mc-2.test:8:1,mc-10.test:7:1");

    name_server_set(names, "six.test", ARGS("fd00::10", "fd00::9"));
    ck_assert_str_eq(found_for("dns+six.test"), "[fd00::9]:11211:1,[fd00::10]:11211:1");
}
END_TEST

START_TEST(services_and_servers_mix)
{
    name_server_set(names, "a.test", ARGS("127.0.0.1", "127.0.0.2"));
    name_server_set(names, "b.test", ARGS("127.0.0.2", "127.0.0.3", "127.0.0.4"));
    name_server_set(names, "c.test", ARGS("mc.test 9"));
    ck_assert_str_eq(
        found_for("/m.sock dns+a.test:7 dns+b.test:7:2 127.0.0.4:7:5 four dnssrv+c.test"),
        "/m.sock:0:1,127.0.0.1:7:1,127.0.0.2:7:1,127.0.0.3:7:2,127.0.0.4:7:5 four,mc.test:9:1");

    ringmc_client *client = service_client("dns+a.test:7,dns+empty.test:7");
    assert_status(ringmc_client_discover(client, NULL), RINGMC_EDOWN);
    ck_assert_str_eq(failed_source, "dns+empty.test:7");
    ck_assert_str_eq(list_in(client), "127.0.0.1:7:1,127.0.0.2:7:1");
    ringmc_client_free(client);

    name_server_set(names, "broken.test", ARGS("SERVFAIL"));
    client = service_client("dns+a.test:7,dns+broken.test:7");
    assert_status(try_get(client, "k", NULL), RINGMC_EDOWN);
    size_t index = 0;
    assert_status(ringmc_client_route(client, TEXT("k"), &index, NULL), RINGMC_EDOWN);
    ringmc_client_free(client);
}
END_TEST

START_TEST(two_hundred_records_come_over_tcp)
{
    const char *records[201] = {NULL};
    const char *expected = "";
    for (int i = 1; i <= 200; i++) {
        records[200 - i] = _i == 0 ? textf("127.0.1.%d", i) : textf("mc-%d.pods.test 7", i);
        expected = _i == 0 ? textf("%s,127.0.1.%d:7:1", expected, i)
                           : textf("%s,mc-%d.pods.test:7:1", expected, i);
    }
    name_server_set(names, "pods.test", records);
    require(strcmp(found_for(_i == 0 ? "dns+pods.test:7" : "dnssrv+pods.test"), expected + 1) == 0);
}
END_TEST

static const enum name_fault faults[] = {NAMES_ANSWERED, NAMES_ALL_FAIL, NAMES_IPV4_FAILS,
                                         NAMES_GARBLED};

START_TEST(an_empty_failed_or_half_answer_keeps_the_list)
{
    name_server_set(names, "pods.test", ARGS("127.0.0.1", "::1"));
    ringmc_client *client = service_client("dns+pods.test:7");
    assert_ok(ringmc_client_discover(client, NULL));
    name_server_set(names, "pods.test", _i == 0 ? NULL : ARGS("127.0.0.2", "::1"));
    name_server_fault(names, faults[_i]);
    ringmc_error error;
    assert_status(ringmc_client_discover(client, &error), RINGMC_EDOWN);
    assert_contains(error.message, "dns+pods.test:7: cannot resolve");
    ck_assert_uint_eq(failed_polls, 1);
    ck_assert_str_eq(list_in(client), "127.0.0.1:7:1");
    ringmc_client_free(client);
}
END_TEST

START_TEST(a_target_cannot_add_syntax_to_the_list)
{
    name_server_set(names, "pods.test", ARGS("a.test,b.test 7"));
    assert_contains(found_for("dnssrv+pods.test"), "cannot resolve");
    name_server_set(names, "pods.test", ARGS("10.1 7"));
    assert_contains(found_for("dnssrv+pods.test"), "an IPv4 address is four numbers");
}
END_TEST

static void search_one_domain_first(void)
{
    require(setenv("LOCALDOMAIN", "one.test", 1) == 0 && setenv("RES_OPTIONS", "ndots:5", 1) == 0);
}

/* c-ares takes only one domain from the environment, and then tries the name as it is. */
START_TEST(a_failing_search_domain_is_passed)
{
    search_one_domain_first();
    struct pool *pool = start_pool(1);
    name_server_set(names, "mc.test.one.test", ARGS("SERVFAIL"));
    name_server_set(names, "mc.test", ARGS("127.0.0.1", "mc.test 7"));
    ringmc_client *client = named_client(textf("mc.test:%d", pool->servers[0].endpoint.port), NULL);
    assert_status(try_get(client, "k", NULL), RINGMC_MISS);
    ringmc_client_free(client);
    ck_assert_str_eq(found_for("dns+mc.test:7"), "127.0.0.1:7:1");
    ck_assert_str_eq(found_for("dnssrv+mc.test"), "mc.test:7:1");
    name_server_set(names, "mc.test", ARGS("::1"));
    ck_assert_str_eq(found_for("dns+mc.test:7"), "[::1]:7:1");
    pool_stop(pool);
}
END_TEST

START_TEST(a_failing_search_domain_does_not_lead_to_another_pool)
{
    search_one_domain_first();
    name_server_set(names, "mc.test.one.test", ARGS("127.0.0.1"));
    name_server_set(names, "mc.test", ARGS("127.0.0.2"));
    ringmc_client *client = service_client("dns+mc.test:7");
    assert_ok(ringmc_client_discover(client, NULL));
    name_server_set(names, "mc.test.one.test", ARGS("SERVFAIL"));
    assert_status(ringmc_client_discover(client, NULL), RINGMC_EDOWN);
    ck_assert_str_eq(list_in(client), "127.0.0.1:7:1");
    ringmc_client_free(client);
}
END_TEST

static const char *target_of(const struct pool *pool, size_t index)
{
    return textf("mc.test %d", pool->servers[index].endpoint.port);
}

static struct pool *start_pods(void)
{
    struct pool *pool = start_pool(2);
    name_server_set(names, "mc.test", ARGS("127.0.0.1"));
    name_server_set(names, "old.test", ARGS(target_of(pool, 0)));
    name_server_set(names, "new.test", ARGS(target_of(pool, 1)));
    server_put(&pool->servers[0], "k", "v");
    return pool;
}

START_TEST(a_loop_waits_for_the_list_and_keeps_its_hits)
{
    struct pool *pool = start_pods();
    ringmc_client *client = service_client("dnssrv+old.test");
    struct loop loop;
    loop_open(&loop, client);
    for (size_t round = 0; round < 2; round++) {
        struct job job;
        loop_submit_get(&loop, client, &job, "k");
        loop_finish(&loop, &job);
        assert_hit(job.entry, "v");
        ringmc_batch_free(job.batch);
        name_server_set(names, "old.test", ARGS(target_of(pool, 1)));
        assert_ok(ringmc_client_discover(client, NULL));
    }
    ck_assert_pstr_eq(server_item(&pool->servers[1], "k").value, "v");
    loop_close(&loop);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

enum {
    MOST_DESCRIPTORS = 64
};

static void reuse_descriptors(void *client)
{
    const int file = open("/dev/null", O_RDONLY | O_CLOEXEC);
    bool is_reused[MOST_DESCRIPTORS] = {false};
    for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
        int type = 0;
        socklen_t size = sizeof type;
        is_reused[fd] = getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 &&
                        type == SOCK_DGRAM && dup2(file, fd) == fd;
    }
    bool is_right = ringmc_client_discover(client, NULL) == RINGMC_OK;
    ringmc_client_free(client);
    for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
        is_right &= !is_reused[fd] || read(fd, &(char){0}, 1) == 0;
    }
    if (!is_right) {
        _exit(1);
    }
}

START_TEST(a_child_leaves_the_descriptors_of_an_inherited_poll_alone)
{
    name_server_set(names, "pods.test", ARGS("127.0.0.1"));
    name_server_fault(names, NAMES_IGNORED);
    ringmc_client *client = service_client("dns+pods.test:7");
    assert_ok(ringmc_client_upkeep(client, 0, NULL));
    wait_until(name_server_queries(names) > 0);
    name_server_fault(names, NAMES_ANSWERED);
    struct process child = fork_child(reuse_descriptors, client);
    ck_assert_int_eq(process_wait(&child), 0);
    ringmc_client_free(client);
}
END_TEST

static ringmc_status change_twice(const ringmc_allocator *allocator)
{
    ringmc_options *options = named_options(NULL, allocator);
    ringmc_client *client = NULL;
    ringmc_status status =
        options ? ringmc_client_new("dns+a.test:7", options, &client, NULL) : RINGMC_ENOMEM;
    status = status == RINGMC_OK ? ringmc_client_discover(client, NULL) : status;
    if (status == RINGMC_OK) {
        status = ringmc_client_set_servers(client, "dnssrv+b.test,/m.sock", "dns+a.test:8", NULL);
    }
    status = status == RINGMC_OK ? ringmc_client_discover(client, NULL) : status;
    ringmc_client_free(client);
    ringmc_options_free(options);
    return status;
}

START_TEST(each_allocation_may_fail)
{
    name_server_set(names, "a.test", ARGS("127.0.0.1"));
    name_server_set(names, "b.test", ARGS("mc.test 7"));
    fail_each_allocation(change_twice);
}
END_TEST

static const char *const refusals[][2] = {
    {"dns+", "the host is missing"},
    {"dns+127.0.0.1:7", "a name, not an address"},
    {"dns+a.test:0", "the port is not"},
    {"dns+a.test:7:1 alpha", "takes no node name"},
    {"dnssrv+a.test:7", "its records have the ports"},
    {"dnssrv+a.test,dnssrv+A.test", "listed twice"},
};

START_TEST(a_bad_entry_is_refused_and_changes_nothing)
{
    name_server_set(names, "pods.test", ARGS("127.0.0.1"));
    ringmc_client *client = service_client("dns+pods.test:7");
    ringmc_error error;
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        assert_status(ringmc_client_set_servers(client, refusals[i][0], NULL, &error),
                      RINGMC_EINVAL);
        assert_contains(error.message, refusals[i][1]);
    }
    assert_status(ringmc_client_set_servers(client, "a:0", NULL, NULL), RINGMC_EINVAL);
    assert_ok(ringmc_client_discover(client, NULL));
    ringmc_client_free(client);

    ringmc_options *options = named_options(ARGS("discover", "config.test:7"), NULL);
    assert_status(ringmc_client_new("dns+a.test", options, &client, &error), RINGMC_EINVAL);
    assert_contains(error.message, "does not go with");
    ringmc_options_free(options);

    ringmc_servers *servers = NULL;
    ringmc_ring *ring = NULL;
    assert_ok(ringmc_servers_parse(TEXT("a dns+b dnssrv+c"), NULL, &servers, NULL));
    ck_assert_str_eq(ringmc_servers_text(servers), "a:11211:1,dns+b:11211:1,dnssrv+c");
    require(!ringmc_servers_is_service(servers, 0) && ringmc_servers_is_service(servers, 2));
    assert_status(ringmc_ring_from_servers(servers, NULL, &ring, &error), RINGMC_EINVAL);
    assert_contains(error.message, "'dns+b:11211' stands for servers");
    ringmc_servers_free(servers);
}
END_TEST

#define TOOL(...)                                                                                  \
    run_command(                                                                                   \
        &(struct command){.argv = ARGS(RINGMC_TOOL, "--timeout=60s", "--deadline=60s",             \
                                       "--nameserver", name_server_address(names), __VA_ARGS__)})

START_TEST(the_tool_looks_up_each_of_its_lists)
{
    struct pool *pool = start_pods();
    const char *old = textf("mc.test:%d", pool->servers[0].endpoint.port);
    static const char *const commands[] = {"servers", "ping", "ring", "keys"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const struct outcome outcome = TOOL("--servers=dnssrv+old.test", commands[i]);
        ck_assert_int_eq(outcome.status, 0);
        assert_contains(outcome.out, old);
    }
    assert_contains(TOOL("--servers=dnssrv+new.test", "--previous=dnssrv+old.test", "get", "k").out,
                    "v");
    ck_assert_str_eq(TOOL("--servers=dnssrv+new.test", "plan", "--to=dnssrv+old.test").out,
                     TOOL("--servers=dnssrv+new.test", "plan", "--to", old).out);
    server_put(&pool->servers[0], "moved", "v");
    ck_assert_int_eq(TOOL("--servers=dnssrv+old.test", "migrate", "--to=dnssrv+new.test").status,
                     0);
    ck_assert_pstr_eq(server_item(&pool->servers[1], "moved").value, "v");

    const struct outcome outcome = TOOL("--servers", old, "plan", "--to=dns+none.test");
    ck_assert_int_eq(outcome.status, 3);
    assert_contains(outcome.err, "--to: auto-discovery at dns+none.test:11211: cannot resolve");
    ck_assert_int_eq(TOOL("--servers=dns+none.test", "get", "k").status, 3);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    use_names(tests);
    tcase_add_test(tests, the_order_case_and_repeats_of_records_do_not_matter);
    tcase_add_test(tests, services_and_servers_mix);
    tcase_add_loop_test(tests, two_hundred_records_come_over_tcp, 0, 2);
    add_table_test(tests, an_empty_failed_or_half_answer_keeps_the_list, faults);
    tcase_add_test(tests, a_target_cannot_add_syntax_to_the_list);
    tcase_add_test(tests, a_failing_search_domain_is_passed);
    tcase_add_test(tests, a_failing_search_domain_does_not_lead_to_another_pool);
    tcase_add_test(tests, a_loop_waits_for_the_list_and_keeps_its_hits);
    tcase_add_test(tests, a_child_leaves_the_descriptors_of_an_inherited_poll_alone);
    tcase_add_test(tests, each_allocation_may_fail);
    tcase_add_test(tests, a_bad_entry_is_refused_and_changes_nothing);
    tcase_add_test(tests, the_tool_looks_up_each_of_its_lists);
}
