/* Debian's Perl binding, Memcached::libmemcached. */
#include "programs/program.h"

static void check_commands(enum library library, const char *protocol)
{
    struct pool *pool = start_pool(3);
    assert_script_passes(&(struct program){
        .library = library,
        .argv = ARGS("/usr/bin/perl", SCRIPT("perl/commands.pl"), pool->list, protocol),
        .leaks = true,
    });
    pool_stop(pool);
}

START_TEST(commands_work)
{
    check_commands(_i, "text");
    check_commands(_i, "binary");
}
END_TEST

void add_tests(TCase *tests)
{
    add_test_of_both(tests, commands_work);
}
