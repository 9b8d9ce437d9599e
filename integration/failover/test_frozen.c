/*
 * A real server that is stopped while its kernel goes on. Where the timeout is short, a busy
 * machine can make any server miss it, so these tests assert only what holds then too.
 */
#include "failover/scene.h"

#define SHORT_TIMEOUT "timeout", "100ms"

START_TEST(the_only_server_times_out_and_returns_with_its_items)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 1, .settings = ARGS(SHORT_TIMEOUT)});
    server_put(&scene->pool->servers[0], "k", "v");
    begin_outage(scene, 0, FROZEN);
    assert_status(try_get(scene->client, "k", NULL), RINGMC_ETIMEOUT);
    assert_contains(nth_event(scene, 0, RINGMC_EVENT_EJECTED, 0).cause, "timed out after 100 ms");

    end_outage(scene, 0, FROZEN);
    wait_until(try_get(scene->client, "k", NULL) == RINGMC_OK);
    ck_assert_uint_gt(count_events(scene, 0, RINGMC_EVENT_READMITTED), 0);
    scene_stop(scene);
}
END_TEST

START_TEST(a_stand_in_takes_its_writes_and_the_old_value_is_gone_at_its_return)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .settings = ARGS(SHORT_TIMEOUT)});
    const struct server *owner = &scene->pool->servers[0];
    const char *changed = key_on(scene->client, 0, 0);
    const char *untouched = key_on(scene->client, 0, 1);
    server_put(owner, changed, "old");
    server_put(owner, untouched, "old");

    begin_outage(scene, 0, FROZEN);
    wait_until(ringmc_set(scene->client, TEXT(changed), TEXT("new"), 0, 0, NULL) == RINGMC_OK);
    ck_assert(!is_up(scene, 0));
    ck_assert_uint_gt(server_stat(&scene->pool->servers[1], "cmd_set"), 0);

    end_outage(scene, 0, FROZEN);
    await_calm(scene);
    ck_assert_ptr_null(server_item(owner, changed).value);
    ck_assert_pstr_eq(server_item(owner, untouched).value, "old");
    scene_stop(scene);
}
END_TEST

START_TEST(an_incr_in_its_socket_buffer_runs_once)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .settings = ARGS(SHORT_TIMEOUT)});
    const char *key = key_on(scene->client, 0, 0);
    server_put(&scene->pool->servers[0], key, "5");
    server_put(&scene->pool->servers[1], key, "5");
    begin_outage(scene, 0, FROZEN);
    assert_status(ringmc_incr(scene->client, TEXT(key), 1, NULL, NULL), RINGMC_EUNCERTAIN);

    end_outage(scene, 0, FROZEN);
    await_return(scene, 0);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[0], "incr_hits"), 1);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[1], "incr_hits"), 0);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_only_server_times_out_and_returns_with_its_items);
    tcase_add_test(tests, a_stand_in_takes_its_writes_and_the_old_value_is_gone_at_its_return);
    tcase_add_test(tests, an_incr_in_its_socket_buffer_runs_once);
}
