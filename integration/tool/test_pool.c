/* The commands that list a pool's keys. They share a program, as each costs time to link. */
#include "tool/run.h"

void add_tests(TCase *tests)
{
    use_pool(tests);
    add_keys_tests(tests);
    add_detect_tests(tests);
    add_migrate_tests(tests);
}
