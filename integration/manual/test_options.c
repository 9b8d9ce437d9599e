/* The page of options against the library's table. */
#include "config/option_table.h"
#include "manual.h"

#include <string.h>

static const char *spell_choices(const char *words)
{
    const int length = (int)strcspn(words, "|");
    return words[length] == '\0'
               ? textf("`%s`", words)
               : textf("`%.*s`, %s", length, words, spell_choices(words + length + 1));
}

/* In the `large` unit if it is a whole number of those. */
static const char *spell_amount(uint64_t amount, const char *small, uint64_t scale,
                                const char *large)
{
    return amount > 0 && amount % scale == 0 ? textf("%s %s", with_commas(amount / scale), large)
                                             : textf("%s%s", with_commas(amount), small);
}

static const char *spell_bound(enum ringmc_option_kind kind, uint64_t bound)
{
    switch (kind) {
    case RINGMC_OPTION_TEXT:
        return spell_amount(bound, " bytes", 1 << 20, "MiB");
    case RINGMC_OPTION_BYTES:
        return spell_amount(bound, "", 1 << 30, "GiB");
    case RINGMC_OPTION_DURATION:
    case RINGMC_OPTION_DELAY:
        return spell_amount(bound, " ms", 60 * 60 * 1000, "h");
    case RINGMC_OPTION_SECONDS:
    case RINGMC_OPTION_PERIOD:
        return spell_amount(bound, " s", 24 * 60 * 60, "days");
    default:
        return with_commas(bound);
    }
}

static const char *spell_range(const struct ringmc_option *option)
{
    const char *min = spell_bound(option->kind, option->min);
    const char *max = spell_bound(option->kind, option->max);
    switch (option->kind) {
    case RINGMC_OPTION_SWITCH:
        return spell_choices("off|on");
    case RINGMC_OPTION_CHOICE:
        return spell_choices(option->info.argument);
    case RINGMC_OPTION_TEXT:
        return option->min == option->max ? max : textf("up to %s", max);
    case RINGMC_OPTION_FACTOR:
    case RINGMC_OPTION_PERIOD:
        return textf("`off`, %s to %s", min, max);
    case RINGMC_OPTION_DELAY:
        return textf("`auto`, `off`, %s to %s", min, max);
    default:
        return textf("%s to %s", min, max);
    }
}

static const char *settings_section(void)
{
    const char *page = read_doc("options.md");
    const char *section = next_between(&page, "\n## Settings\n", "\n## ");
    ck_assert_ptr_nonnull(section);
    return section;
}

START_TEST(each_setting_has_its_default_and_range)
{
    const char *section = settings_section();
    for (size_t i = 0; ringmc_option_at(i); i++) {
        const struct ringmc_option *option = ringmc_option_at(i);
        const char *initial = option->info.default_value;
        const char *row = textf("\n| `%s` | %s | %s | ", option->info.name,
                                initial[0] ? textf("`%s`", initial) : "unset", spell_range(option));
        ck_assert_msg(strstr(section, row), "options.md lacks the row%s", row);
    }
}
END_TEST

START_TEST(the_page_has_no_other_setting)
{
    const char *section = settings_section();
    size_t rows = 0;
    while (next_between(&section, "\n| `", "`")) {
        rows++;
    }
    size_t settings = 0;
    while (ringmc_option_at(settings)) {
        settings++;
    }
    ck_assert_uint_eq(rows, settings);
}
END_TEST

void add_option_tests(TCase *tests)
{
    tcase_add_test(tests, each_setting_has_its_default_and_range);
    tcase_add_test(tests, the_page_has_no_other_setting);
}
