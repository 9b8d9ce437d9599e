/* Many processes fetch one key. They count their steps on a server of their own. */
#include "storm/homes.h"

#include <unistd.h>

enum {
    PROCESSES = 50
};

enum setup {
    PLAIN,
    REPLICAS,
    SERVING_STALE,
    PROXY,
    SETUP_COUNT
};

static struct pool *pool;
static struct twemproxy proxy;
static ringmc_client *client;
static ringmc_client *tally;
static ringmc_fetcher *fetcher;

static uint64_t count(const char *name, uint64_t delta)
{
    uint64_t number = 0;
    assert_ok(ringmc_incr(tally, TEXT(name), delta, &number, NULL));
    return number;
}

/* `data` says whether the first fill hangs. The others end when the test says so. */
static ringmc_status fill_when_told(void *data, const void *key, size_t key_len, ringmc_fill *fill)
{
    (void)key;
    (void)key_len;
    if (count("fills", 1) == 1 && *(const bool *)data) {
        pause();
    }
    wait_until(count("go", 0) > 0);
    return ringmc_fill_set(fill, TEXT("filled"), 0);
}

static void start(enum setup setup, uint32_t lease_s)
{
    pool = start_pool(3);
    tally = make_client(part_of(pool, 2, 1), NULL);
    set_text(tally, "fills", "0");
    set_text(tally, "started", "0");
    set_text(tally, "go", "0");
    const char *list = part_of(pool, 0, 2);
    if (setup == PROXY) {
        proxy = twemproxy_start(textf("%s:1,%s:1", part_of(pool, 0, 1), part_of(pool, 1, 1)), NULL);
        list = proxy.server.endpoint.address;
    }
    client = make_client(list, ARGS("replicas", setup == REPLICAS ? "2" : "1"));
    fetcher = ringmc_fetcher_new(client, fill_when_told, 1000);
    ringmc_fetcher_set_lease_s(fetcher, lease_s);
    ringmc_fetcher_set_stale_s(fetcher, setup == SERVING_STALE ? 100 : 0);
}

static void stop(enum setup setup)
{
    ringmc_fetcher_free(fetcher);
    ringmc_client_free(client);
    ringmc_client_free(tally);
    if (setup == PROXY) {
        twemproxy_stop(&proxy);
    }
    pool_stop(pool);
}

static void fetch_in_child(void *data)
{
    count("started", 1);
    ringmc_item *item = NULL;
    assert_ok(ringmc_fetch(fetcher, TEXT("k"), data, &item, NULL));
    require(item_is(item, TEXT("filled")));
}

static uint64_t total(const char *name)
{
    return server_stat(&pool->servers[0], name) + server_stat(&pool->servers[1], name);
}

START_TEST(fifty_processes_run_one_fill_and_show_no_placeholder)
{
    start(_i, 1000);
    bool hangs = false;
    struct process children[PROCESSES];
    for (size_t i = 0; i < PROCESSES; i++) {
        children[i] = fork_child(fetch_in_child, &hangs);
    }
    wait_until(count("started", 0) == PROCESSES && count("fills", 0) > 0);
    const uint64_t misses = total("get_misses");
    wait_until(total("get_misses") > misses + PROCESSES);
    for (size_t i = 0; i < 2; i++) {
        ck_assert_str_eq(server_ask(&pool->servers[i], "get k\r\n"), "END");
    }
    count("go", 1);
    for (size_t i = 0; i < PROCESSES; i++) {
        ck_assert_int_eq(process_wait(&children[i]), 0);
    }
    ck_assert_uint_eq(count("fills", 0), 1);
    assert_reads(client, "k", "filled");
    stop(_i);
}
END_TEST

START_TEST(a_filler_that_dies_is_replaced_by_exactly_one)
{
    const enum setup setup = _i ? PROXY : REPLICAS;
    start(setup, 1);
    bool hangs = true;
    count("go", 1);
    struct process filler = fork_child(fetch_in_child, &hangs);
    wait_until(count("fills", 0) == 1);
    /* Only the dead one's lease is short, so a slow successor keeps its own. */
    ringmc_fetcher_set_lease_s(fetcher, 1000);
    struct process children[10];
    for (size_t i = 0; i < COUNT_OF(children); i++) {
        children[i] = fork_child(fetch_in_child, &hangs);
    }
    process_kill(&filler);
    for (size_t i = 0; i < COUNT_OF(children); i++) {
        ck_assert_int_eq(process_wait(&children[i]), 0);
    }
    ck_assert_uint_eq(count("fills", 0), 2);
    stop(setup);
}
END_TEST

START_TEST(a_writer_cancels_the_fill_of_another_process)
{
    const enum setup setup = _i ? PROXY : REPLICAS;
    start(setup, 1000);
    bool hangs = false;
    struct process filler = fork_child(fetch_in_child, &hangs);
    wait_until(count("fills", 0) == 1);
    assert_ok(ringmc_cancel_fill(client, TEXT("k"), NULL));
    count("go", 1);
    ck_assert_int_eq(process_wait(&filler), 0);
    assert_reads(client, "k", NULL);
    stop(setup);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, fifty_processes_run_one_fill_and_show_no_placeholder, 0,
                        SETUP_COUNT);
    tcase_add_loop_test(tests, a_filler_that_dies_is_replaced_by_exactly_one, 0, 2);
    tcase_add_loop_test(tests, a_writer_cancels_the_fill_of_another_process, 0, 2);
}
