/* Batches on a channel that has run enough of them to use io_uring, and the same without it. */
#include "fanout/rounds.h"

#include "net/uring.h"

#include <signal.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *const modes[] = {"on", "off"};

static bool has_ring(void)
{
    return ringmc_uring_of_thread() != NULL;
}

static uint64_t total(ringmc_metric metric)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    uint64_t sum = 0;
    for (size_t i = 0; i < ringmc_metrics_count(metrics); i++) {
        sum += ringmc_metrics_value(metrics, i, metric);
    }
    ringmc_metrics_free(metrics);
    return sum;
}

static void start_warm(const char *list, const char *mode)
{
    client = make_client(list, ARGS("io-uring", mode));
    warm_up(NULL);
}

START_TEST(only_a_channel_in_steady_use_gets_a_ring)
{
    client = make_client(pool->list, ARGS("io-uring", modes[_i]));
    run_round();
    run_round();
    ck_assert(!has_ring());
    warm_up(NULL);
    ck_assert(has_ring() == (_i == 0 && system_allows_uring()));
    ck_assert_uint_eq(total(RINGMC_METRIC_HITS), round_number * KEYS);
    ck_assert_uint_eq(total(RINGMC_METRIC_CONNECTS), SERVERS);
}
END_TEST

START_TEST(a_killed_server_fails_nothing)
{
    start_warm(pool->list, modes[_i]);
    server_kill(&pool->servers[1]);
    run_round();
    ck_assert_uint_eq(total(RINGMC_METRIC_EJECTIONS), 1);
}
END_TEST

/* Whether a set on each server succeeded, in one batch. */
static bool try_round(void)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < SERVERS; i++) {
        const char *key = key_on(client, i, 0);
        ringmc_entry_set_value(ringmc_batch_add(batch, RINGMC_OP_SET, key, strlen(key)), "v", 1);
    }
    const ringmc_status status = ringmc_batch_run(batch, NULL);
    ringmc_batch_free(batch);
    return status == RINGMC_OK;
}

/* Healthy servers may miss this timeout too, so no single round has to succeed. */
START_TEST(the_wait_for_a_frozen_server_ends_at_the_timeout)
{
    client =
        make_client(pool->list, ARGS("io-uring", modes[_i], "timeout", "200ms", "retry", "10ms"));
    for (size_t i = 0; i < WARM_UP; i++) {
        wait_until(try_round() && total(RINGMC_METRIC_UP) == SERVERS);
    }
    wait_until(try_round() && has_ring() == (_i == 0 && system_allows_uring()));
    const uint64_t timeouts = total(RINGMC_METRIC_TIMEOUTS);
    server_freeze(&pool->servers[1]);
    wait_until(try_round() && total(RINGMC_METRIC_TIMEOUTS) > timeouts);
    ck_assert_uint_lt(total(RINGMC_METRIC_UP), SERVERS);
}
END_TEST

START_TEST(restarted_servers_eject_nothing)
{
    start_warm(pool->list, modes[_i]);
    for (size_t i = 0; i < SERVERS; i++) {
        restart_server(&pool->servers[i]);
    }
    run_round();
    ck_assert_uint_eq(total(RINGMC_METRIC_EJECTIONS), 0);
}
END_TEST

static void ignore_signal(int number)
{
    (void)number;
}

START_TEST(late_replies_in_pieces_survive_signals)
{
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    start_warm(textf("%s,%s", relay_endpoint(relay)->address, pool->servers[1].endpoint.address),
               modes[_i]);
    relay_trickle(relay, 333, 15);
    run_round();
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore_signal}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    run_round();
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    ck_assert_uint_eq(total(RINGMC_METRIC_CONNECTS), 2);
    relay_stop(relay);
}
END_TEST

START_TEST(replies_may_be_far_larger_than_requests)
{
    enum {
        LENGTH = 200000,
        COUNT = 12
    };
    static char value[LENGTH];
    start_warm(pool->list, modes[_i]);
    ringmc_batch *batch = ringmc_batch_new(client);
    for (size_t i = 0; i < COUNT; i++) {
        const char *key = key_on(client, i % SERVERS, i);
        memset(value, (int)('a' + i), LENGTH);
        assert_ok(ringmc_set(client, key, strlen(key), value, LENGTH, 0, 0, NULL));
        ringmc_batch_add(batch, RINGMC_OP_GET, key, strlen(key));
    }
    assert_ok(ringmc_batch_run(batch, NULL));
    for (size_t i = 0; i < COUNT; i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(batch, i));
        memset(value, (int)('a' + i), LENGTH);
        ck_assert(item && ringmc_item_value_len(item) == LENGTH);
        ck_assert(memcmp(ringmc_item_value(item), value, LENGTH) == 0);
    }
    ringmc_batch_free(batch);
}
END_TEST

/* Each new thread tends to get the last one's pthread_t, though the kernel tells them apart. */
START_TEST(a_channel_may_pass_from_thread_to_thread)
{
    start_warm(pool->list, modes[_i]);
    for (size_t i = 0; i < 3; i++) {
        run_in_thread(warm_up, NULL);
    }
    run_round();
    ck_assert_uint_eq(total(RINGMC_METRIC_CONNECTS), SERVERS);
}
END_TEST

START_TEST(a_child_leaves_its_parents_ring_alone)
{
    start_warm(pool->list, modes[_i]);
    const pid_t child = fork();
    if (child == 0) {
        warm_up(NULL);
        _exit(0);
    }
    int status = -1;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
    run_round();
    ck_assert_uint_eq(total(RINGMC_METRIC_CONNECTS), SERVERS);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, start_pool_for_test, stop_all);
    add_table_test(tests, only_a_channel_in_steady_use_gets_a_ring, modes);
    add_table_test(tests, a_killed_server_fails_nothing, modes);
    add_table_test(tests, the_wait_for_a_frozen_server_ends_at_the_timeout, modes);
    add_table_test(tests, restarted_servers_eject_nothing, modes);
    add_table_test(tests, late_replies_in_pieces_survive_signals, modes);
    add_table_test(tests, replies_may_be_far_larger_than_requests, modes);
    add_table_test(tests, a_channel_may_pass_from_thread_to_thread, modes);
    add_table_test(tests, a_child_leaves_its_parents_ring_alone, modes);
}
