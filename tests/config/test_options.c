#include "base/clock.h"
#include "config/options.h"
#include "support/counting_allocator.h"
#include "support/suite.h"

#include <stdio.h>
#include <string.h>

static ringmc_options *options;

static void make_options(void)
{
    options = ringmc_options_new(NULL);
}

static void free_options(void)
{
    ringmc_options_free(options);
}

START_TEST(defaults_are_the_documented_ones)
{
    ck_assert_int_eq(options->timeout, 500 * RINGMC_MS);
    ck_assert_int_eq(options->deadline, 10 * RINGMC_SECOND);
    ck_assert_int_eq(options->retry, 250 * RINGMC_MS);
    ck_assert_uint_eq(options->failover, RINGMC_FAILOVER_MINIMAL);
}
END_TEST

START_TEST(each_row_has_its_own_name_and_takes_its_default)
{
    size_t count = 0;
    for (; ringmc_options_describe(count); count++) {
        const ringmc_option_info *info = ringmc_options_describe(count);
        ck_assert_str_ne(info->summary, "");
        for (size_t i = 0; i < count; i++) {
            ck_assert_str_ne(ringmc_options_describe(i)->name, info->name);
        }
        if (info->default_value[0] != '\0') {
            assert_ok(ringmc_options_set(options, info->name, info->default_value, NULL));
        }
    }
    ck_assert_uint_gt(count, 0);
}
END_TEST

START_TEST(values_are_read_with_their_units)
{
    assert_ok(ringmc_options_set(options, "timeout", "200", NULL));
    assert_ok(ringmc_options_set(options, "deadline", "1.5s", NULL));
    assert_ok(ringmc_options_set(options, "retry", "2m", NULL));
    assert_ok(ringmc_options_set(options, "max-value", "512K", NULL));
    assert_ok(ringmc_options_set(options, "failover", "off", NULL));
    ck_assert_int_eq(options->timeout, 200 * RINGMC_MS);
    ck_assert_int_eq(options->deadline, 1500 * RINGMC_MS);
    ck_assert_int_eq(options->retry, 120 * RINGMC_SECOND);
    ck_assert_uint_eq(options->max_value, 524288);
    ck_assert_uint_eq(options->failover, RINGMC_FAILOVER_OFF);
}
END_TEST

static const char *const bad[][2] = {
    {"timeout", ""},     {"timeout", "0"},    {"timeout", "-1"},
    {"timeout", "1,5s"}, {"timeout", "25h"},  {"timeout", "18446744073709551617"},
    {"points", "1.5"},   {"max-value", "2G"}, {"failover", "min"},
    {"hash-tag", "{"},   {"time-out", "1"},
};

START_TEST(a_bad_value_is_named_and_changes_nothing)
{
    unsigned char before[sizeof *options];
    ringmc_error error;
    memcpy(before, options, sizeof before);
    assert_status(ringmc_options_set(options, bad[_i][0], bad[_i][1], &error), RINGMC_EINVAL);
    assert_contains(error.message, bad[_i][0]);
    ck_assert_mem_eq(before, options, sizeof before);
}
END_TEST

static ringmc_status set_and_copy(const ringmc_allocator *allocator)
{
    ringmc_options *original = ringmc_options_new(allocator);
    ringmc_status status = original ? RINGMC_OK : RINGMC_ENOMEM;
    static const char *const texts[][2] = {
        {"namespace", "old:"}, {"namespace", "app:"}, {"hash-tag", "{}"}};
    for (size_t i = 0; i < COUNT_OF(texts) && status == RINGMC_OK; i++) {
        status = ringmc_options_set(original, texts[i][0], texts[i][1], NULL);
    }
    if (status != RINGMC_OK) {
        ringmc_options_free(original);
        return status;
    }
    ringmc_options copy;
    status = ringmc_options_copy(&copy, original);
    ringmc_options_free(original);
    ck_assert(status != RINGMC_OK || strcmp(copy.key_prefix, "app:") == 0);
    ringmc_options_release(&copy);
    return status;
}

START_TEST(each_allocation_can_fail)
{
    fail_each_allocation(set_and_copy);
}
END_TEST

static const struct {
    const char *text;
    const char *found;
} lines[] = {
    {" \n", ""},
    {"a=1\tb=  c=x=y", "<a|1><b|><c|x=y>"},
    {"a='1 \"2\\' b=\"3 '\\\"\\\\\"4 c=\\", "<a|1 \"2\\><b|3 '\"\\4><c|\\>"},
    {"a=1 secret b=2", "<a|1>word 2 is not NAME=VALUE"},
    {"=1", "word 1 is not NAME=VALUE"},
    {"a=\"secret\\", "word 1 has a quote that is not closed"},
    {"a=1 stop=2 b=3", "<a|1><stop|2>stopped"},
};

static ringmc_status note_setting(void *found, const char *name, const char *value,
                                  ringmc_error *error)
{
    (void)sprintf((char *)found + strlen(found), "<%s|%s>", name, value);
    *error = (ringmc_error){"stopped"};
    return strcmp(name, "stop") == 0 ? RINGMC_ECANCELED : RINGMC_OK;
}

START_TEST(a_line_is_split_into_settings)
{
    char found[1024] = "";
    ringmc_error error;
    if (ringmc_options_scan(lines[_i].text, note_setting, found, &error) != RINGMC_OK) {
        (void)sprintf(found + strlen(found), "%s", error.message);
    }
    ck_assert_str_eq(found, lines[_i].found);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, make_options, free_options);
    tcase_add_test(tests, defaults_are_the_documented_ones);
    tcase_add_test(tests, each_row_has_its_own_name_and_takes_its_default);
    tcase_add_test(tests, values_are_read_with_their_units);
    add_table_test(tests, a_bad_value_is_named_and_changes_nothing, bad);
    tcase_add_test(tests, each_allocation_can_fail);
    add_table_test(tests, a_line_is_split_into_settings, lines);
}
