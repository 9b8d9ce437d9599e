/* Time that the client itself loses or spends is neither a server's fault nor the caller's loss. */
#include "failover/scene.h"

#include <string.h>

enum {
    TIMEOUT_MS = 400,
    KEYS = 30000
};

static bool must_pause;

/* Just past the timeout: a longer pause is noticed by how late the client wakes. */
static uint32_t pausing_hash(void *data, const void *key, size_t key_len)
{
    (void)data;
    uint32_t hash = 0;
    for (size_t i = 0; i < key_len; i++) {
        hash = (hash + ((const uint8_t *)key)[i]) * 2654435761U;
    }
    if (must_pause) {
        must_pause = false;
        sleep_ms(TIMEOUT_MS + 20);
    }
    return hash;
}

START_TEST(a_pause_before_the_requests_leave_ejects_nothing)
{
    struct pool *pool = start_pool(3);
    ringmc_options *options = make_options(ARGS("timeout", textf("%d", TIMEOUT_MS)));
    ringmc_options_set_key_hash(options, pausing_hash, NULL);
    ringmc_client *client = NULL;
    assert_ok(ringmc_client_new(pool->list, options, &client, NULL));
    ringmc_batch *batch = ringmc_batch_new(client);
    run_on_keys(batch, RINGMC_OP_GET, 100, NULL);
    must_pause = true;
    run_on_keys(batch, RINGMC_OP_GET, KEYS, NULL);
    ck_assert(!must_pause);
    for (size_t i = 0; i < pool->count; i++) {
        ck_assert_uint_eq(metric_of(client, i, RINGMC_METRIC_EJECTIONS), 0);
    }
    ringmc_batch_free(batch);
    ringmc_client_free(client);
    ringmc_options_free(options);
    pool_stop(pool);
}
END_TEST

/* Each call here comes after a rest that would earn it thousands of deletes. */
START_TEST(a_caller_in_a_hurry_is_given_few_deletes)
{
    enum {
        MOST_IN_A_STEP = 1000
    };
    struct scene *scene = scene_start((struct staging){.servers = 2, .settings = ARGS(PATIENT)});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    begin_outage(scene, 0, KILLED);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "v");
    restart_server(&scene->pool->servers[0]);

    ringmc_batch_clear(batch);
    ringmc_batch_set_deadline_ms(batch, 20);
    add_entry(batch, RINGMC_OP_GET, "absent", NULL);
    uint64_t deletes = 0;
    for (const int64_t start_ms = now_ms(); deletes == 0;) {
        keep_waiting(start_ms, "the first deletes", __FILE__, __LINE__);
        (void)ringmc_batch_run(batch, NULL);
        sleep_ms(200);
        deletes = server_stat(&scene->pool->servers[0], "delete_misses");
    }
    ck_assert_uint_le(deletes, MOST_IN_A_STEP);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_pause_before_the_requests_leave_ejects_nothing);
    tcase_add_test(tests, a_caller_in_a_hurry_is_given_few_deletes);
}
