#include "base/bytes.h"
#include "support/suite.h"

#include <stdlib.h>

enum {
    LONGEST = 255
};

/* Each has a block of its own, so that a sanitizer sees a step past either end. */
START_TEST(every_length_is_copied_whole_and_differs_at_every_byte)
{
    for (size_t length = 1; length <= LONGEST; length++) {
        char *original = malloc(length);
        char *copy = calloc(length, 1);
        for (size_t i = 0; i < length; i++) {
            original[i] = (char)(i + 1);
        }
        ringmc_copy_short(copy, original, length);
        ck_assert_mem_eq(copy, original, length);
        ck_assert(ringmc_equal_short(copy, original, length));
        size_t noticed = 0;
        for (size_t i = 0; i < length; i++) {
            copy[i] = 0;
            noticed += !ringmc_equal_short(copy, original, length);
            copy[i] = original[i];
        }
        ck_assert_uint_eq(noticed, length);
        free(original);
        free(copy);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_length_is_copied_whole_and_differs_at_every_byte);
}
