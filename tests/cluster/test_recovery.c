/* Ejection, probes and readmission while no key changes. */
#include "cluster/stage.h"

/* Jitter takes up to a quarter off. */
static void assert_wait(int64_t wait, int64_t nominal_ms)
{
    ck_assert_int_le(wait, nominal_ms * RINGMC_MS);
    ck_assert_int_ge(wait, nominal_ms * RINGMC_MS * 3 / 4);
}

static void readmit(struct ringmc_server *server)
{
    (void)next_chore(server);
    ck_assert(server->up);
    ck_assert_int_eq(next_chore(server), RINGMC_CHORE_NONE);
}

START_TEST(a_healthy_server_needs_nothing)
{
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_NONE);
    ck_assert_int_eq(stage.wake, RINGMC_NEVER);
    ck_assert_int_eq(stage.cluster.next_upkeep, RINGMC_NEVER);
}
END_TEST

START_TEST(a_server_leaves_and_returns_with_its_keys)
{
    eject(stage.a);
    ck_assert_str_eq(take_events(), "a:1 ejected (reset); a:1 ring rebuilt; ");
    ck_assert_int_le(stage.cluster.next_upkeep, stage.now);
    for (size_t i = 0; i < 10; i++) {
        ck_assert(target_of(key_of(stage.a, i))->up);
        ck_assert_ptr_eq(target_of(key_of(stage.b, i)), stage.b);
    }
    revive(stage.a);
    ck_assert_str_eq(take_events(), "a:1 probing (reset); ");
    readmit(stage.a);
    ck_assert_str_eq(take_events(), "a:1 readmitted; a:1 ring rebuilt; ");
    ck_assert_ptr_eq(target_of(key_of(stage.a, 0)), stage.a);
}
END_TEST

START_TEST(without_failover_its_keys_go_nowhere)
{
    stage.options.failover = RINGMC_FAILOVER_OFF;
    eject(stage.a);
    ck_assert_ptr_null(target_of(key_of(stage.a, 0)));
    ck_assert_ptr_eq(target_of(key_of(stage.b, 0)), stage.b);
}
END_TEST

START_TEST(one_returns_while_all_others_are_out)
{
    eject(stage.a);
    eject(stage.b);
    eject(stage.c);
    ck_assert_ptr_null(target_of(key_of(stage.a, 0)));
    revive(stage.b);
    readmit(stage.b);
    ck_assert_ptr_eq(target_of(key_of(stage.a, 0)), stage.b);
}
END_TEST

START_TEST(many_reports_of_one_outage_eject_once)
{
    const uint32_t epoch = stage.a->epoch;
    for (size_t i = 0; i < 20; i++) {
        ck_assert(blame(stage.a, epoch));
    }
    assert_wait(await_probe(stage.a), 250);
    end_probe(stage.a, NULL);
    readmit(stage.a);
    ck_assert(blame(stage.a, epoch));
    ck_assert(stage.a->up);
    ck_assert_uint_eq(stage.a->totals[RINGMC_METRIC_EJECTIONS], 1);
}
END_TEST

START_TEST(the_wait_doubles_up_to_five_seconds)
{
    static const int64_t waits_ms[] = {250, 500, 1000, 2000, 4000};
    eject(stage.a);
    for (size_t i = 0; i < 100; i++) {
        const int64_t expected = i < COUNT_OF(waits_ms) ? waits_ms[i] : 5000;
        assert_wait(await_probe(stage.a), expected);
        end_probe(stage.a, "refused");
    }
    ringmc_error cause;
    ringmc_recovery_cause(&stage.cluster, stage.a, &cause);
    ck_assert_str_eq(cause.message, "refused");
    revive(stage.a);
    readmit(stage.a);
}
END_TEST

START_TEST(a_longer_retry_is_kept)
{
    const int64_t day_ms = 24 * 60 * 60 * 1000;
    stage.options.retry = day_ms * RINGMC_MS;
    eject(stage.a);
    for (size_t i = 0; i < 70; i++) {
        assert_wait(await_probe(stage.a), day_ms);
        end_probe(stage.a, "refused");
    }
}
END_TEST

START_TEST(waits_spread_over_their_range)
{
    int64_t shortest = RINGMC_NEVER;
    int64_t longest = 0;
    stage.options.retry = 5 * RINGMC_SECOND;
    eject(stage.a);
    for (size_t i = 0; i < 100; i++) {
        const int64_t wait = await_probe(stage.a);
        shortest = wait < shortest ? wait : shortest;
        longest = wait > longest ? wait : longest;
        end_probe(stage.a, "refused");
    }
    ck_assert_int_gt(longest - shortest, RINGMC_SECOND);
}
END_TEST

START_TEST(one_probe_is_in_flight_at_a_time)
{
    eject(stage.a);
    (void)await_probe(stage.a);
    stage.now += 60 * RINGMC_SECOND;
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_WAIT);
    ck_assert(stage.wake > stage.now && stage.wake < stage.now + RINGMC_SECOND);
    ck_assert(!stage.a->up);
}
END_TEST

START_TEST(an_earlier_wake_is_kept)
{
    eject(stage.a);
    int64_t wake = stage.now + 1;
    (void)ringmc_recovery_next(&stage.cluster, stage.a, stage.now, &wake);
    ck_assert_int_eq(wake, stage.now + 1);
}
END_TEST

START_TEST(a_flapping_server_is_held_out_longer_until_it_is_steady)
{
    static const struct {
        int64_t up_for_s;
        int64_t wait_ms;
    } outages[] = {{0, 250},  {1, 500},  {29, 1000}, {1, 2000}, {1, 4000},
                   {1, 5000}, {1, 5000}, {30, 250},  {1, 500}};
    for (size_t i = 0; i < COUNT_OF(outages); i++) {
        stage.now += outages[i].up_for_s * RINGMC_SECOND;
        eject(stage.a);
        assert_wait(await_probe(stage.a), outages[i].wait_ms);
        end_probe(stage.a, NULL);
        readmit(stage.a);
    }
}
END_TEST

START_TEST(a_doubted_server_is_probed_without_an_event)
{
    stage.a->doubted = true;
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_PROBE);
    end_probe(stage.a, NULL);
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_NONE);
    ck_assert_str_eq(take_events(), "");
}
END_TEST

START_TEST(without_memory_its_health_stays_as_routing_has_it)
{
    const struct ringmc_key key = key_of(stage.a, 0);
    stage.counts.fail_call = stage.counts.calls + 1;
    ck_assert(!blame(stage.a, stage.a->epoch));
    ck_assert(stage.a->up && target_of(key) == stage.a);
    ck_assert_str_eq(take_events(), "");

    eject(stage.a);
    revive(stage.a);
    stage.counts.fail_call = stage.counts.calls + 1;
    ck_assert_int_eq(next_chore(stage.a), RINGMC_CHORE_WAIT);
    ck_assert(!stage.a->up && target_of(key) != stage.a && stage.wake != RINGMC_NEVER);
    readmit(stage.a);
}
END_TEST

START_TEST(a_new_list_keeps_health_and_ignores_those_who_left)
{
    eject(stage.a);
    assert_ok(ringmc_cluster_set_servers(&stage.cluster, "c:1,a:1", NULL, NULL, NULL));
    ck_assert_ptr_eq(target_of(key_of(stage.a, 0)), stage.c);
    (void)take_events();
    ck_assert(blame(stage.b, stage.b->epoch));
    ck_assert_str_eq(take_events(), "");
    revive(stage.a);
    readmit(stage.a);
}
END_TEST

START_TEST(servers_that_fail_together_leave_in_one_view)
{
    struct ringmc_blame second = {.server = stage.b, .cause = "two"};
    struct ringmc_blame first = {.next = &second, .server = stage.a, .cause = "one"};
    const uint32_t generation = stage.cluster.generation;
    ck_assert(ringmc_recovery_eject(&stage.cluster, &first, stage.now));
    ck_assert_uint_eq(stage.cluster.generation, generation + 1);
    ck_assert_str_eq(take_events(),
                     "a:1 ejected (one); a:1 ring rebuilt; b:1 ejected (two); b:1 ring rebuilt; ");
}
END_TEST

START_TEST(a_hurried_probe_is_not_told_and_leaves_the_back_off_alone)
{
    struct ringmc_server *const servers[] = {stage.a, stage.b, stage.c};
    for (size_t i = 0; i < COUNT_OF(servers); i++) {
        eject(servers[i]);
    }
    (void)take_events();
    ck_assert(!ringmc_recovery_hurry(&stage.cluster, stage.now, stage.now));
    const int64_t planned = stage.a->recovery.next_attempt;
    stage.now += RINGMC_MS;
    for (size_t i = 0; i < COUNT_OF(servers); i++) {
        ck_assert(ringmc_recovery_hurry(&stage.cluster, stage.now, stage.now));
        ck_assert_int_eq(next_chore(servers[i]), RINGMC_CHORE_PROBE);
        end_probe(servers[i], "refused");
    }
    ck_assert(!ringmc_recovery_hurry(&stage.cluster, stage.now, stage.now));
    ck_assert_int_eq(stage.a->recovery.next_attempt, planned);
    ck_assert_str_eq(take_events(), "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_healthy_server_needs_nothing);
    tcase_add_test(tests, a_server_leaves_and_returns_with_its_keys);
    tcase_add_test(tests, without_failover_its_keys_go_nowhere);
    tcase_add_test(tests, one_returns_while_all_others_are_out);
    tcase_add_test(tests, many_reports_of_one_outage_eject_once);
    tcase_add_test(tests, the_wait_doubles_up_to_five_seconds);
    tcase_add_test(tests, servers_that_fail_together_leave_in_one_view);
    tcase_add_test(tests, a_hurried_probe_is_not_told_and_leaves_the_back_off_alone);
    tcase_add_test(tests, a_longer_retry_is_kept);
    tcase_add_test(tests, waits_spread_over_their_range);
    tcase_add_test(tests, one_probe_is_in_flight_at_a_time);
    tcase_add_test(tests, an_earlier_wake_is_kept);
    tcase_add_test(tests, a_flapping_server_is_held_out_longer_until_it_is_steady);
    tcase_add_test(tests, a_doubted_server_is_probed_without_an_event);
    tcase_add_test(tests, without_memory_its_health_stays_as_routing_has_it);
    tcase_add_test(tests, a_new_list_keeps_health_and_ignores_those_who_left);
}
