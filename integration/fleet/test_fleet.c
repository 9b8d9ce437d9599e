/* journal=shared on real memcached, with processes that are killed. sim/scenes has the timing. */
#include "client/checks.h"
#include "support/thread.h"

#include <signal.h>
#include <string.h>

enum {
    SERVERS = 4,
    KEYS = 400, /* that change; as many again do not */
    INTERVAL_MS = 100
};

struct fleet {
    struct pool *pool;
    struct endpoint nowhere;
    size_t lost; /* the server that the writer cannot reach */
    const char *const *settings;
    ringmc_client *client; /* of the test's own process */
};

/* Node names keep a server's keys the same when its address is another. */
static const char *list_for(const struct fleet *fleet, bool is_cut_off)
{
    const char *list = "";
    for (size_t i = 0; i < SERVERS; i++) {
        const struct endpoint *at =
            is_cut_off && i == fleet->lost ? &fleet->nowhere : &fleet->pool->servers[i].endpoint;
        list = textf("%s%s:1 node%zu\n", list, at->address, i);
    }
    return list;
}

static ringmc_client *join(const struct fleet *fleet, bool is_cut_off)
{
    ringmc_options *options = make_options(ARGS("dialect", "twemproxy", "journal", "shared",
                                                "journal-interval", textf("%dms", INTERVAL_MS)));
    change_options(options, fleet->settings);
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new(list_for(fleet, is_cut_off), options, &client, NULL));
    ringmc_options_free(options);
    return client;
}

static const char *key_of(size_t number)
{
    return textf("key:%zu", number);
}

static void begin(struct fleet *fleet, size_t lost, const char *const *settings)
{
    *fleet = (struct fleet){.pool = start_pool(SERVERS), .lost = lost, .settings = settings};
    require(endpoint_reserve(&fleet->nowhere, false));
    fleet->client = join(fleet, false);
    for (size_t i = 0; i < 2 * KEYS; i++) {
        set_text(fleet->client, key_of(i), "old");
    }
}

static void end(struct fleet *fleet)
{
    ringmc_client_free(fleet->client);
    endpoint_release(&fleet->nowhere);
    pool_stop(fleet->pool);
}

static void change_and_die(void *fleet)
{
    ringmc_client *writer = join(fleet, true);
    for (size_t i = 0; i < KEYS; i++) {
        if (i % 2) {
            set_text(writer, key_of(i), "new");
        } else {
            ck_assert_int_ge(ringmc_delete(writer, key_of(i), strlen(key_of(i)), NULL), 0);
        }
    }
    (void)raise(SIGKILL);
}

static void lose_a_writer(struct fleet *fleet)
{
    struct process writer = fork_child(change_and_die, fleet);
    require(process_wait(&writer) == 128 + SIGKILL);
    sleep_ms(INTERVAL_MS);
}

static size_t count_old(ringmc_client *client, size_t first)
{
    size_t count = 0;
    for (size_t i = first; i < first + KEYS; i++) {
        const char *value = get_text(client, key_of(i));
        count += value && strcmp(value, "old") == 0;
    }
    return count;
}

static void assert_sound(ringmc_client *client)
{
    ck_assert_uint_eq(count_old(client, 0), 0);
    ck_assert_uint_eq(count_old(client, KEYS), KEYS);
}

static void read_as_newcomer(void *fleet)
{
    ringmc_client *client = join(fleet, false);
    assert_sound(client);
    ringmc_client_free(client);
}

static void read_as_heir(void *data)
{
    const struct fleet *fleet = data;
    assert_sound(fleet->client);
}

static void in_new_process(void (*work)(void *fleet), struct fleet *fleet)
{
    struct process process = fork_child(work, fleet);
    require(process_wait(&process) == 0);
}

static const char *const *const ways[] = {NULL, ARGS("replicas", "2"), ARGS("protocol", "binary"),
                                          ARGS("namespace", "app:")};

/* Each way with another server, as some of them keep the records. */
START_TEST(a_new_process_reads_nothing_that_a_dead_writer_has_outdated)
{
    struct fleet fleet;
    begin(&fleet, (size_t)_i, ways[_i]);
    lose_a_writer(&fleet);
    in_new_process(read_as_newcomer, &fleet);
    assert_sound(fleet.client);
    end(&fleet);
}
END_TEST

START_TEST(nor_does_the_child_of_one_that_was_idle)
{
    struct fleet fleet;
    begin(&fleet, 1, NULL);
    lose_a_writer(&fleet);
    in_new_process(read_as_heir, &fleet);
    end(&fleet);
}
END_TEST

static void *read_in_thread(void *fleet)
{
    read_as_heir(fleet);
    return NULL;
}

START_TEST(nor_do_its_threads)
{
    struct fleet fleet;
    begin(&fleet, 2, NULL);
    lose_a_writer(&fleet);
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        threads[i] = start_background_thread(read_in_thread, &fleet);
    }
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        require(pthread_join(threads[i], NULL) == 0);
    }
    end(&fleet);
}
END_TEST

START_TEST(it_holds_if_another_server_is_lost_too)
{
    struct fleet fleet;
    begin(&fleet, 0, NULL);
    lose_a_writer(&fleet);
    server_kill(&fleet.pool->servers[_i]);
    ringmc_client *reader = join(&fleet, false);
    ck_assert_uint_eq(count_old(reader, 0), 0);
    ringmc_client_free(reader);
    end(&fleet);
}
END_TEST

START_TEST(with_local_journals_each_key_of_that_server_is_stale)
{
    struct fleet fleet;
    begin(&fleet, 1, ARGS("journal", "local"));
    lose_a_writer(&fleet);
    size_t owned = 0;
    for (size_t i = 0; i < KEYS; i++) {
        owned += route_of(fleet.client, key_of(i)) == fleet.lost;
    }
    ck_assert_uint_gt(owned, KEYS / 10);
    ck_assert_uint_eq(count_old(fleet.client, 0), owned);
    end(&fleet);
}
END_TEST

static void eject_change_and_die(void *data)
{
    struct fleet *fleet = data;
    fleet->settings = ARGS("timeout", "2s");
    fleet->lost = SERVERS;
    change_and_die(fleet);
}

/* What the writer had sent there is carried out after its death. */
START_TEST(a_frozen_server_thaws_after_the_writer_has_died)
{
    struct fleet fleet;
    begin(&fleet, 3, NULL);
    server_freeze(&fleet.pool->servers[3]);
    struct process writer = fork_child(eject_change_and_die, &fleet);
    require(process_wait(&writer) == 128 + SIGKILL);
    server_thaw(&fleet.pool->servers[3]);
    sleep_ms(INTERVAL_MS);
    in_new_process(read_as_newcomer, &fleet);
    end(&fleet);
}
END_TEST

START_TEST(a_reader_cleans_for_clients_that_share_nothing)
{
    struct fleet fleet;
    begin(&fleet, 1, NULL);
    lose_a_writer(&fleet);
    assert_ok(ringmc_client_upkeep(fleet.client, PATIENCE_MS, NULL));
    fleet.settings = ARGS("journal", "off");
    in_new_process(read_as_newcomer, &fleet);
    end(&fleet);
}
END_TEST

#define TOOL(list, ...)                                                                            \
    run_command(&(struct command){.argv = ARGS(RINGMC_TOOL, "--servers", list, "--dialect",        \
                                               "twemproxy", "--timeout", "60s", "--deadline",      \
                                               "60s", "--journal", "shared", __VA_ARGS__)})

START_TEST(the_tool_leaves_its_change_on_record)
{
    struct fleet fleet;
    begin(&fleet, 1, NULL);
    const char *key = key_on(fleet.client, fleet.lost, 0);
    const struct outcome write = TOOL(list_for(&fleet, true), "set", key, "new");
    ck_assert_int_eq(write.status, 0);
    assert_contains(write.err, "goes into the shared journal");
    ck_assert_int_eq(TOOL(list_for(&fleet, false), "get", key).status, 1);
    const char *keys = TOOL(list_for(&fleet, false), "keys").out;
    assert_contains(keys, "key:");
    ck_assert_ptr_null(strstr(keys, "ringmc:"));
    end(&fleet);
}
END_TEST

START_TEST(servers_without_cas_values_are_reported)
{
    struct pool *pool = start_pool_with(1, &(struct server_config){.args = ARGS("-C")});
    assert_contains(TOOL(pool->list, "set", "k", "v").err, "no CAS values");
    pool_stop(pool);
}
END_TEST

START_TEST(recomputed_rings_are_refused)
{
    ringmc_options *options = make_options(ARGS("journal", "shared", "failover", "recompute"));
    ringmc_client *client = NULL;
    ringmc_error error;
    assert_status(ringmc_client_new("127.0.0.1:1", options, &client, &error), RINGMC_EINVAL);
    assert_contains(error.message, "recompute");
    ringmc_options_free(options);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, a_new_process_reads_nothing_that_a_dead_writer_has_outdated, ways);
    tcase_add_test(tests, nor_does_the_child_of_one_that_was_idle);
    tcase_add_test(tests, nor_do_its_threads);
    tcase_add_loop_test(tests, it_holds_if_another_server_is_lost_too, 1, SERVERS);
    tcase_add_test(tests, with_local_journals_each_key_of_that_server_is_stale);
    tcase_add_test(tests, a_frozen_server_thaws_after_the_writer_has_died);
    tcase_add_test(tests, a_reader_cleans_for_clients_that_share_nothing);
    tcase_add_test(tests, the_tool_leaves_its_change_on_record);
    tcase_add_test(tests, servers_without_cas_values_are_reported);
    tcase_add_test(tests, recomputed_rings_are_refused);
}
