/* `load-factor`: gets of hot keys are spread over their replicas. Servers count the gets. */
#include "storm/homes.h"
#include "storm/writes.h"

#include <stdio.h>

enum {
    SERVERS = 8,
    KEYS = 1000,
    READS = 20000,
    BATCH = 100
};

static struct pool *pool;

static void start(void)
{
    pool = start_pool(SERVERS);
}

static void stop(void)
{
    pool_stop(pool);
}

/* Names instead of ports are hashed, so that every run places the keys alike. */
static ringmc_client *open_client(const char *replicas, const char *factor)
{
    const char *list =
        list_with(pool, ARGS(":1 a", ":1 b", ":1 c", ":1 d", ":1 e", ":1 f", ":1 g", ":1 h"));
    return make_client(list, ARGS("dialect", "stable", "hedge", "off", "replicas", replicas,
                                  factor ? "load-factor" : NULL, factor));
}

/* Zipf's law with the exponent 1: key number n, from 0, has the weight 1 / (n + 1). */
static size_t next_zipf(uint64_t *seed)
{
    static double sums[KEYS];
    for (size_t i = 0; sums[KEYS - 1] == 0; i++) {
        sums[i] = (i > 0 ? sums[i - 1] : 0) + 1.0 / (double)(i + 1);
    }
    const double point = next_random(seed) / 0x1p32 * sums[KEYS - 1];
    size_t number = 0;
    while (sums[number] < point) {
        number++;
    }
    return number;
}

/* The fullest server's gets over the mean. Only the alarm may miss, and few reads are checks. */
static double read_zipf(const char *replicas, const char *factor)
{
    ringmc_client *client = open_client(replicas, factor);
    set_numbered(client, KEYS, "v");
    for (size_t i = 0; i < SERVERS; i++) {
        ck_assert_str_eq(server_ask(&pool->servers[i], "stats reset\r\n"), "RESET");
    }
    ringmc_batch *batch = ringmc_batch_new(client);
    uint64_t seed = 1;
    for (size_t done = 0; done < READS; done += BATCH) {
        ringmc_batch_clear(batch);
        for (size_t i = 0; i < BATCH; i++) {
            add_entry(batch, RINGMC_OP_GET, textf("key:%zu", next_zipf(&seed)), NULL);
        }
        assert_ok(ringmc_batch_run(batch, NULL));
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);

    uint64_t most = 0;
    uint64_t hits = 0;
    uint64_t misses = 0;
    for (size_t i = 0; i < SERVERS; i++) {
        const uint64_t gets = server_stat(&pool->servers[i], "cmd_get");
        misses += server_stat(&pool->servers[i], "get_misses");
        most = gets > most ? gets : most;
        hits += gets;
    }
    ck_assert_uint_le(misses, 1);
    ck_assert_uint_ge(hits, READS);
    ck_assert_uint_le(hits, READS + READS / 100);
    const double peak = (double)most * SERVERS / (double)hits;
    printf("replicas %s, load-factor %s: the fullest server has %.3f times the mean\n", replicas,
           factor ? factor : "off", peak);
    fflush(stdout);
    return peak;
}

START_TEST(a_zipf_workload_stays_within_the_factor)
{
    const double plain = read_zipf("1", NULL);
    ck_assert_double_gt(plain, 1.5);
    ck_assert_double_eq_tol(read_zipf("2", NULL), plain, 0.03);
    ck_assert_double_le(read_zipf("2", "1.25"), 1.26);
    ck_assert_double_le(read_zipf("3", "1.1"), 1.11);
}
END_TEST

START_TEST(one_hot_key_is_read_from_its_replicas_only)
{
    ringmc_client *client = open_client("2", "1.25");
    set_text(client, "hot", "v");
    for (size_t i = 0; i < 200; i++) {
        assert_reads(client, "hot", "v");
    }
    for (size_t i = 0; i < SERVERS; i++) {
        const struct server *server = &pool->servers[i];
        const uint64_t copies = server_stat(server, "curr_items");
        ck_assert_uint_ge(server_stat(server, "cmd_get"), 100 * copies);
        ck_assert_uint_le(server_stat(server, "cmd_get"), 105 * copies);
    }
    ringmc_client_free(client);
}
END_TEST

START_TEST(a_hot_key_gives_no_miss_and_no_old_value_after_any_write)
{
    ringmc_client *client = open_client("3", "1");
    for (size_t i = 0; i < WRITE_COUNT; i++) {
        set_old(client, TEXT("hot"));
        assert_ok(apply_write(client, &writes[i], TEXT("hot")));
        for (size_t read = 0; read < 12; read++) {
            assert_reads(client, "hot", writes[i].value);
        }
    }
    set_text(client, "hot", "last");
    server_kill(&pool->servers[route_of(client, "hot")]);
    for (size_t read = 0; read < 50; read++) {
        assert_reads(client, "hot", "last");
    }
    ringmc_client_free(client);
}
END_TEST

START_TEST(a_factor_without_replicas_is_refused)
{
    ringmc_options *options = make_options(ARGS("load-factor", "1.25"));
    ringmc_client *client = NULL;
    ringmc_error error;
    assert_status(ringmc_client_new(pool->list, options, &client, &error), RINGMC_EINVAL);
    assert_contains(error.message, "replicas");
    ringmc_options_free(options);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_test(tests, a_zipf_workload_stays_within_the_factor);
    tcase_add_test(tests, one_hot_key_is_read_from_its_replicas_only);
    tcase_add_test(tests, a_hot_key_gives_no_miss_and_no_old_value_after_any_write);
    tcase_add_test(tests, a_factor_without_replicas_is_refused);
}
