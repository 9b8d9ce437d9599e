/* One client, shared by 32 threads. */
#include "client/checks.h"
#include "support/thread.h"

#include <poll.h>
#include <ringmc/listing.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>

enum {
    THREADS = 32,
    ROUNDS = 50,
    BATCH_KEYS = 10
};

static const char *const limits[] = {"1", "4", "32", "100"};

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
    struct crew crew = {.client = make_client(pool->list, ARGS("connections", limits[_i]))};
    set_text(crew.client, "shared", "0");
    start_crew(&crew, work_in_peace);
    join_crew(&crew);

    uint64_t hits = 0;
    for (size_t i = 0; i < pool->count; i++) {
        hits += metric_of(crew.client, i, RINGMC_METRIC_HITS);
        ck_assert_uint_le(metric_of(crew.client, i, RINGMC_METRIC_CONNECTS), 2 * THREADS);
    }
    /* A single get is asked again if its driver loses the processor for long. */
    const bool may_share = strcmp(limits[_i], "100") != 0;
    ck_assert_uint_ge(hits, THREADS * ROUNDS * (BATCH_KEYS + 1));
    ck_assert_uint_le(hits, THREADS * ROUNDS * (BATCH_KEYS + 1 + may_share));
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
    struct crew crew = {
        .client = make_client(pool->list, ARGS("retry", "10ms", "connections", limits[_i]))};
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

static void read_in_child(void *client)
{
    ck_assert_pstr_eq(get_text(client, "parent"), "v");
    ringmc_client_free(client);
}

static bool note_thread(void *thread, const ringmc_key_info *info)
{
    (void)info;
    *(pthread_t *)thread = pthread_self();
    return true;
}

START_TEST(a_shared_connection_leaves_room_for_a_fork_and_a_listing)
{
    struct pool *pool = start_pool(1);
    struct crew crew = {.client = make_client(pool->list, ARGS("connections", "1"))};
    set_text(crew.client, "parent", "v");
    struct process child = fork_child(read_in_child, crew.client);
    ck_assert_int_eq(process_wait(&child), 0);
    start_crew(&crew, work_through_an_outage);
    let_work(&crew);
    pthread_t visitor = crew.threads[0];
    assert_ok(ringmc_client_list_keys(crew.client, 0, note_thread, &visitor, NULL));
    ck_assert(pthread_equal(visitor, pthread_self()));
    crew.should_stop = true;
    join_crew(&crew);
    ringmc_client_free(crew.client);
    pool_stop(pool);
}
END_TEST

static _Thread_local size_t traced_here;

static void count_trace(void *data, const ringmc_trace *trace)
{
    (void)data;
    traced_here += !trace->is_auxiliary;
}

static void *work_under_trace(void *data)
{
    const struct crew *crew = data;
    for (size_t round = 1; round <= ROUNDS; round++) {
        require(try_get(crew->client, "k", NULL) == RINGMC_MISS);
        require(traced_here == round);
    }
    return NULL;
}

START_TEST(a_trace_callback_runs_on_the_callers_thread)
{
    struct pool *pool = start_pool(1);
    struct crew crew = {0};
    ringmc_options *options = ringmc_options_new(NULL);
    assert_ok(ringmc_options_set(options, "timeout", "60s", NULL));
    assert_ok(ringmc_options_set(options, "deadline", "60s", NULL));
    ringmc_options_set_trace_callback(options, count_trace, NULL);
    assert_ok(ringmc_client_new(pool->list, options, &crew.client, NULL));
    /* So that all are in a call at once. */
    server_freeze(&pool->servers[0]);
    start_crew(&crew, work_under_trace);
    wait_until(metric_of(crew.client, 0, RINGMC_METRIC_CONNECTS) >= THREADS);
    server_thaw(&pool->servers[0]);
    join_crew(&crew);
    ringmc_options_free(options);
    ringmc_client_free(crew.client);
    pool_stop(pool);
}
END_TEST

static atomic_bool has_called;
static atomic_bool is_in_handler;
static atomic_bool may_leave_handler;

static void stay_in_handler(int number)
{
    (void)number;
    is_in_handler = true;
    while (!may_leave_handler) {
        (void)poll(NULL, 0, 1);
    }
    is_in_handler = false;
}

static void *get_with_signals(void *data)
{
    const struct crew *crew = data;
    sigset_t mask;
    sigemptyset(&mask);
    require(pthread_sigmask(SIG_SETMASK, &mask, NULL) == 0);
    while (!crew->should_stop) {
        require(try_get(crew->client, "absent", NULL) == RINGMC_MISS);
        has_called = true;
        require(pthread_sigmask(SIG_SETMASK, NULL, &mask) == 0 && !sigismember(&mask, SIGUSR1));
    }
    return NULL;
}

START_TEST(others_go_on_while_a_thread_is_in_a_signal_handler)
{
    struct pool *pool = start_pool(2);
    struct crew crew = {.client = make_client(pool->list, ARGS("connections", "1"))};
    ck_assert_int_eq(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stay_in_handler}, NULL),
                     0);
    const pthread_t victim = start_background_thread(get_with_signals, &crew);
    start_crew(&crew, work_through_an_outage);
    /* Its first call allocates, and a handler there would hold a lock of malloc(). */
    wait_until(has_called);
    for (size_t round = 0; round < 10; round++) {
        may_leave_handler = false;
        ck_assert_int_eq(pthread_kill(victim, SIGUSR1), 0);
        wait_until(is_in_handler);
        let_work(&crew);
        may_leave_handler = true;
        wait_until(!is_in_handler);
    }
    crew.should_stop = true;
    join_crew(&crew);
    ck_assert_int_eq(pthread_join(victim, NULL), 0);
    ringmc_client_free(crew.client);
    pool_stop(pool);
}
END_TEST

static void *get_for_ever(void *data)
{
    struct crew *crew = data;
    while (try_get(crew->client, "absent", NULL) == RINGMC_MISS) {
        crew->rounds++;
    }
    return NULL;
}

START_TEST(threads_that_share_can_be_cancelled)
{
    struct pool *pool = start_pool(1);
    struct crew crew = {.client = make_client(pool->list, ARGS("connections", "1"))};
    start_crew(&crew, get_for_ever);
    let_work(&crew);
    for (size_t i = 0; i < THREADS; i++) {
        void *result = NULL;
        ck_assert_int_eq(pthread_cancel(crew.threads[i]), 0);
        ck_assert_int_eq(pthread_join(crew.threads[i], &result), 0);
        ck_assert_ptr_nonnull(result);
        set_text(crew.client, "k", "v");
    }
    ringmc_client_free(crew.client);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, each_thread_gets_its_own_replies, limits);
    add_table_test(tests, no_thread_fails_while_a_server_dies_and_returns, limits);
    tcase_add_test(tests, a_shared_connection_leaves_room_for_a_fork_and_a_listing);
    tcase_add_test(tests, a_trace_callback_runs_on_the_callers_thread);
    tcase_add_test(tests, threads_that_share_can_be_cancelled);
    tcase_add_test(tests, others_go_on_while_a_thread_is_in_a_signal_handler);
}
