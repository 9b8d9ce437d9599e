/* Debian's pylibmc, by itself and under Django. */
#include "programs/program.h"

static void check_script(enum library library, const char *script, const char *variant)
{
    struct pool *pool = start_pool(3);
    assert_script_passes(&(struct program){
        .library = library,
        .argv = ARGS("/usr/bin/python3", "-B", "-E", "-s", script, pool->list, variant),
        .real_time = true,
        .leaks = true,
    });
    pool_stop(pool);
}

START_TEST(commands_work)
{
    check_script(_i, SCRIPT("python/commands.py"), "text");
    check_script(_i, SCRIPT("python/commands.py"), "binary");
}
END_TEST

static const char *const lenders[] = {"own", "ClientPool", "ThreadMappedPool"};

START_TEST(threads_get_their_own_answers)
{
    check_script(DROP_IN, SCRIPT("python/threads.py"), lenders[_i]);
}
END_TEST

START_TEST(django_caches)
{
    check_script(_i, SCRIPT("python/django_cache.py"), "text");
    check_script(_i, SCRIPT("python/django_cache.py"), "binary");
}
END_TEST

void add_tests(TCase *tests)
{
    add_test_of_both(tests, commands_work);
    add_table_test(tests, threads_get_their_own_answers, lenders);
    add_test_of_both(tests, django_caches);
}
