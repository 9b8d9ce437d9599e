/* What an operator is told: events, counters and latency histograms, to the exact value. */
#include "failover/scene.h"

#define assert_metric(scene, server, name, expected)                                               \
    ck_assert_uint_eq(metric_of((scene)->client, server, RINGMC_METRIC_##name), expected)

START_TEST(a_new_list_is_told_without_a_server)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    assert_ok(ringmc_client_set_servers(scene->client, scene->addresses[0], NULL, NULL));
    ck_assert_uint_eq(scene->event_count, 1);
    ck_assert_int_eq(scene->events[0].kind, RINGMC_EVENT_RING_REBUILT);
    ck_assert_str_eq(scene->events[0].server, "");
    scene_stop(scene);
}
END_TEST

START_TEST(each_event_has_its_words)
{
    static const char *const words[] = {"ejected", "probing", "readmitted", "ring rebuilt",
                                        "journal overflow"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        ck_assert_str_eq(ringmc_event_text((ringmc_event)i), words[i]);
    }
}
END_TEST

static ringmc_metrics *snapshot(const struct scene *scene)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(scene->client, &metrics, NULL));
    return metrics;
}

static uint64_t round_trips(const struct scene *scene, size_t server, size_t from_bucket)
{
    ringmc_metrics *metrics = snapshot(scene);
    uint64_t count = 0;
    for (size_t bucket = from_bucket; bucket < RINGMC_LATENCY_BUCKETS; bucket++) {
        count += ringmc_metrics_latency(metrics, server, bucket);
    }
    ringmc_metrics_free(metrics);
    return count;
}

START_TEST(counters_count_each_servers_own_traffic)
{
    struct scene *scene = scene_start((struct staging){.servers = 2, .relayed = true});
    const char *key = key_on(scene->client, 1, 0);
    set_text(scene->client, key, "text");
    assert_ok(try_get(scene->client, key, NULL));
    assert_status(ringmc_incr(scene->client, TEXT(key), 1, NULL, NULL), RINGMC_ENOTNUMBER);
    assert_status(ringmc_delete(scene->client, TEXT(key_on(scene->client, 1, 1)), NULL),
                  RINGMC_MISS);
    assert_status(try_get(scene->client, "bad key", NULL), RINGMC_EKEY);
    ringmc_batch *batch = ringmc_batch_new(scene->client);
    for (size_t i = 0; i < 4; i++) {
        add_entry(batch, RINGMC_OP_GET, key_on(scene->client, 1, i), NULL);
    }
    assert_ok(ringmc_batch_run(batch, NULL));
    ringmc_batch_free(batch);

    assert_metric(scene, 1, REQUESTS, 8);
    assert_metric(scene, 1, HITS, 2);
    assert_metric(scene, 1, MISSES, 3);
    assert_metric(scene, 1, ERRORS, 1);
    assert_metric(scene, 1, TIMEOUTS, 0);
    assert_metric(scene, 1, CONNECTS, 1);
    assert_metric(scene, 1, EJECTIONS, 0);
    assert_metric(scene, 1, BYTES_SENT, relay_counts(scene->relays[1]).request_bytes);
    assert_metric(scene, 1, BYTES_RECEIVED, relay_counts(scene->relays[1]).reply_bytes);
    ck_assert_uint_eq(round_trips(scene, 1, 0), 5);
    for (int metric = 0; metric <= RINGMC_METRIC_LATENCY_SUM_US; metric++) {
        ck_assert_uint_eq(metric_of(scene->client, 0, (ringmc_metric)metric),
                          metric == RINGMC_METRIC_UP);
    }
    scene_stop(scene);
}
END_TEST

START_TEST(a_round_trip_lands_in_the_bucket_of_its_duration)
{
    struct scene *scene = scene_start((struct staging){.servers = 1, .relayed = true});
    uint64_t sum_us = 0;
    for (int delay_ms = 0; delay_ms <= 150; delay_ms += 50) {
        relay_delay(scene->relays[0], delay_ms);
        ringmc_metrics *before = snapshot(scene);
        const int64_t began_ms = now_ms();
        nudge(scene);
        const int64_t call_ms = now_ms() - began_ms;
        ringmc_metrics *after = snapshot(scene);

        const uint64_t took_us =
            ringmc_metrics_value(after, 0, RINGMC_METRIC_LATENCY_SUM_US) - sum_us;
        sum_us += took_us;
        ck_assert_int_ge((int64_t)took_us / 1000, delay_ms - 1);
        ck_assert_int_le((int64_t)took_us / 1000, call_ms + 1);
        for (size_t bucket = 0; bucket < RINGMC_LATENCY_BUCKETS; bucket++) {
            ck_assert_uint_eq(ringmc_metrics_latency(after, 0, bucket) -
                                  ringmc_metrics_latency(before, 0, bucket),
                              took_us >> bucket == 1);
        }
        ringmc_metrics_free(before);
        ringmc_metrics_free(after);
    }
    scene_stop(scene);
}
END_TEST

START_TEST(a_snapshot_names_its_servers_and_has_nothing_past_them)
{
    struct scene *scene = scene_start((struct staging){.servers = 2});
    ringmc_metrics *metrics = snapshot(scene);
    ck_assert_uint_eq(ringmc_metrics_count(metrics), 2);
    ck_assert_str_eq(ringmc_metrics_address(metrics, 0), scene->addresses[0]);
    ck_assert_str_eq(ringmc_metrics_address(metrics, 1), scene->addresses[1]);
    ck_assert_ptr_null(ringmc_metrics_address(metrics, 2));
    ck_assert_uint_eq(ringmc_metrics_value(metrics, 2, RINGMC_METRIC_UP), 0);
    ck_assert_uint_eq(ringmc_metrics_latency(metrics, 0, RINGMC_LATENCY_BUCKETS), 0);
    ringmc_metrics_free(metrics);
    scene_stop(scene);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_new_list_is_told_without_a_server);
    tcase_add_test(tests, each_event_has_its_words);
    tcase_add_test(tests, counters_count_each_servers_own_traffic);
    tcase_add_test(tests, a_round_trip_lands_in_the_bucket_of_its_duration);
    tcase_add_test(tests, a_snapshot_names_its_servers_and_has_nothing_past_them);
}
