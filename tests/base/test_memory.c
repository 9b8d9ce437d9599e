#include "base/memory.h"
#include "support/counting_allocator.h"
#include "support/suite.h"

static struct allocations counts;
static ringmc_allocator allocator;

static void set_up(void)
{
    counts = (struct allocations){0};
    allocator = counting_allocator(&counts);
}

static void tear_down(void)
{
    ck_assert_uint_eq(counts.live_blocks, 0);
}

START_TEST(a_size_that_overflows_is_refused)
{
    ck_assert_ptr_null(ringmc_allocate(&allocator, SIZE_MAX / 2 + 2, 2));
    ck_assert_ptr_null(ringmc_allocate_zeroed(&allocator, 2, SIZE_MAX / 2 + 2));
    ck_assert_uint_eq(counts.calls, 0);
}
END_TEST

START_TEST(an_allocator_is_never_given_zero_or_null)
{
    void *nothing = ringmc_allocate(&allocator, 0, 8);
    ck_assert_uint_gt(counts.live_bytes, 0);
    ringmc_release(&allocator, nothing);
    ringmc_release(&allocator, NULL);
}
END_TEST

START_TEST(reallocation_moves_all_or_nothing)
{
    uint32_t *numbers = ringmc_allocate_zeroed(&allocator, 2, sizeof *numbers);
    numbers[1] = UINT32_MAX;
    counts.fail_call = counts.calls + 1;
    ck_assert_ptr_null(ringmc_reallocate(&allocator, numbers, 2, 10, sizeof *numbers));
    numbers = ringmc_reallocate(&allocator, numbers, 2, 10, sizeof *numbers);
    ck_assert_uint_eq(counts.live_bytes, 10 * sizeof *numbers);
    ck_assert(numbers[0] == 0 && numbers[1] == UINT32_MAX);
    ringmc_release(&allocator, numbers);
}
END_TEST

START_TEST(a_copy_of_text_is_terminated)
{
    char *copy = ringmc_copy_text(&allocator, "keyboard", 3);
    ck_assert_str_eq(copy, "key");
    ringmc_release(&allocator, copy);
    counts.fail_call = counts.calls + 1;
    ck_assert_ptr_null(ringmc_copy_text(&allocator, "key", 3));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_size_that_overflows_is_refused);
    tcase_add_test(tests, an_allocator_is_never_given_zero_or_null);
    tcase_add_test(tests, reallocation_moves_all_or_nothing);
    tcase_add_test(tests, a_copy_of_text_is_terminated);
}
