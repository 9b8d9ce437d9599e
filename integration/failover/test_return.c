/* An ejected server comes back by itself, and when. Waits are only ever bounded from below. */
#include "failover/crew.h"
#include "failover/scene.h"

static const enum outage outages[] = {KILLED, FROZEN};

START_TEST(the_only_server_returns)
{
    struct scene *scene = scene_start((struct staging){.servers = 1});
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

/* Each step of a probe then spans a pause that is longer than the timeout, by much or by little. */
static const struct {
    const char *timeout;
    int64_t pause_ms;
} paces[] = {{"500ms", 1000}, {"300ms", 310}};

START_TEST(it_returns_for_a_client_that_seldom_calls)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .settings = ARGS("timeout", paces[_i].timeout)});
    const char *key = key_on(scene->client, 1, 0);
    set_text(scene->client, key, "old");
    begin_outage(scene, 1, FROZEN);
    set_text(scene->client, key, "new");
    end_outage(scene, 1, FROZEN);
    for (size_t calls = 0; !is_up(scene, 1); calls++) {
        ck_assert_uint_lt(calls, 8);
        sleep_ms(paces[_i].pause_ms);
        assert_fresh(scene->client, key, "new");
    }
    ck_assert_uint_eq(count_events(scene, 1, RINGMC_EVENT_PROBING), 1);
    scene_stop(scene);
}
END_TEST

START_TEST(it_returns_for_threads_that_write_without_pause)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 3, .server_args = ARGS("-t", "4")});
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

/* Jitter takes off a quarter at most. The event is told a little after its wait began. */
static void assert_waited(struct event from, struct event to, int64_t wait_ms)
{
    ck_assert_int_ge(to.at_ms - from.at_ms, wait_ms / 2);
}

START_TEST(the_wait_between_probes_doubles)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .settings = ARGS(PATIENT)});
    begin_outage(scene, 1, KILLED);
    await_ejection(scene, 1);
    wait_until((nudge(scene), count_events(scene, 1, RINGMC_EVENT_PROBING) >= 6));
    for (size_t probe = 3; probe < 6; probe++) {
        assert_waited(nth_event(scene, 1, RINGMC_EVENT_PROBING, probe - 1),
                      nth_event(scene, 1, RINGMC_EVENT_PROBING, probe), (int64_t)10 << probe);
    }
    scene_stop(scene);
}
END_TEST

START_TEST(a_flapping_server_is_held_out_longer)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .relayed = true, .settings = ARGS(PATIENT)});
    for (size_t flap = 0; flap < 7; flap++) {
        begin_outage(scene, 1, REFUSING);
        await_ejection(scene, 1);
        end_outage(scene, 1, REFUSING);
        await_return(scene, 1);
    }
    for (size_t flap = 5; flap < 7; flap++) {
        assert_waited(nth_event(scene, 1, RINGMC_EVENT_EJECTED, flap),
                      nth_event(scene, 1, RINGMC_EVENT_READMITTED, flap), (int64_t)10 << flap);
    }
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, the_only_server_returns, outages);
    tcase_add_test(tests, servers_return_one_by_one_after_all_were_down);
    add_table_test(tests, it_returns_for_a_client_that_seldom_calls, paces);
    tcase_add_test(tests, it_returns_for_threads_that_write_without_pause);
    tcase_add_test(tests, the_wait_between_probes_doubles);
    tcase_add_test(tests, a_flapping_server_is_held_out_longer);
}
