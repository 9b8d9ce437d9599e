/* The one table of settings. The library, the tool's flags and its help all come from it. */
#ifndef RINGMC_CONFIG_OPTION_TABLE_H
#define RINGMC_CONFIG_OPTION_TABLE_H

#include <ringmc/options.h>

/* The spelling of a value, and the type of its field. */
enum ringmc_option_kind {
    RINGMC_OPTION_TEXT,     /* char *, with a length from `min` to `max` */
    RINGMC_OPTION_SWITCH,   /* bool */
    RINGMC_OPTION_CHOICE,   /* uint32_t: the position of the word in `info.argument` */
    RINGMC_OPTION_COUNT,    /* uint32_t */
    RINGMC_OPTION_BYTES,    /* uint32_t */
    RINGMC_OPTION_DURATION, /* int64_t microseconds; a bare number is milliseconds */
    RINGMC_OPTION_SECONDS,  /* int64_t microseconds; a bare number is seconds */
    RINGMC_OPTION_PERIOD,   /* the same, or off for 0, or on for the default */
    RINGMC_OPTION_DELAY,    /* a duration, or auto for 0, or off for RINGMC_NEVER */
    RINGMC_OPTION_FACTOR    /* double: 0, or from `min` to `max` */
};

struct ringmc_option {
    ringmc_option_info info;
    enum ringmc_option_kind kind;
    size_t offset; /* of the field in struct ringmc_options */
    uint64_t min;  /* in the unit of a bare number */
    uint64_t max;
};

/* NULL past the last. */
const struct ringmc_option *ringmc_option_at(size_t index);

/* Parse `text` into `field`, which is left alone on a failure. */
ringmc_status ringmc_option_parse(const struct ringmc_option *option, const char *text,
                                  const ringmc_allocator *allocator, void *field,
                                  ringmc_error *error);

#endif
