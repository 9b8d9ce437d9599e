#include "support/suite.h"

#include "support/overhead.h"

#include <stdlib.h>
#include <string.h>

/* Only ends a hung test: no test asserts speed. */
enum {
    TEST_TIMEOUT_S = 600
};

void assert_status_at(ringmc_status actual, ringmc_status expected, const char *call,
                      const char *file, int line)
{
    if (actual != expected) {
        ck_abort_msg("%s:%d: %s gave '%s', not '%s'", file, line, call, ringmc_status_text(actual),
                     ringmc_status_text(expected));
    }
}

void assert_contains_at(const char *text, const char *part, const char *file, int line)
{
    if (!text || !strstr(text, part)) {
        ck_abort_msg("%s:%d: '%.1000s' lacks '%s'", file, line, text ? text : "(null)", part);
    }
}

int main(int argc, char **argv)
{
    const char *slash = argc > 0 ? strrchr(argv[0], '/') : NULL;
    Suite *suite = suite_create(slash ? slash + 1 : "ringmc");
    TCase *tests = tcase_create("tests");
    tcase_set_timeout(tests, TEST_TIMEOUT_S);
    add_tests(tests);
    suite_add_tcase(suite, tests);

    map_static_data();
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    const bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
