/* What RINGMC_OPTIONS says. Settings never change and are never freed, so any thread may read them.
 */
#ifndef DROPIN_SETTINGS_H
#define DROPIN_SETTINGS_H

#include <ringmc/options.h>

struct setting {
    struct setting *earlier;
    char *value;
    bool is_own; /* the drop-in's, and no option of a client */
    char name[];
};

struct settings {
    struct settings *replaced;
    struct settings *for_one_server; /* the same without what describes a pool; NULL if bad */
    char *text;
    struct setting *last; /* each name is there once */
    char *password;       /* if there is a user */
    ringmc_error problem; /* "" unless they are bad */

    /* Those that each call needs. */
    const char *prefix;
    size_t prefix_len;
};

/* The process's, read when it first asks. NULL if out of memory. */
const struct settings *settings_current(void);

/* NULL if it is not given, or empty. */
char *settings_value(const struct settings *settings, const char *name);

/* Whether it is given, with this value or with another. */
bool settings_say(const struct settings *settings, const char *name, const char *value);
bool settings_differ(const struct settings *settings, const char *name, const char *value);

/* Put them above what `options` has. */
ringmc_status settings_apply(const struct settings *settings, ringmc_options *options,
                             ringmc_error *error);

/* Tell the operator that they cannot be used, unless that was the last thing said. */
void settings_report(const struct settings *settings, const char *problem);

#endif
