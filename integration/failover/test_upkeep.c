/* ringmc_client_upkeep(), for a program that goes idle or is about to exit. */
#include "failover/scene.h"

enum {
    OWNER = 0,
    KEYS = 3000
};

/* The owner has "old" for its keys, which have become "new" on the stand-in. */
static struct scene *start_in_outage(void)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "old");
    begin_outage(scene, OWNER, REFUSING);
    run_on_keys(batch, RINGMC_OP_SET, KEYS, "new");
    ringmc_batch_free(batch);
    ck_assert_uint_gt(server_stat(&scene->pool->servers[OWNER], "curr_items"), 0);
    return scene;
}

static void assert_clean_and_stop(struct scene *scene)
{
    ck_assert(is_up(scene, OWNER));
    ck_assert_uint_eq(metric_of(scene->client, OWNER, RINGMC_METRIC_JOURNAL), 0);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[OWNER], "curr_items"), 0);
    scene_stop(scene);
}

START_TEST(one_call_readmits_and_cleans)
{
    struct scene *scene = start_in_outage();
    end_outage(scene, OWNER, REFUSING);
    assert_ok(ringmc_client_upkeep(scene->client, PATIENCE_MS, NULL));
    assert_clean_and_stop(scene);
}
END_TEST

START_TEST(so_do_single_steps)
{
    struct scene *scene = start_in_outage();
    end_outage(scene, OWNER, REFUSING);
    wait_until(ringmc_client_upkeep(scene->client, 0, NULL) == RINGMC_OK);
    assert_clean_and_stop(scene);
}
END_TEST

START_TEST(it_waits_its_time_for_a_server_that_stays_out_and_names_it)
{
    struct scene *scene = start_in_outage();
    ringmc_error error;
    const int64_t start_ms = now_ms();
    assert_status(ringmc_client_upkeep(scene->client, 50, &error), RINGMC_ETIMEOUT);
    ck_assert_int_ge(now_ms() - start_ms, 49);
    assert_contains(error.message, scene->addresses[OWNER]);
    scene_stop(scene);
}
END_TEST

START_TEST(it_sends_nothing_to_a_healthy_pool)
{
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    assert_ok(ringmc_client_upkeep(scene->client, PATIENCE_MS, NULL));
    ck_assert_uint_eq(relay_counts(scene->relays[0]).accepted, 0);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, one_call_readmits_and_cleans);
    tcase_add_test(tests, so_do_single_steps);
    tcase_add_test(tests, it_waits_its_time_for_a_server_that_stays_out_and_names_it);
    tcase_add_test(tests, it_sends_nothing_to_a_healthy_pool);
}
