/*
 * The API guide and its programs. A code or output block belongs to the example that was last
 * linked before it.
 */
#include "manual.h"

#include <string.h>

static const char link_opening[] = "](examples/";

static const char *const with_output[] = {"greeting", "batch", "cas", "fetch", "resize", "ring"};
static const char *const with_requests[] = {"greeting", "batch", "cas", "fetch", "resize"};

/* The guide from `start` to its next link to an example. */
static const char *until_next_link(const char *start)
{
    const char *end = strstr(start, link_opening);
    return end ? scratch_copy(start, (size_t)(end - start)) : start;
}

static const char *shown_output(const char *name)
{
    const char *link = strstr(read_doc("api.md"), textf("%s%s.c)", link_opening, name));
    ck_assert_msg(link, "the guide does not link to %s.c", name);
    const char *part = until_next_link(link + 1);
    const char *output = next_between(&part, "\n```text\n", "```\n");
    ck_assert_msg(output, "the guide shows no output of %s.c", name);
    return output;
}

/* resize.c starts on the first server alone, and then takes all. */
static struct outcome run_example(const char *name, const struct pool *pool)
{
    const char *program = textf(BUILD_DIR "/integration/manual/example-%s", name);
    const char *const *resizing = ARGS(program, pool->servers[0].endpoint.address, pool->list);
    const char *const *usual = ARGS(program, pool->list);
    return run_command(&(struct command){.argv = strcmp(name, "resize") == 0 ? resizing : usual,
                                         .environment = with_slow_clock});
}

static size_t count_code_blocks(const char *text)
{
    size_t count = 0;
    while (next_between(&text, "\n```c\n", "```\n")) {
        count++;
    }
    return count;
}

START_TEST(all_code_in_the_guide_is_from_its_example)
{
    const char *guide = read_doc("api.md");
    const char *cursor = guide;
    size_t checked = 0;
    for (const char *file; (file = next_between(&cursor, link_opening, ")"));) {
        const char *source = read_doc(textf("examples/%s", file));
        const char *part = until_next_link(cursor);
        for (const char *code; (code = next_between(&part, "\n```c\n", "```\n")); checked++) {
            ck_assert_msg(strstr(source, textf("\n%s", code)), "not in %s: %.200s", file, code);
        }
    }
    ck_assert_uint_gt(checked, 0);
    ck_assert_uint_eq(checked, count_code_blocks(guide));
}
END_TEST

START_TEST(an_example_prints_what_the_guide_shows)
{
    struct pool *pool = start_pool(3);
    const struct outcome outcome = run_example(with_output[_i], pool);
    ck_assert_str_eq(outcome.err, "");
    ck_assert_str_eq(outcome.out, shown_output(with_output[_i]));
    ck_assert_int_eq(outcome.status, 0);
    pool_stop(pool);
}
END_TEST

START_TEST(an_example_names_a_dead_server_and_the_cause)
{
    struct pool *pool = start_pool(1);
    server_kill(&pool->servers[0]);
    const struct outcome outcome = run_example(with_requests[_i], pool);
    assert_contains(outcome.err, pool->servers[0].endpoint.address);
    assert_contains(outcome.err, "refused");
    ck_assert_int_eq(outcome.status, 1);
    pool_stop(pool);
}
END_TEST

START_TEST(the_watcher_reports_an_ejection)
{
    struct pool *pool = start_pool(2);
    const char *live = pool->servers[0].endpoint.address;
    const char *dead = pool->servers[1].endpoint.address;
    server_kill(&pool->servers[1]);
    const struct outcome outcome = run_example("watch", pool);
    assert_contains(outcome.err, textf("%s ejected: cannot connect", dead));
    ck_assert_str_eq(outcome.out, textf("%s up=1 ejections=0\n%s up=0 ejections=1\n", live, dead));
    ck_assert_int_eq(outcome.status, 0);
    pool_stop(pool);
}
END_TEST

START_TEST(the_tracer_reports_a_get)
{
    struct pool *pool = start_pool(1);
    const struct outcome outcome = run_example("trace", pool);
    assert_contains(outcome.out, textf("get greeting on %s: not found after ", pool->list));
    ck_assert_int_eq(outcome.status, 0);
    pool_stop(pool);
}
END_TEST

void add_example_tests(TCase *tests)
{
    tcase_add_test(tests, all_code_in_the_guide_is_from_its_example);
    add_table_test(tests, an_example_prints_what_the_guide_shows, with_output);
    add_table_test(tests, an_example_names_a_dead_server_and_the_cause, with_requests);
    tcase_add_test(tests, the_watcher_reports_an_ejection);
    tcase_add_test(tests, the_tracer_reports_a_get);
}
