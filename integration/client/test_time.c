/*
 * Timeouts and deadlines. The limit that is not under test is a minute away, so the message shows
 * which of the two ended a call.
 */
#include "client/checks.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>

static volatile sig_atomic_t signals_caught;

static void count_signal(int number)
{
    (void)number;
    signals_caught++;
}

/* Without SA_RESTART. 0 ends the storm. */
static void signal_every(suseconds_t interval_us)
{
    const struct sigaction action = {.sa_handler = count_signal};
    const struct itimerval timer = {{0, interval_us}, {0, interval_us}};
    require(sigaction(SIGALRM, &action, NULL) == 0 && setitimer(ITIMER_REAL, &timer, NULL) == 0);
}

static const struct {
    const char *setting;
    const char *message;
} limits[] = {{"timeout", "after 200 ms"}, {"deadline", "deadline of 200 ms"}};

START_TEST(signals_neither_shorten_nor_renew_a_limit)
{
    struct pool *pool = start_pool(1);
    ringmc_client *client = make_client(pool->list, ARGS(limits[_i].setting, "200ms"));
    server_freeze(&pool->servers[0]);
    ringmc_error error;
    const int64_t start = now_ms();
    signal_every(500);
    const ringmc_status status = try_get(client, "k", &error);
    signal_every(0);
    ck_assert_int_ge(now_ms() - start, 199);
    assert_status(status, RINGMC_ETIMEOUT);
    assert_contains(error.message, limits[_i].message);
    ck_assert_int_gt(signals_caught, 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(calls_succeed_in_a_storm_of_signals)
{
    enum {
        LENGTH = 500 * 1000
    };
    struct pool *pool = start_pool(1);
    char *noise = make_noise(LENGTH, 1);
    signal_every(200);
    while (signals_caught < 500) {
        ringmc_client *client = make_client(pool->list, NULL);
        ringmc_item *item = NULL;
        assert_ok(ringmc_set(client, TEXT("k"), noise, LENGTH, 0, 0, NULL));
        assert_ok(ringmc_get(client, TEXT("k"), &item, NULL));
        require(item_is(item, noise, LENGTH));
        require(metric_of(client, 0, RINGMC_METRIC_CONNECTS) == 1);
        ringmc_item_free(item);
        ringmc_client_free(client);
    }
    signal_every(0);
    free(noise);
    pool_stop(pool);
}
END_TEST

START_TEST(a_batchs_deadline_replaces_the_clients_until_it_is_undone)
{
    struct pool *pool = start_pool(1);
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    relay_delay(relay, 200);
    ringmc_client *client = make_client(relay_endpoint(relay)->address, ARGS("deadline", "20ms"));
    ringmc_batch *batch = ringmc_batch_new(client);
    add_entry(batch, RINGMC_OP_GET, "k", NULL);
    ringmc_batch_set_deadline_ms(batch, PATIENCE_MS);
    assert_ok(ringmc_batch_run(batch, NULL));

    ringmc_error error;
    relay_cut(relay);
    ringmc_batch_set_deadline_ms(batch, 0);
    assert_status(ringmc_batch_run(batch, &error), RINGMC_ETIMEOUT);
    assert_contains(error.message, "deadline of 20 ms");
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    relay_stop(relay);
    pool_stop(pool);
}
END_TEST

START_TEST(the_deadline_gives_every_entry_of_a_large_batch_a_status)
{
    enum {
        ENTRIES = 50000
    };
    struct pool *pool = start_pool(1);
    ringmc_client *client = make_client(pool->list, ARGS("deadline", "100ms"));
    server_freeze(&pool->servers[0]);
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < ENTRIES; i++) {
        add_entry(batch, RINGMC_OP_SET, "k", "v");
    }
    const ringmc_entry *unsent = add_entry(batch, RINGMC_OP_INCR, "k", NULL);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    for (size_t i = 0; i < ENTRIES; i++) {
        assert_entry(ringmc_batch_entry(batch, i), RINGMC_ETIMEOUT);
    }
    assert_entry(unsent, RINGMC_ETIMEOUT);
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

static void get_and_eject_nothing(void *client)
{
    assert_status(try_get(client, "k", NULL), RINGMC_MISS);
    require(metric_of(client, 0, RINGMC_METRIC_EJECTIONS) == 0);
    require(metric_of(client, 0, RINGMC_METRIC_TIMEOUTS) == 0);
}

static bool is_asleep(const struct process *process)
{
    return strstr(read_file(textf("/proc/%d/stat", (int)process->pid), NULL), ") S ") != NULL;
}

/* A stop ends some system calls with EINTR, although no handler runs. */
START_TEST(a_call_goes_on_after_its_process_was_stopped)
{
    struct pool *pool = start_pool(1);
    ringmc_client *client = make_client(pool->list, NULL);
    server_freeze(&pool->servers[0]);
    struct process child = fork_child(get_and_eject_nothing, client);
    for (size_t stop = 0; stop < 3; stop++) {
        wait_until(is_asleep(&child));
        process_freeze(&child);
        process_thaw(&child);
    }
    server_thaw(&pool->servers[0]);
    ck_assert_int_eq(process_wait(&child), 0);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, signals_neither_shorten_nor_renew_a_limit, limits);
    tcase_add_test(tests, calls_succeed_in_a_storm_of_signals);
    tcase_add_test(tests, a_batchs_deadline_replaces_the_clients_until_it_is_undone);
    tcase_add_test(tests, the_deadline_gives_every_entry_of_a_large_batch_a_status);
    tcase_add_test(tests, a_call_goes_on_after_its_process_was_stopped);
}
