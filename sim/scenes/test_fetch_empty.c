/* Fills that leave no item: absent, failed, too big or cancelled. */
#include "scenes/throng.h"

enum {
    TOO_BIG = 1100 * 1000
};

static const struct gathering throngs[] = {
    {"01", "", MOST_CALLERS, 1, 0, 0},
    {"01", "", 1, MOST_CALLERS, 0, 0},
    {"01", "", 4, 10, 4 * SIM_MS, 0},
    {"01", "replicas=2", 4, 10, 0, 0},
    {"01", "protocol=binary namespace=n:", 4, 10, 0, 0},
    {"01", "journal=shared", 4, 10, 0, 0},
};

static void begin_with_throng(struct gathering gathering)
{
    begin_fetching(2, gathering.list, gathering.options);
    source.fill_time = 200 * SIM_MS;
    gather(gathering);
}

START_TEST(waiters_learn_that_there_is_no_such_thing)
{
    begin_with_throng(throngs[_i]);
    source.row = NULL;
    ck_assert_uint_eq(count_given("(miss)"), MOST_CALLERS);
    ck_assert_uint_le(source.fills, 2);
    ck_assert_int_lt(longest_fetch(), 550 * SIM_MS);
    source.row = "new";
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(waiters_share_the_second_failure)
{
    begin_with_throng(throngs[_i]);
    source.failures = SIZE_MAX;
    ck_assert_uint_eq(count_given(text("(%s)", ringmc_status_text(RINGMC_ECANCELED))),
                      MOST_CALLERS);
    ck_assert_uint_eq(source.fills, 2);
    ck_assert_int_lt(longest_fetch(), 550 * SIM_MS);
    source.failures = 0;
    assert_fetches(first, "old");
    scene_end();
}
END_TEST

START_TEST(one_failure_is_its_callers_alone)
{
    begin_with_throng(throngs[_i]);
    source.failures = 1;
    ck_assert_uint_eq(count_given("old"), MOST_CALLERS - 1);
    ck_assert_uint_eq(source.fills, 2);
    scene_end();
}
END_TEST

START_TEST(a_value_that_is_too_big_is_filled_once_more_for_each_client)
{
    begin_with_throng(throngs[_i]);
    source.row = text("%-*s", TOO_BIG, "big");
    ck_assert_uint_eq(count_given("big"), MOST_CALLERS);
    ck_assert_uint_le(source.fills, throngs[_i].processes + 1);
    ck_assert_int_lt(longest_fetch(), 800 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(fills_that_are_cancelled_again_and_again_make_no_convoy)
{
    begin_with_throng(throngs[_i]);
    for (size_t i = 0; i < 40; i++) {
        assert_ok(ringmc_cancel_fill(first, "k", 1, NULL));
        sim_sleep(50 * SIM_MS);
    }
    ck_assert_uint_eq(count_given("old"), MOST_CALLERS);
    ck_assert_int_lt(longest_fetch(), 1500 * SIM_MS);
    scene_end();
}
END_TEST

START_TEST(a_waiter_is_not_told_of_an_absence_from_before_it_began)
{
    begin_with_throng((struct gathering){"01", "", 1, 1, 0, 0});
    source.row = NULL;
    sim_sleep(100 * SIM_MS);
    source.row = "new";
    assert_fetches(first, "new");
    ck_assert_uint_eq(count_given("(miss)"), 1);
    scene_end();
}
END_TEST

START_TEST(an_absence_lasts_until_it_expires_or_is_cancelled)
{
    begin_with_throng(throngs[_i]);
    source.row = NULL;
    source.absent_s = 30;
    ck_assert_uint_eq(count_given("(miss)"), MOST_CALLERS);
    sim_sleep(28 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    assert_miss(first, "k");
    ck_assert_uint_eq(source.fills, 1);

    assert_ok(set(first, "k", "set"));
    assert_fetches(first, "set");
    assert_ok(delete_key(first, "k"));
    sim_sleep(3 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    ck_assert_uint_eq(source.fills, 2);

    source.row = "new";
    assert_fetches(first, "(miss)");
    assert_ok(ringmc_cancel_fill(first, "k", 1, NULL));
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(an_absence_that_was_cancelled_in_an_outage_does_not_return)
{
    begin_fetching(2, "01", "");
    const size_t owner = owner_of(first, "k");
    source.row = NULL;
    source.absent_s = 300;
    assert_fetches(first, "(miss)");
    take_out(first, owner);
    assert_fetches(first, "(miss)");
    assert_ok(ringmc_cancel_fill(first, "k", 1, NULL));
    bring_back(first, owner);
    source.row = "new";
    assert_fetches(first, "new");
    scene_end();
}
END_TEST

START_TEST(another_process_does_not_trust_an_absence_from_an_earlier_outage)
{
    begin_fetching(3, "012", "journal=shared");
    const size_t owner = owner_of(first, "k");
    source.row = NULL;
    source.absent_s = 300;
    take_out(first, owner);
    keep_calling(first, 3 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    assert_fetches(first, "(miss)");
    ck_assert_uint_eq(source.fills, 1);
    free_client(first);

    sim_server_refuse(server(owner), false);
    ringmc_client *second = new_client("012", "journal=shared");
    keep_calling(second, 20 * SIM_SECOND);
    source.row = "new";
    assert_ok(ringmc_cancel_fill(second, "k", 1, NULL));
    take_out(second, owner);
    assert_fetches(second, "new");
    scene_end();
}
END_TEST

START_TEST(a_lasting_absence_replaces_an_old_item)
{
    begin_fetching(1, "0", "");
    source.stale_s = 100;
    source.absent_s = 30;
    assert_fetches(first, "old");
    source.row = NULL;
    sim_sleep(310 * SIM_SECOND);
    assert_fetches(first, "(miss)");
    assert_fetches(first, "(miss)");
    assert_miss(first, "k");
    ck_assert_uint_eq(source.fills, 2);
    scene_end();
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, waiters_learn_that_there_is_no_such_thing, throngs);
    add_table_test(tests, waiters_share_the_second_failure, throngs);
    add_table_test(tests, one_failure_is_its_callers_alone, throngs);
    add_table_test(tests, a_value_that_is_too_big_is_filled_once_more_for_each_client, throngs);
    add_table_test(tests, fills_that_are_cancelled_again_and_again_make_no_convoy, throngs);
    tcase_add_test(tests, a_waiter_is_not_told_of_an_absence_from_before_it_began);
    add_table_test(tests, an_absence_lasts_until_it_expires_or_is_cancelled, throngs);
    tcase_add_test(tests, an_absence_that_was_cancelled_in_an_outage_does_not_return);
    tcase_add_test(tests, another_process_does_not_trust_an_absence_from_an_earlier_outage);
    tcase_add_test(tests, a_lasting_absence_replaces_an_old_item);
}
