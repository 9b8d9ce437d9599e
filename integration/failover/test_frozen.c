/* What a silent or slow server costs its callers. Waits are counted, not timed. */
#include "failover/crew.h"
#include "failover/scene.h"

enum {
    SLOW = 1,
    THREADS = 4
};

static const enum outage silences[] = {FROZEN, CUT, UNHEARD};

/* Probes count as timeouts too, but no caller waits for them. */
static void assert_callers_waited(struct scene *scene, uint64_t most_timeouts)
{
    const uint64_t probes = count_events(scene, SLOW, RINGMC_EVENT_PROBING);
    ck_assert_uint_le(metric_of(scene->client, SLOW, RINGMC_METRIC_TIMEOUTS),
                      most_timeouts + probes);
    ck_assert_uint_le(metric_of(scene->client, SLOW, RINGMC_METRIC_ERRORS), most_timeouts + probes);
    ck_assert_uint_eq(count_events(scene, SLOW, RINGMC_EVENT_EJECTED), 1);
    ck_assert_uint_eq(count_events(scene, SLOW, RINGMC_EVENT_READMITTED), 0);
}

START_TEST(a_frozen_server_costs_each_thread_one_timeout)
{
    struct scene *scene = scene_start((struct staging){.servers = 3});
    struct crew *crew = crew_start(scene->client, THREADS);
    crew_await_round(crew);
    begin_outage(scene, SLOW, FROZEN);
    wait_until(count_events(scene, SLOW, RINGMC_EVENT_PROBING) >= 2);
    crew_stop(crew);
    assert_callers_waited(scene, THREADS);
    assert_contains(nth_event(scene, SLOW, RINGMC_EVENT_EJECTED, 0).cause, "after 500 ms");
    scene_stop(scene);
}
END_TEST

START_TEST(no_request_goes_to_an_ejected_server)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .relayed = true, .settings = ARGS(BRISK)});
    const char *key = key_on(scene->client, SLOW, 0);
    begin_outage(scene, SLOW, silences[_i]);
    ck_assert_pstr_eq(get_text(scene->client, key), NULL);
    const uint64_t sent = metric_of(scene->client, SLOW, RINGMC_METRIC_BYTES_SENT);
    wait_until(
        (set_text(scene->client, key, "v"), count_events(scene, SLOW, RINGMC_EVENT_PROBING) >= 2));
    assert_callers_waited(scene, 1);
    ck_assert_uint_le(metric_of(scene->client, SLOW, RINGMC_METRIC_BYTES_SENT) - sent,
                      2 * strlen("version\r\n"));
    scene_stop(scene);
}
END_TEST

START_TEST(no_call_waits_for_a_probe)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 2, .relayed = true, .settings = ARGS(PATIENT)});
    const char *key = key_on(scene->client, SLOW, 0);
    begin_outage(scene, SLOW, REFUSING);
    await_ejection(scene, SLOW);
    relay_pass(scene->relays[SLOW]);
    relay_cut(scene->relays[SLOW]);
    wait_until((nudge(scene), relay_counts(scene->relays[SLOW]).held_bytes > 0));
    for (size_t i = 0; i < 100; i++) {
        set_text(scene->client, key, "v");
        sleep_ms(1);
    }
    ck_assert_uint_eq(relay_counts(scene->relays[SLOW]).held_bytes, strlen("version\r\n"));
    ck_assert_uint_eq(metric_of(scene->client, SLOW, RINGMC_METRIC_TIMEOUTS), 0);
    scene_stop(scene);
}
END_TEST

START_TEST(a_batch_waits_once_however_many_keys_it_has)
{
    struct scene *scene = scene_start((struct staging){.servers = 3});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    begin_outage(scene, SLOW, FROZEN);
    run_on_keys(batch, RINGMC_OP_SET, 30000, "v");
    ck_assert_uint_le(metric_of(scene->client, SLOW, RINGMC_METRIC_TIMEOUTS), 1);
    ck_assert_uint_eq(server_stat(&scene->pool->servers[0], "curr_items") +
                          server_stat(&scene->pool->servers[2], "curr_items"),
                      30000);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

static const ringmc_op hurried_ops[] = {RINGMC_OP_GET, RINGMC_OP_SET};

START_TEST(a_deadline_below_the_timeout_still_finds_the_server_out)
{
    enum {
        DEADLINE_MS = 100,
        TIMEOUT_MS = 500
    };
    struct scene *scene = scene_start((struct staging){.servers = 2});
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    ringmc_batch_set_deadline_ms(batch, DEADLINE_MS);
    const ringmc_entry *entry =
        add_entry(batch, hurried_ops[_i], key_on(scene->client, SLOW, 0), "v");
    begin_outage(scene, SLOW, FROZEN);

    size_t waits = 0;
    while (count_events(scene, SLOW, RINGMC_EVENT_PROBING) == 0) {
        if (ringmc_batch_run(batch, NULL) != RINGMC_OK) {
            assert_entry(entry, RINGMC_ETIMEOUT);
            waits += strcmp(ringmc_entry_server(entry), scene->addresses[SLOW]) == 0;
            ck_assert_uint_le(waits * DEADLINE_MS, (size_t)2 * TIMEOUT_MS);
        }
        sleep_ms(1);
    }
    ck_assert_uint_gt(waits, 0);
    ck_assert(!is_up(scene, SLOW));
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(a_slow_server_misses_a_deadline_but_stays)
{
    struct scene *scene =
        scene_start((struct staging){.servers = 1, .relayed = true, .settings = ARGS(PATIENT)});
    set_text(scene->client, "a", "1");
    set_text(scene->client, "b", "2");
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    ringmc_batch_set_deadline_ms(batch, 20);
    add_entry(batch, RINGMC_OP_GET, "a", NULL);
    relay_delay(scene->relays[0], 400);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    ck_assert_pstr_eq(get_text(scene->client, "b"), "2");
    ck_assert_uint_eq(scene->event_count, 0);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

START_TEST(a_trickle_ends_at_the_deadline_and_spares_the_other_servers)
{
    struct scene *scene = scene_start(
        (struct staging){.servers = 2, .relayed = true, .settings = ARGS("deadline", "1s")});
    const char *slow_key = key_on(scene->client, SLOW, 0);
    const char *quick_key = key_on(scene->client, 0, 0);
    set_text(scene->client, slow_key, textf("%0*d", 20000, 0));
    set_text(scene->client, quick_key, "v");
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    const ringmc_entry *slow = add_entry(batch, RINGMC_OP_GET, slow_key, NULL);
    const ringmc_entry *quick = add_entry(batch, RINGMC_OP_GET, quick_key, NULL);

    relay_trickle(scene->relays[SLOW], 1, 10);
    assert_status(ringmc_batch_run(batch, NULL), RINGMC_ETIMEOUT);
    assert_contains(ringmc_entry_message(slow), "deadline of 1000 ms");
    assert_hit(quick, "v");
    ck_assert_uint_eq(metric_of(scene->client, SLOW, RINGMC_METRIC_TIMEOUTS), 0);

    /* The rest of that reply must not be taken for the next one. */
    relay_pass(scene->relays[SLOW]);
    ck_assert_pstr_eq(get_text(scene->client, key_on(scene->client, SLOW, 1)), NULL);
    ck_assert_uint_eq(scene->event_count, 0);
    ringmc_batch_free(batch);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_frozen_server_costs_each_thread_one_timeout);
    add_table_test(tests, no_request_goes_to_an_ejected_server, silences);
    tcase_add_test(tests, no_call_waits_for_a_probe);
    tcase_add_test(tests, a_batch_waits_once_however_many_keys_it_has);
    add_table_test(tests, a_deadline_below_the_timeout_still_finds_the_server_out, hurried_ops);
    tcase_add_test(tests, a_slow_server_misses_a_deadline_but_stays);
    tcase_add_test(tests, a_trickle_ends_at_the_deadline_and_spares_the_other_servers);
}
