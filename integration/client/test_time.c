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
    ringmc_client *client = make_patient_client(pool->list, ARGS(limits[_i].setting, "200ms"));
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
        ringmc_client *client = make_patient_client(pool->list, NULL);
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

START_TEST(a_batchs_deadline_ends_only_what_is_unanswered)
{
    struct pool *pool = start_pool(2);
    ringmc_client *client = make_patient_client(pool->list, NULL);
    const char *live = key_on(client, 0, 0);
    const char *frozen = key_on(client, 1, 0);
    set_text(client, live, "v");
    server_freeze(&pool->servers[1]);

    ringmc_batch *batch = ringmc_batch_new(client);
    ringmc_batch_set_deadline_ms(batch, 1000);
    ringmc_batch_clear(batch);
    const ringmc_entry *late = add_entry(batch, RINGMC_OP_GET, frozen, NULL);
    const ringmc_entry *unsure = add_entry(batch, RINGMC_OP_INCR, frozen, NULL);
    const ringmc_entry *answered = add_entry(batch, RINGMC_OP_GET, live, NULL);
    const int64_t start = now_ms();
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    ck_assert_int_ge(now_ms() - start, 999);
    assert_contains(ringmc_entry_message(late), "deadline of 1000 ms");
    assert_contains(ringmc_entry_message(late), pool->servers[1].endpoint.address);
    assert_entry(unsure, RINGMC_EUNCERTAIN);
    assert_hit(answered, "v");
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(a_batchs_deadline_replaces_the_clients_until_it_is_undone)
{
    struct pool *pool = start_pool(1);
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    relay_delay(relay, 200);
    ringmc_client *client =
        make_patient_client(relay_endpoint(relay)->address, ARGS("deadline", "20ms"));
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
    ringmc_client *client = make_patient_client(pool->list, ARGS("deadline", "100ms"));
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

START_TEST(a_trickle_outlasts_the_timeout_but_not_the_deadline)
{
    struct pool *pool = start_pool(1);
    server_put(&pool->servers[0], "k", textf("%0100000d", 1));
    struct relay *relay = relay_start(&pool->servers[0].endpoint);
    relay_trickle(relay, 1, 10);
    ringmc_client *client =
        make_client(relay_endpoint(relay)->address, ARGS("timeout", "1s", "deadline", "1500ms"));
    ringmc_error error;
    assert_status(try_get(client, "k", &error), RINGMC_ETIMEOUT);
    assert_contains(error.message, "deadline of 1500 ms");
    ringmc_client_free(client);
    relay_stop(relay);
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

/* Otherwise both stood still, as in a paused virtual machine, and the client wakes first. */
static const bool server_goes_on[] = {true, false};

START_TEST(a_pause_of_the_client_is_no_server_failure)
{
    struct pool *pool = start_pool(1);
    ringmc_client *client = make_patient_client(pool->list, ARGS("timeout", "1s"));
    server_freeze(&pool->servers[0]);
    struct process child = fork_child(get_and_eject_nothing, client);
    wait_until(is_asleep(&child));
    process_freeze(&child);
    if (server_goes_on[_i]) {
        server_thaw(&pool->servers[0]);
    }
    sleep_ms(1400);
    process_thaw(&child);
    wait_until(process_has_ended(&child) || is_asleep(&child));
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
    tcase_add_test(tests, a_batchs_deadline_ends_only_what_is_unanswered);
    tcase_add_test(tests, a_batchs_deadline_replaces_the_clients_until_it_is_undone);
    tcase_add_test(tests, the_deadline_gives_every_entry_of_a_large_batch_a_status);
    tcase_add_test(tests, a_trickle_outlasts_the_timeout_but_not_the_deadline);
    add_table_test(tests, a_pause_of_the_client_is_no_server_failure, server_goes_on);
}
