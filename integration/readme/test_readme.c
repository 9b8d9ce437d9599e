/* The README's first C example, built as its reader would build it. */
#include "support/harness.h"

#include <string.h>

static const char *example_source(void)
{
    static const char opening[] = "\n```c\n";
    const char *start = strstr(read_file(SOURCE_DIR "/README.md", NULL), opening);
    ck_assert_msg(start, "the README has no C example");
    start += strlen(opening);
    const char *end = strstr(start, "\n```\n");
    ck_assert_msg(end, "the README's C example does not end");
    return scratch_copy(start, (size_t)(end - start) + 1);
}

static const char *build_example(void)
{
    const char *source = temp_file("example.c", example_source());
    const char *program = textf("%s/example", temp_folder());
    const char *libraries = BUILD_DIR "/lib";
    const struct outcome built = run_command(&(struct command){
        .argv = ARGS(COMPILER, "-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", source,
                     textf("-I%s/include", SOURCE_DIR), "-L", libraries, "-lringmc",
                     textf("-Wl,-rpath,%s", libraries), "-o", program)});
    ck_assert_msg(built.status == 0, "the example does not compile: %.2000s", built.err);
    return program;
}

static struct outcome run_example(const char *list)
{
    return run_command(
        &(struct command){.argv = ARGS(build_example(), list), .environment = with_slow_clock});
}

START_TEST(it_stores_and_prints_a_greeting)
{
    struct pool *pool = start_pool(3);
    const struct outcome outcome = run_example(pool->list);
    ck_assert_str_eq(outcome.err, "");
    ck_assert_str_eq(outcome.out, "hello\n");
    ck_assert_int_eq(outcome.status, 0);

    ringmc_client *client = make_client(pool->list, NULL);
    const struct server *owner = &pool->servers[route_of(client, "greeting")];
    ck_assert_pstr_eq(server_item(owner, "greeting").value, "hello");
    ringmc_client_free(client);
    pool_stop(pool);
}
END_TEST

START_TEST(it_names_a_dead_server_and_the_cause)
{
    struct pool *pool = start_pool(1);
    server_kill(&pool->servers[0]);
    const struct outcome outcome = run_example(pool->list);
    ck_assert_int_eq(outcome.status, 1);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, pool->servers[0].endpoint.address);
    assert_contains(outcome.err, "refused");
    pool_stop(pool);
}
END_TEST

START_TEST(it_explains_a_bad_list)
{
    const struct outcome outcome = run_example("127.0.0.1:99999");
    ck_assert_int_eq(outcome.status, 1);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, "99999");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, it_stores_and_prints_a_greeting);
    tcase_add_test(tests, it_names_a_dead_server_and_the_cause);
    tcase_add_test(tests, it_explains_a_bad_list);
}
