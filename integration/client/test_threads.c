/* One client, shared by 32 threads. */
#include "client/checks.h"
#include "support/thread.h"

#include <stdatomic.h>
#include <stdio.h>

enum {
    THREADS = 32,
    ROUNDS = 50,
    BATCH_KEYS = 10
};

struct crew {
    ringmc_client *client;
    pthread_t threads[THREADS];
    atomic_size_t next_number;
    atomic_size_t rounds;
    atomic_bool should_stop;
};

static void start_crew(struct crew *crew, void *(*work)(void *crew))
{
    for (size_t i = 0; i < THREADS; i++) {
        crew->threads[i] = start_background_thread(work, crew);
    }
}

static void join_crew(struct crew *crew)
{
    for (size_t i = 0; i < THREADS; i++) {
        require(pthread_join(crew->threads[i], NULL) == 0);
    }
}

static void write_and_read_own_keys(ringmc_batch *batch, size_t thread, const char *value)
{
    ringmc_batch_clear(batch);
    for (size_t i = 0; i < 2 * BATCH_KEYS; i++) {
        char key[64];
        snprintf(key, sizeof key, "batch:%zu:%zu", thread, i % BATCH_KEYS);
        add_entry(batch, i < BATCH_KEYS ? RINGMC_OP_SET : RINGMC_OP_GET, key,
                  i < BATCH_KEYS ? value : NULL);
    }
    assert_ok(ringmc_batch_run(batch, NULL));
}

static void *work_in_peace(void *data)
{
    struct crew *crew = data;
    const size_t thread = crew->next_number++;
    ringmc_batch *batch = ringmc_batch_new(crew->client);
    const char *key = textf("own:%zu", thread);
    for (size_t round = 0; round < ROUNDS; round++) {
        const char *value = textf("%zu:%zu", thread, round);
        set_text(crew->client, key, value);
        assert_contains(get_text(crew->client, key), value);
        assert_ok(ringmc_incr(crew->client, TEXT("shared"), 1, NULL, NULL));
        write_and_read_own_keys(batch, thread, value);
        for (size_t i = BATCH_KEYS; i < 2 * BATCH_KEYS; i++) {
            assert_hit(ringmc_batch_entry(batch, i), value);
        }
        require(metric_of(crew->client, route_of(crew->client, key), RINGMC_METRIC_UP) == 1);
    }
    ringmc_batch_free(batch);
    return NULL;
}

START_TEST(each_thread_gets_its_own_replies)
{
    struct pool *pool = start_pool(3);
    struct crew crew = {.client = make_client(pool->list, NULL)};
    set_text(crew.client, "shared", "0");
    start_crew(&crew, work_in_peace);
    join_crew(&crew);

    uint64_t hits = 0;
    for (size_t i = 0; i < pool->count; i++) {
        hits += metric_of(crew.client, i, RINGMC_METRIC_HITS);
        ck_assert_uint_le(metric_of(crew.client, i, RINGMC_METRIC_CONNECTS), 2 * THREADS);
    }
    ck_assert_uint_eq(hits, THREADS * ROUNDS * (BATCH_KEYS + 1));
    ck_assert_pstr_eq(get_text(crew.client, "shared"), textf("%d", THREADS * ROUNDS));
    ringmc_client_free(crew.client);
    pool_stop(pool);
}
END_TEST

/* A key may move between its set and its get, which is a miss but never an older value. */
static void *work_through_an_outage(void *data)
{
    struct crew *crew = data;
    const size_t thread = crew->next_number++;
    ringmc_batch *batch = ringmc_batch_new(crew->client);
    for (size_t round = 0; !crew->should_stop; round++) {
        char value[64];
        snprintf(value, sizeof value, "%zu:%zu", thread, round);
        write_and_read_own_keys(batch, thread, value);
        for (size_t i = BATCH_KEYS; i < 2 * BATCH_KEYS; i++) {
            const ringmc_entry *entry = ringmc_batch_entry(batch, i);
            if (ringmc_entry_status(entry) != RINGMC_MISS) {
                assert_hit(entry, value);
            }
        }
        crew->rounds++;
        sleep_ms(5);
    }
    ringmc_batch_free(batch);
    return NULL;
}

static void let_work(struct crew *crew)
{
    const size_t goal = crew->rounds + 5 * THREADS;
    wait_until(crew->rounds >= goal);
}

START_TEST(no_thread_fails_while_a_server_dies_and_returns)
{
    struct pool *pool = start_pool(3);
    struct crew crew = {.client = make_client(pool->list, ARGS("retry", "10ms"))};
    start_crew(&crew, work_through_an_outage);
    let_work(&crew);
    server_kill(&pool->servers[1]);
    wait_until(metric_of(crew.client, 1, RINGMC_METRIC_UP) == 0);
    let_work(&crew);
    restart_server(&pool->servers[1]);
    wait_until(metric_of(crew.client, 1, RINGMC_METRIC_UP) == 1);
    let_work(&crew);
    crew.should_stop = true;
    join_crew(&crew);
    for (size_t i = 0; i < pool->count; i++) {
        ck_assert_uint_eq(metric_of(crew.client, i, RINGMC_METRIC_EJECTIONS), i == 1);
    }
    ringmc_client_free(crew.client);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, each_thread_gets_its_own_replies);
    tcase_add_test(tests, no_thread_fails_while_a_server_dies_and_returns);
}
