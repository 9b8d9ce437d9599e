#include "base/buffer.h"
#include "support/counting_allocator.h"
#include "support/suite.h"

#include <string.h>

static struct allocations counts;
static ringmc_allocator allocator;
static struct ringmc_buffer buffer;

static void set_up(void)
{
    counts = (struct allocations){0};
    allocator = counting_allocator(&counts);
}

static void tear_down(void)
{
    ringmc_buffer_release(&buffer, &allocator);
    ck_assert_uint_eq(counts.live_blocks, 0);
    ck_assert(!buffer.bytes && buffer.length == 0 && buffer.capacity == 0);
}

static bool append(const void *bytes, size_t length)
{
    return ringmc_buffer_append(&buffer, &allocator, bytes, length);
}

START_TEST(it_keeps_its_bytes_and_grows_seldom)
{
    static char bytes[100000];
    for (size_t i = 0; i < sizeof bytes; i++) {
        bytes[i] = (char)(i % 251);
        (void)append(&bytes[i], 1);
    }
    ck_assert_uint_eq(buffer.length, sizeof bytes);
    ck_assert(memcmp(buffer.bytes, bytes, sizeof bytes) == 0);
    ck_assert_uint_le(counts.calls, 12);
}
END_TEST

START_TEST(one_append_may_more_than_double_it)
{
    static const char large[5000] = {[4999] = 'z'};
    ck_assert(append("a", 1) && append(large, sizeof large));
    ck_assert_uint_ge(buffer.capacity, 5001);
    ck_assert(buffer.bytes[0] == 'a' && buffer.bytes[5000] == 'z');
}
END_TEST

START_TEST(nothing_costs_nothing)
{
    ck_assert(append(NULL, 0));
    ck_assert_uint_eq(counts.calls, 0);
}
END_TEST

START_TEST(a_failure_changes_nothing)
{
    static const char large[5000];
    ck_assert(append("abc", 4));
    counts.fail_call = counts.calls + 1;
    ck_assert(!append(large, sizeof large));
    ck_assert(!append(large, SIZE_MAX - 1));
    ck_assert_uint_eq(buffer.length, 4);
    ck_assert_str_eq(buffer.bytes, "abc");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, it_keeps_its_bytes_and_grows_seldom);
    tcase_add_test(tests, one_append_may_more_than_double_it);
    tcase_add_test(tests, nothing_costs_nothing);
    tcase_add_test(tests, a_failure_changes_nothing);
}
