#include "manual.h"

#include <inttypes.h>
#include <string.h>

const char *read_doc(const char *name)
{
    return read_file(textf(SOURCE_DIR "/docs/%s", name), NULL);
}

const char *next_between(const char **cursor, const char *opening, const char *closing)
{
    const char *start = strstr(*cursor, opening);
    if (!start) {
        return NULL;
    }
    start += strlen(opening);
    *cursor = strstr(start, closing);
    ck_assert_msg(*cursor, "this does not end: %.60s", start);
    return scratch_copy(start, (size_t)(*cursor - start));
}

const char *with_commas(uint64_t number)
{
    return number < 1000 ? textf("%" PRIu64, number)
                         : textf("%s,%03" PRIu64, with_commas(number / 1000), number % 1000);
}

void add_tests(TCase *tests)
{
    add_example_tests(tests);
    add_limit_tests(tests);
    add_name_tests(tests);
    add_option_tests(tests);
}
