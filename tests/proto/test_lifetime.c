#include "proto/lifetime.h"
#include "support/suite.h"

enum {
    NOW = 1700000000,
    MONTH = 2592000,
    REFUSED = -1
};

static int64_t after(uint32_t ttl_s, int64_t now)
{
    uint32_t exptime = 0;
    return ringmc_exptime_after(ttl_s, now, &exptime) ? (int64_t)exptime : REFUSED;
}

static int64_t at(int64_t unix_time)
{
    uint32_t exptime = 0;
    return ringmc_exptime_at(unix_time, &exptime) ? (int64_t)exptime : REFUSED;
}

START_TEST(past_30_days_a_lifetime_becomes_a_date)
{
    ck_assert_int_eq(after(0, NOW), 0);
    ck_assert_int_eq(after(1, NOW), 1);
    ck_assert_int_eq(after(MONTH, NOW), MONTH);
    ck_assert_int_eq(after(MONTH + 1, NOW), NOW + MONTH + 1);
}
END_TEST

START_TEST(dates_end_in_january_2038)
{
    ck_assert_int_eq(after(INT32_MAX - NOW, NOW), INT32_MAX);
    ck_assert_int_eq(after(INT32_MAX - NOW + 1, NOW), REFUSED);
    ck_assert_int_eq(after(UINT32_MAX, NOW), REFUSED);
    ck_assert_int_eq(at(INT32_MAX), INT32_MAX);
    ck_assert_int_eq(at(INT64_C(1) << 31), REFUSED);
    ck_assert_int_eq(at(INT64_C(1) << 32), REFUSED);
    ck_assert_int_eq(at(INT64_MAX), REFUSED);
}
END_TEST

START_TEST(short_lifetimes_outlast_2038)
{
    ck_assert_int_eq(after(60, INT64_C(1) << 32), 60);
}
END_TEST

START_TEST(a_past_date_is_never_read_as_a_lifetime)
{
    static const int64_t early[] = {INT64_MIN, -1, 0, 1, MONTH, MONTH + 1};
    for (size_t i = 0; i < COUNT_OF(early); i++) {
        ck_assert_int_eq(at(early[i]), MONTH + 1);
    }
    ck_assert_int_eq(at(NOW - 1), NOW - 1);
}
END_TEST

static const struct {
    uint32_t exptime;
    uint32_t cap_s;
    uint32_t expected;
} caps[] = {
    {0, 0, 0},
    {NOW + 900, 0, NOW + 900},
    {0, 600, 600},
    {599, 600, 599},
    {601, 600, 600},
    {MONTH, 600, 600},
    {NOW + 601, 600, 600},
    {NOW + 599, 600, NOW + 599},
    {NOW - 1, 600, NOW - 1},
    {MONTH + 1, 600, MONTH + 1},
    {INT32_MAX, MONTH, MONTH},
};

START_TEST(a_cap_only_shortens)
{
    ck_assert_uint_eq(ringmc_exptime_capped(caps[_i].exptime, caps[_i].cap_s, NOW),
                      caps[_i].expected);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, past_30_days_a_lifetime_becomes_a_date);
    tcase_add_test(tests, dates_end_in_january_2038);
    tcase_add_test(tests, short_lifetimes_outlast_2038);
    tcase_add_test(tests, a_past_date_is_never_read_as_a_lifetime);
    add_table_test(tests, a_cap_only_shortens, caps);
}
