#include "base/error.h"
#include "support/suite.h"

#include <errno.h>
#include <string.h>

START_TEST(a_failure_has_its_status_and_words)
{
    ringmc_error error;
    assert_status(RINGMC_FAIL(&error, RINGMC_EINVAL, "%s is %d", "x", 7), RINGMC_EINVAL);
    ck_assert_str_eq(error.message, "x is 7");
    assert_status(ringmc_fail_errno(&error, RINGMC_EDOWN, "connect", ECONNREFUSED), RINGMC_EDOWN);
    ck_assert_str_eq(error.message, "connect: Connection refused");
    assert_status(ringmc_fail_errno(NULL, RINGMC_ESYSTEM, "socket", EMFILE), RINGMC_ESYSTEM);
}
END_TEST

START_TEST(only_printable_ascii_is_kept)
{
    ringmc_error error;
    ringmc_describe(&error, "%s", "\x1f ~\x7f\r\n\x1b[0m\x9b\xff%n");
    ck_assert_str_eq(error.message, "\\x1f ~\\x7f\\x0d\\x0a\\x1b[0m\\x9b\\xff%n");
}
END_TEST

START_TEST(a_message_can_quote_the_one_that_it_replaces)
{
    ringmc_error error;
    ringmc_describe(&error, "a\tb");
    ringmc_describe(&error, "line 3: %s", error.message);
    ck_assert_str_eq(error.message, "line 3: a\\x09b");
}
END_TEST

/* `_i` plain bytes come first, so that the cut falls on each byte of an escape. */
START_TEST(a_long_message_is_cut_between_escapes)
{
    char text[2000] = "";
    memset(text, '\n', sizeof text - 1);
    memset(text, 'a', (size_t)_i);
    ringmc_error error;
    ringmc_describe(&error, "%s", text);
    const size_t length = strnlen(error.message, sizeof error.message);
    ck_assert_uint_lt(length, sizeof error.message);
    ck_assert_uint_ge(length, sizeof error.message - 4);
    ck_assert_str_eq(error.message + length - 4, "\\x0a");
}
END_TEST

START_TEST(each_status_has_its_own_words)
{
    const char *unknown = ringmc_status_text((ringmc_status)100);
    ck_assert_str_eq(unknown, "unknown status");
    for (ringmc_status status = RINGMC_EBUSY; status <= RINGMC_CHANGED; status++) {
        ck_assert_str_ne(ringmc_status_text(status), unknown);
        for (ringmc_status other = RINGMC_EBUSY; other < status; other++) {
            ck_assert_str_ne(ringmc_status_text(status), ringmc_status_text(other));
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_failure_has_its_status_and_words);
    tcase_add_test(tests, only_printable_ascii_is_kept);
    tcase_add_test(tests, a_message_can_quote_the_one_that_it_replaces);
    tcase_add_loop_test(tests, a_long_message_is_cut_between_escapes, 0, 4);
    tcase_add_test(tests, each_status_has_its_own_words);
}
