/* What a program needs in order to use an adapter, and the manual's example. */
#include "support/harness.h"

#include <string.h>

static const struct language {
    const char *compiler;
    const char *name;
    const char *standard;
    const char *own_warning;
} languages[] = {
    {"gcc", "c", "-std=c99", "-Wstrict-prototypes"},
    {"clang", "c", "-std=c99", "-Wmissing-prototypes"},
    {"clang", "c++", "-std=c++11", "-Wextra-semi"},
};

static const char *const adapters[] = {"libuv", "libevent"};

START_TEST(each_adapter_compiles_alone_under_strict_warnings)
{
    const struct language *language = &languages[_i];
    for (size_t i = 0; i < COUNT_OF(adapters); i++) {
        const char *source =
            temp_file("program", textf("#include <ringmc/adapters/%s.h>\n", adapters[i]));
        /* The macro is for uv.h, which needs POSIX's thread types. */
        const struct outcome built = run_command(&(struct command){
            .argv =
                ARGS(language->compiler, "-x", language->name, language->standard,
                     "-D_POSIX_C_SOURCE=200809L", "-fsyntax-only", "-Werror", "-Wall", "-Wextra",
                     "-Wpedantic", "-Wconversion", "-Wsign-conversion", "-Wshadow", "-Wcast-qual",
                     "-Wundef", language->own_warning, textf("-I%s/include", SOURCE_DIR), source)});
        ck_assert_msg(built.status == 0, "%s: %.2000s", adapters[i], built.err);
    }
}
END_TEST

START_TEST(the_library_needs_neither_loop)
{
    const char *library = BUILD_DIR "/lib/libringmc.so";
    const struct outcome listed = run_command(
        &(struct command){.argv = ARGS("readelf", "--wide", "--dynamic", "--dyn-syms", library)});
    assert_contains(listed.out, "[libssl");
    assert_contains(listed.out, " ringmc_channel_submit");
    static const char *const traces[] = {"[libuv", "[libevent", " uv_", " event_"};
    for (size_t i = 0; i < COUNT_OF(traces); i++) {
        ck_assert_msg(!strstr(listed.out, traces[i]), "the library has '%s'", traces[i]);
    }
}
END_TEST

START_TEST(the_libuv_example_prints_its_greeting_or_the_cause)
{
    struct pool *pool = start_pool(1);
    const char *program = BUILD_DIR "/integration/loop/example-libuv";
    const struct command command = {.argv = ARGS(program, pool->list),
                                    .environment = with_slow_clock};
    struct outcome outcome = run_command(&command);
    ck_assert_str_eq(outcome.err, "");
    ck_assert_str_eq(outcome.out, "hello\n");
    ck_assert_int_eq(outcome.status, 0);

    server_kill(&pool->servers[0]);
    outcome = run_command(&command);
    assert_contains(outcome.err, "refused");
    ck_assert_int_eq(outcome.status, 1);
    pool_stop(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    add_table_test(tests, each_adapter_compiles_alone_under_strict_warnings, languages);
    tcase_add_test(tests, the_library_needs_neither_loop);
    tcase_add_test(tests, the_libuv_example_prints_its_greeting_or_the_cause);
}
