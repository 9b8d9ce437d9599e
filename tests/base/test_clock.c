#include "base/clock.h"
#include "support/suite.h"

#include <limits.h>
#include <time.h>

/* A wait that is rounded down wakes early, and then spins. */
START_TEST(a_wait_is_rounded_up)
{
    ck_assert_int_eq(ringmc_wait_ms(500, 501), 1);
    ck_assert_int_eq(ringmc_wait_ms(500, 1500), 1);
    ck_assert_int_eq(ringmc_wait_ms(500, 1501), 2);
    ck_assert_int_eq(ringmc_wait_ms(0, RINGMC_SECOND), 1000);
}
END_TEST

START_TEST(only_never_waits_for_ever)
{
    ck_assert_int_eq(ringmc_wait_ms(500, RINGMC_NEVER), -1);
    ck_assert_int_eq(ringmc_wait_ms(500, 500), 0);
    ck_assert_int_eq(ringmc_wait_ms(RINGMC_SECOND, 0), 0);
    ck_assert_int_eq(ringmc_wait_ms(0, INT_MAX * RINGMC_MS + 1), INT_MAX);
    ck_assert_int_eq(ringmc_wait_ms(0, INT64_MAX / 2), INT_MAX);
}
END_TEST

static int64_t monotonic_ns(void)
{
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

START_TEST(now_is_the_monotonic_clock_in_microseconds)
{
    const int64_t before = monotonic_ns();
    const int64_t now = ringmc_now();
    ck_assert_int_ge(now, before / 1000);
    ck_assert_int_le(now, monotonic_ns() / 1000);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_wait_is_rounded_up);
    tcase_add_test(tests, only_never_waits_for_ever);
    tcase_add_test(tests, now_is_the_monotonic_clock_in_microseconds);
}
