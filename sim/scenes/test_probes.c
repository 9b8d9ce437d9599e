/* When an ejected server is probed, and what the operator is told of it. */
#include "scenes/scene.h"

#include <string.h>

#define RETRY (250 * SIM_MS)
#define LONGEST_RETRY (5 * SIM_SECOND)
#define CALL_INTERVAL SIM_MS

enum {
    FAILING = 1
};

struct report {
    ringmc_event event;
    const char *address;
    const char *cause;
    int64_t time;
    bool is_up; /* as the callback saw the failing server */
};

static ringmc_client *client;
static const char *healthy_key;
static const char *failing_key;
static struct report reports[128];
static size_t report_count;

static void note_event(void *data, ringmc_event event, const char *address, const char *cause)
{
    (void)data;
    ck_assert_uint_lt(report_count, COUNT_OF(reports));
    reports[report_count++] = (struct report){event, text("%s", address), text("%s", cause),
                                              sim_now(), is_up(client, FAILING)};
}

/* With default settings. The scene's own clients only count their events. */
static void begin(void)
{
    scene_begin(2);
    ringmc_options *options = ringmc_options_new(NULL);
    ringmc_options_set_event_callback(options, note_event, NULL);
    assert_ok(ringmc_client_new(list_of("01"), options, &client, NULL));
    ringmc_options_free(options);
    healthy_key = key_on(client, 0);
    failing_key = key_on(client, FAILING);
    report_count = 0;
}

static void end(void)
{
    ringmc_client_free(client);
    scene_end();
}

static void read_absent(const char *key)
{
    ringmc_item *item = NULL;
    assert_status(ringmc_get(client, key, strlen(key), &item, NULL), RINGMC_MISS);
}

/* Make calls until `event` is reported once more. */
static struct report await(ringmc_event event)
{
    const int64_t limit = sim_now() + 60 * SIM_SECOND;
    for (size_t next = report_count;; next++) {
        while (next == report_count) {
            ck_assert_int_lt(sim_now(), limit);
            sim_sleep(CALL_INTERVAL);
            read_absent(healthy_key);
        }
        if (reports[next].event == event) {
            return reports[next];
        }
    }
}

/* Returns when that was. */
static int64_t eject(void)
{
    sim_server_refuse(server(FAILING), true);
    read_absent(failing_key);
    ck_assert(!is_up(client, FAILING));
    return sim_now();
}

/* Jitter takes off a quarter at most, and a failure is seen a few calls after it. */
static void assert_wait(int64_t actual, size_t doublings)
{
    const int64_t wait = RETRY << doublings < LONGEST_RETRY ? RETRY << doublings : LONGEST_RETRY;
    ck_assert_int_ge(actual, wait * 3 / 4 - CALL_INTERVAL);
    ck_assert_int_le(actual, wait + 10 * CALL_INTERVAL);
}

START_TEST(the_wait_between_probes_doubles_up_to_five_seconds)
{
    begin();
    int64_t last = eject();
    for (size_t probe = 0; probe < 8; probe++) {
        const int64_t time = await(RINGMC_EVENT_PROBING).time;
        assert_wait(time - last, probe);
        last = time;
    }
    end();
}
END_TEST

static int64_t wait_after_a_short_outage(void)
{
    const int64_t ejected = eject();
    sim_server_refuse(server(FAILING), false);
    const int64_t probed = await(RINGMC_EVENT_PROBING).time;
    if (!is_up(client, FAILING)) {
        (void)await(RINGMC_EVENT_READMITTED);
    }
    return probed - ejected;
}

START_TEST(a_flapping_server_is_held_out_longer_until_it_has_been_steady)
{
    begin();
    for (size_t flap = 0; flap < 7; flap++) {
        assert_wait(wait_after_a_short_outage(), flap);
    }
    sim_sleep(30 * SIM_SECOND);
    assert_wait(wait_after_a_short_outage(), 0);
    end();
}
END_TEST

START_TEST(an_outage_is_told_in_order_with_server_and_cause)
{
    static const struct report expected[] = {
        {.event = RINGMC_EVENT_EJECTED, .cause = "refused", .is_up = false},
        {.event = RINGMC_EVENT_RING_REBUILT, .cause = "ejected", .is_up = false},
        {.event = RINGMC_EVENT_PROBING, .cause = "refused", .is_up = false},
        {.event = RINGMC_EVENT_READMITTED, .cause = "probe", .is_up = true},
        {.event = RINGMC_EVENT_RING_REBUILT, .cause = "readmitted", .is_up = true},
    };
    begin();
    (void)wait_after_a_short_outage();
    ck_assert_uint_eq(report_count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_int_eq(reports[i].event, expected[i].event);
        ck_assert_str_eq(reports[i].address, sim_server_address(server(FAILING)));
        assert_contains(reports[i].cause, expected[i].cause);
        ck_assert(reports[i].is_up == expected[i].is_up);
    }
    end();
}
END_TEST

START_TEST(a_probe_names_the_latest_failure)
{
    begin();
    sim_server_freeze(server(FAILING));
    read_absent(failing_key);
    sim_server_kill(server(FAILING));
    assert_contains(await(RINGMC_EVENT_PROBING).cause, "timed out after 500 ms");
    assert_contains(await(RINGMC_EVENT_PROBING).cause, "refused");
    end();
}
END_TEST

static uint64_t round_trips(size_t from_bucket)
{
    ringmc_metrics *metrics = NULL;
    assert_ok(ringmc_client_copy_metrics(client, &metrics, NULL));
    uint64_t count = 0;
    for (size_t bucket = from_bucket; bucket < RINGMC_LATENCY_BUCKETS; bucket++) {
        count += ringmc_metrics_latency(metrics, FAILING, bucket);
    }
    ringmc_metrics_free(metrics);
    return count;
}

#define assert_metric(index, name, expected)                                                       \
    ck_assert_uint_eq(metric(client, index, RINGMC_METRIC_##name), expected)

START_TEST(counters_follow_an_outage)
{
    begin();
    sim_server_freeze(server(FAILING));
    assert_ok(ringmc_set(client, failing_key, strlen(failing_key), "v", 1, 0, 0, NULL));
    assert_metric(FAILING, UP, 0);
    assert_metric(FAILING, JOURNAL, 1);
    assert_metric(FAILING, REQUESTS, 1);
    assert_metric(FAILING, ERRORS, 1);
    assert_metric(FAILING, TIMEOUTS, 1);
    assert_metric(FAILING, EJECTIONS, 1);
    assert_metric(0, REQUESTS, 1);
    assert_metric(0, ERRORS, 0);
    ck_assert_uint_eq(round_trips(0), 0);

    sim_server_thaw(server(FAILING));
    (void)await(RINGMC_EVENT_READMITTED);
    assert_metric(FAILING, JOURNAL, 0);
    assert_metric(FAILING, REQUESTS, 3); /* with a probe and a delete */
    assert_metric(FAILING, ERRORS, 1);
    assert_metric(FAILING, CONNECTS, 2);
    assert_metric(FAILING, EJECTIONS, 1);
    end();
}
END_TEST

/* The reply to a probe is only looked for when the next call comes by. */
START_TEST(the_clients_own_idleness_is_no_latency)
{
    enum {
        BUCKET_OF_16_MS = 14
    };
    begin();
    (void)eject();
    sim_server_refuse(server(FAILING), false);
    for (size_t calls = 0; !is_up(client, FAILING); calls++) {
        ck_assert_uint_lt(calls, 8);
        sim_sleep(300 * SIM_MS);
        read_absent(healthy_key);
    }
    ck_assert_uint_eq(round_trips(BUCKET_OF_16_MS), 0);
    end();
}
END_TEST

/* Six timeouts from the first answered probe. */
START_TEST(a_write_that_never_lands_keeps_its_server_out_for_a_bounded_time)
{
    begin();
    assert_ok(ringmc_set(client, failing_key, strlen(failing_key), "old", 3, 0, 0, NULL));
    sim_conn_stall(sim_conn_at(server(FAILING), 0), 1000 * SIM_SECOND);
    assert_ok(ringmc_set(client, failing_key, strlen(failing_key), "new", 3, 0, 0, NULL));
    const int64_t probed = await(RINGMC_EVENT_PROBING).time;
    const int64_t held_out = await(RINGMC_EVENT_READMITTED).time - probed;
    ck_assert_int_ge(held_out, 3 * SIM_SECOND);
    ck_assert_int_le(held_out, 3 * SIM_SECOND + 2 * RETRY);
    read_absent(failing_key);
    end();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_wait_between_probes_doubles_up_to_five_seconds);
    tcase_add_test(tests, a_flapping_server_is_held_out_longer_until_it_has_been_steady);
    tcase_add_test(tests, an_outage_is_told_in_order_with_server_and_cause);
    tcase_add_test(tests, a_probe_names_the_latest_failure);
    tcase_add_test(tests, counters_follow_an_outage);
    tcase_add_test(tests, the_clients_own_idleness_is_no_latency);
    tcase_add_test(tests, a_write_that_never_lands_keeps_its_server_out_for_a_bounded_time);
}
