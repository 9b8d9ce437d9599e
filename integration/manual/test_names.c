/* The names in the pages exist, and a page that lists a family of names lists all of it. */
#include "manual.h"

#include <ctype.h>
#include <glob.h>
#include <string.h>

#define PAGES SOURCE_DIR "/docs/{api,get-or-compute,libmemcached,limits,options}.md"
#define OURS SOURCE_DIR "/include/ringmc/*.h"
#define THEIRS LIBMEMCACHED_INCLUDE "/libmemcached{,util}-1.0/{*,types/*}.h"

static const struct rule {
    const char *prefix;
    const char *files;
    const char *must_be_in;
} rules[] = {
    {"ringmc_", PAGES, OURS},
    {"RINGMC_", PAGES, OURS},
    {"memcached_", PAGES, THEIRS},
    {"libmemcached_", PAGES, THEIRS},
    {"MEMCACHED_", PAGES, THEIRS},
    {"ringmc_options_set", OURS, SOURCE_DIR "/docs/options.md"},
    {"RINGMC_E", SOURCE_DIR "/include/ringmc/common.h", SOURCE_DIR "/docs/api.md"},
};

static const char *read_all(const char *pattern)
{
    glob_t found;
    ck_assert_msg(glob(pattern, GLOB_BRACE, NULL, &found) == 0, "no file matches %s", pattern);
    const char *text = "";
    for (size_t i = 0; i < found.gl_pathc; i++) {
        text = textf("%s\n%s", text, read_file(found.gl_pathv[i], NULL));
    }
    globfree(&found);
    return text;
}

static bool is_in_name(char byte)
{
    return isalnum((unsigned char)byte) || byte == '_';
}

/* The next name that starts with `prefix`, or NULL. The text starts with a line end. */
static const char *next_name(const char **cursor, const char *prefix)
{
    const char *start = strstr(*cursor, prefix);
    while (start && is_in_name(start[-1])) {
        start = strstr(start + 1, prefix);
    }
    if (!start) {
        return NULL;
    }
    for (*cursor = start; is_in_name(**cursor);) {
        (*cursor)++;
    }
    return scratch_copy(start, (size_t)(*cursor - start));
}

static bool has_name(const char *text, const char *name)
{
    const char *found = next_name(&text, name);
    while (found && strcmp(found, name) != 0) {
        found = next_name(&text, name);
    }
    return found != NULL;
}

START_TEST(each_name_is_where_it_must_be)
{
    const struct rule *rule = &rules[_i];
    const char *cursor = read_all(rule->files);
    const char *reference = read_all(rule->must_be_in);
    const char *missing = "";
    size_t count = 0;
    for (const char *name; (name = next_name(&cursor, rule->prefix)); count++) {
        missing = has_name(reference, name) ? missing : textf("%s %s", missing, name);
    }
    ck_assert_uint_gt(count, 0);
    ck_assert_msg(missing[0] == '\0', "not in %s:%.2000s", rule->must_be_in, missing);
}
END_TEST

START_TEST(each_behaviour_of_libmemcached_is_covered)
{
    static const char prefix[] = "MEMCACHED_BEHAVIOR_";
    const char *cursor = read_all(LIBMEMCACHED_INCLUDE "/libmemcached-1.0/types/behavior.h");
    const char *page = read_doc("libmemcached.md");
    size_t count = 0;
    for (const char *name; (name = next_name(&cursor, prefix)); count++) {
        const char *quoted = textf("`%s`", name + strlen(prefix));
        ck_assert_msg(strcmp(quoted, "`MAX`") == 0 || strstr(page, quoted),
                      "libmemcached.md lacks %s", quoted);
    }
    ck_assert_uint_gt(count, 0);
}
END_TEST

void add_name_tests(TCase *tests)
{
    add_table_test(tests, each_name_is_where_it_must_be, rules);
    tcase_add_test(tests, each_behaviour_of_libmemcached_is_covered);
}
