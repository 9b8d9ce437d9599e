#include "fanout/rounds.h"

#include "net/uring.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

struct pool *pool;
ringmc_client *client;
size_t round_number;

void start_pool_for_test(void)
{
    pool = start_pool(SERVERS);
}

void stop_all(void)
{
    ringmc_client_free(client);
    pool_stop(pool);
}

void run_round(void)
{
    ringmc_batch *batch = ringmc_batch_new(client);
    const char *values[KEYS];
    round_number++;
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = textf("key:%zu", i);
        values[i] = textf("%d.%zu.%zu", (int)getpid(), round_number, i);
        ringmc_entry_set_value(ringmc_batch_add(batch, RINGMC_OP_SET, key, strlen(key)), values[i],
                               strlen(values[i]));
        ringmc_batch_add(batch, RINGMC_OP_GET, key, strlen(key));
    }
    ringmc_error error;
    ck_assert_msg(ringmc_batch_run(batch, &error) == RINGMC_OK, "%s", error.message);
    for (size_t i = 0; i < KEYS; i++) {
        const ringmc_item *item = ringmc_entry_item(ringmc_batch_entry(batch, 2 * i + 1));
        if (!item || strcmp(ringmc_item_value(item), values[i]) != 0) {
            ck_abort_msg("round %zu: key %zu is not '%s'", round_number, i, values[i]);
        }
    }
    ringmc_batch_free(batch);
}

void *warm_up(void *unused)
{
    for (size_t i = 0; i < WARM_UP; i++) {
        run_round();
    }
    return unused;
}

void run_in_thread(void *(*run)(void *data), void *data)
{
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, run, data), 0);
    ck_assert_int_eq(pthread_join(thread, NULL), 0);
}

static void *try_ring(void *allows)
{
    *(bool *)allows = ringmc_uring_open() != NULL;
    return NULL;
}

bool system_allows_uring(void)
{
    bool allows = false;
    run_in_thread(try_ring, &allows);
    return allows;
}
