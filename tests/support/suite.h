/* Each test program defines one suite; suite.c runs it. */
#ifndef TESTS_SUPPORT_SUITE_H
#define TESTS_SUPPORT_SUITE_H

#include <check.h>
#include <ringmc/common.h>

/*
 * Add the program's tests and fixtures to `tests`. Each test runs in a process of its own, except
 * that under a sanitizer those of tests/ and sim/ share one: they must set the statics they use.
 */
void add_tests(TCase *tests);

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Run `test` once for each row of `table`, with the row's number in `_i`. */
#define add_table_test(tests, test, table) tcase_add_loop_test(tests, test, 0, (int)COUNT_OF(table))

#define assert_status(call, expected)                                                              \
    assert_status_at((call), (expected), #call, __FILE__, __LINE__)
#define assert_ok(call) assert_status_at((call), RINGMC_OK, #call, __FILE__, __LINE__)
#define assert_contains(text, part) assert_contains_at((text), (part), __FILE__, __LINE__)

/* Unlike ck_assert, these cost no system call when they hold, so they suit long loops. */
void assert_status_at(ringmc_status actual, ringmc_status expected, const char *call,
                      const char *file, int line);
void assert_contains_at(const char *text, const char *part, const char *file, int line);

#endif
