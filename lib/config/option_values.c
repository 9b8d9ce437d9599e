/* The spellings of option values. Nothing here depends on the locale. */
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "config/option_table.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

struct unit {
    const char *suffix;
    uint64_t scale;
};

/* A kind of number. The first unit is that of a bare number, and a NULL suffix ends them. */
struct quantity {
    const char *noun;
    const char *hint;
    struct unit units[8];
};

static const struct quantity count_quantity = {"a whole number", "", {{"", 1}}};

static const struct quantity bytes_quantity = {"a size",
                                               " bytes, such as 4096, 512K or 64M",
                                               {{"", 1},
                                                {"K", 1U << 10},
                                                {"M", 1U << 20},
                                                {"G", 1U << 30},
                                                {"KB", 1U << 10},
                                                {"MB", 1U << 20},
                                                {"GB", 1U << 30}}};

static const struct quantity duration_quantity = {"a time",
                                                  " ms, such as 250, 250ms or 1.5s",
                                                  {{"", RINGMC_MS},
                                                   {"ms", RINGMC_MS},
                                                   {"s", RINGMC_SECOND},
                                                   {"m", 60 * RINGMC_SECOND},
                                                   {"h", 3600 * RINGMC_SECOND}}};

static const struct quantity delay_quantity = {"auto, off or a time",
                                               " ms, such as 20 or 20ms",
                                               {{"", RINGMC_MS},
                                                {"ms", RINGMC_MS},
                                                {"s", RINGMC_SECOND},
                                                {"m", 60 * RINGMC_SECOND},
                                                {"h", 3600 * RINGMC_SECOND}}};

static const struct quantity seconds_quantity = {"a time",
                                                 " s, such as 600, 600s or 10m",
                                                 {{"", RINGMC_SECOND},
                                                  {"ms", RINGMC_MS},
                                                  {"s", RINGMC_SECOND},
                                                  {"m", 60 * RINGMC_SECOND},
                                                  {"h", 3600 * RINGMC_SECOND}}};

enum {
    FACTOR_SCALE = 1000000
};
static const struct quantity factor_quantity = {
    "off or a factor", ", such as 1.25", {{"", FACTOR_SCALE}}};

/* Digits with an optional point, as `*digits / *divisor`. Returns what follows, or NULL. */
static const char *read_decimal(const char *text, uint64_t *digits, uint64_t *divisor)
{
    enum {
        MOST_DIGITS = 18
    };
    size_t count = 0;
    bool after_point = false;
    *digits = 0;
    *divisor = 1;
    for (; count <= MOST_DIGITS; text++) {
        if (*text == '.' && !after_point) {
            after_point = true;
        } else if (*text >= '0' && *text <= '9') {
            *digits = *digits * 10 + (uint64_t)(*text - '0');
            *divisor *= after_point ? 10 : 1;
            count++;
        } else {
            return count > 0 ? text : NULL;
        }
    }
    return NULL;
}

static bool read_quantity(const struct quantity *quantity, const char *text, uint64_t *value)
{
    uint64_t digits = 0;
    uint64_t divisor = 1;
    const char *suffix = read_decimal(text, &digits, &divisor);
    for (const struct unit *unit = quantity->units; suffix && unit->suffix; unit++) {
        if (strcasecmp(suffix, unit->suffix) == 0) {
            const bool fits = !__builtin_mul_overflow(digits, unit->scale, &digits);
            *value = digits / divisor;
            return fits && digits % divisor == 0;
        }
    }
    return false;
}

static ringmc_status parse_quantity(const struct ringmc_option *option,
                                    const struct quantity *quantity, const char *text,
                                    uint64_t *value, ringmc_error *error)
{
    const uint64_t bare = quantity->units[0].scale;
    if (read_quantity(quantity, text, value) && *value >= option->min * bare &&
        *value <= option->max * bare) {
        return RINGMC_OK;
    }
    return RINGMC_FAIL(error, RINGMC_EINVAL,
                       "%s: '%.40s' is not %s from %" PRIu64 " to %" PRIu64 "%s", option->info.name,
                       text, quantity->noun, option->min, option->max, quantity->hint);
}

static ringmc_status parse_uint32(const struct ringmc_option *option,
                                  const struct quantity *quantity, const char *text,
                                  uint32_t *field, ringmc_error *error)
{
    uint64_t value = 0;
    const ringmc_status status = parse_quantity(option, quantity, text, &value, error);
    if (status == RINGMC_OK) {
        *field = (uint32_t)value;
    }
    return status;
}

static ringmc_status parse_time(const struct ringmc_option *option, const struct quantity *quantity,
                                const char *text, int64_t *field, ringmc_error *error)
{
    uint64_t value = 0;
    const ringmc_status status = parse_quantity(option, quantity, text, &value, error);
    if (status == RINGMC_OK) {
        *field = (int64_t)value;
    }
    return status;
}

static ringmc_status parse_factor(const struct ringmc_option *option, const char *text,
                                  double *field, ringmc_error *error)
{
    uint64_t value = 0;
    const ringmc_status status =
        strcmp(text, "off") == 0 ? RINGMC_OK
                                 : parse_quantity(option, &factor_quantity, text, &value, error);
    if (status == RINGMC_OK) {
        *field = (double)value / FACTOR_SCALE;
    }
    return status;
}

/* The position of `word` among words split by '|'. */
static bool find_word(const char *words, const char *word, uint32_t *position)
{
    for (uint32_t index = 0; *words != '\0'; index++) {
        const size_t length = strcspn(words, "|");
        if (strlen(word) == length && strncasecmp(words, word, length) == 0) {
            *position = index;
            return true;
        }
        words += length + (words[length] == '|');
    }
    return false;
}

static ringmc_status parse_choice(const struct ringmc_option *option, const char *text,
                                  uint32_t *field, ringmc_error *error)
{
    if (find_word(option->info.argument, text, field)) {
        return RINGMC_OK;
    }
    return RINGMC_FAIL(error, RINGMC_EINVAL, "%s: '%.40s' is not one of %s", option->info.name,
                       text, option->info.argument);
}

static ringmc_status parse_switch(const struct ringmc_option *option, const char *text, bool *field,
                                  ringmc_error *error)
{
    uint32_t position = 0;
    if (!find_word("off|on|no|yes|false|true|0|1", text, &position)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "%s: '%.40s' is neither on nor off",
                           option->info.name, text);
    }
    *field = position % 2 == 1;
    return RINGMC_OK;
}

static ringmc_status parse_period(const struct ringmc_option *option, const char *text,
                                  int64_t *field, ringmc_error *error)
{
    uint32_t position = 0;
    if (find_word("off|on|no|yes|false|true", text, &position)) {
        text = position % 2 == 1 ? option->info.default_value : "0";
    }
    return parse_time(option, &seconds_quantity, text, field, error);
}

static ringmc_status parse_delay(const struct ringmc_option *option, const char *text,
                                 int64_t *field, ringmc_error *error)
{
    uint32_t position = 0;
    if (!find_word("auto|off", text, &position)) {
        return parse_time(option, &delay_quantity, text, field, error);
    }
    *field = position == 0 ? 0 : RINGMC_NEVER;
    return RINGMC_OK;
}

static ringmc_status refuse_length(const struct ringmc_option *option, size_t length,
                                   ringmc_error *error)
{
    const char *bound = option->min == option->max ? "exactly" : "at most";
    return RINGMC_FAIL(error, RINGMC_EINVAL, "%s: takes %s %" PRIu64 " bytes, not %zu",
                       option->info.name, bound, option->max, length);
}

/* Empty text restores the default. */
static ringmc_status parse_text(const struct ringmc_option *option, const char *text,
                                const ringmc_allocator *allocator, char **field,
                                ringmc_error *error)
{
    const size_t length = strlen(text);
    char *copy = NULL;
    if (length > 0) {
        if (length < option->min || length > option->max) {
            return refuse_length(option, length, error);
        }
        copy = ringmc_copy_text(allocator, text, length);
        if (!copy) {
            return RINGMC_FAIL_NOMEM(error);
        }
    }
    ringmc_release(allocator, *field);
    *field = copy;
    return RINGMC_OK;
}

ringmc_status ringmc_option_parse(const struct ringmc_option *option, const char *text,
                                  const ringmc_allocator *allocator, void *field,
                                  ringmc_error *error)
{
    switch (option->kind) {
    case RINGMC_OPTION_SWITCH:
        return parse_switch(option, text, field, error);
    case RINGMC_OPTION_CHOICE:
        return parse_choice(option, text, field, error);
    case RINGMC_OPTION_COUNT:
        return parse_uint32(option, &count_quantity, text, field, error);
    case RINGMC_OPTION_BYTES:
        return parse_uint32(option, &bytes_quantity, text, field, error);
    case RINGMC_OPTION_DURATION:
        return parse_time(option, &duration_quantity, text, field, error);
    case RINGMC_OPTION_SECONDS:
        return parse_time(option, &seconds_quantity, text, field, error);
    case RINGMC_OPTION_PERIOD:
        return parse_period(option, text, field, error);
    case RINGMC_OPTION_DELAY:
        return parse_delay(option, text, field, error);
    case RINGMC_OPTION_FACTOR:
        return parse_factor(option, text, field, error);
    case RINGMC_OPTION_TEXT:
        break;
    }
    return parse_text(option, text, allocator, field, error);
}
