/* An ejected server comes back by itself. */
#include "failover/crew.h"
#include "failover/scene.h"

static const enum outage outages[] = {KILLED, REFUSING};

START_TEST(the_only_server_returns)
{
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    set_text(scene->client, "k", "v");
    begin_outage(scene, 0, outages[_i]);
    await_ejection(scene, 0);
    assert_status(try_get(scene->client, "k", NULL), RINGMC_EDOWN);
    end_outage(scene, 0, outages[_i]);
    wait_until(try_get(scene->client, "k", NULL) >= 0);
    ck_assert_pstr_eq(get_text(scene->client, "k"), outages[_i] == KILLED ? NULL : "v");
    ck_assert_uint_eq(count_events(scene, 0, RINGMC_EVENT_READMITTED), 1);
    scene_stop(scene);
}
END_TEST

START_TEST(servers_return_one_by_one_after_all_were_down)
{
    struct scene *scene = scene_start((struct staging){.servers = 3});
    for (size_t i = 0; i < 3; i++) {
        begin_outage(scene, i, KILLED);
    }
    assert_status(ringmc_set(scene->client, TEXT("k"), TEXT("v"), 0, 0, NULL), RINGMC_EDOWN);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    for (size_t i = 0; i < 3; i++) {
        ck_assert(!is_up(scene, i));
        end_outage(scene, i, KILLED);
        await_return(scene, i);
        run_on_keys(batch, RINGMC_OP_SET, 300, "v");
        ck_assert_uint_gt(server_stat(&scene->pool->servers[i], "cmd_set"), 0);
    }
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(it_returns_for_threads_that_write_without_pause)
{
    struct scene *scene = scene_start(
        (struct staging){.servers = 3, .relayed = true, .server_args = ARGS("-t", "4")});
    struct crew *crew = crew_start(scene->client, 8);
    for (size_t server = 0; server < COUNT_OF(outages); server++) {
        crew_await_round(crew);
        begin_outage(scene, server, outages[server]);
        wait_until(!is_up(scene, server));
        end_outage(scene, server, outages[server]);
        wait_until(is_up(scene, server));
    }
    crew_await_round(crew);
    crew_stop(crew);
    await_calm(scene);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, the_only_server_returns, outages);
    tcase_add_test(tests, servers_return_one_by_one_after_all_were_down);
    tcase_add_test(tests, it_returns_for_threads_that_write_without_pause);
}
