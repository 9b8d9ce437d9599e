/* What a program gets in RINGMC_OPTIONS: the words that the tool inherited, then its flags. */
#ifndef TOOL_EXEC_SETTINGS_H
#define TOOL_EXEC_SETTINGS_H

#include "invocation.h"

#define SETTINGS_VARIABLE "RINGMC_OPTIONS"

struct setting {
    char *name;
    char *value;
    bool is_inherited;
};

/* Start with all zero. A later word overrides an earlier one. */
struct settings {
    struct setting *words;
    size_t count;
};

/* False after a complaint. Release them either way. */
bool settings_gather(struct settings *settings, const struct invocation *invocation);

/* The word that counts for `name`. NULL if there is none, or if its value is empty. */
const struct setting *settings_find(const struct settings *settings, const char *name);

/* The settings that name a file, by number. NULL past the last. */
const char *settings_file_name(size_t index);

/* Whether a value of `log` names a file. */
bool log_is_file(const char *value);

/* Put them into the environment. False after a complaint. */
bool settings_export(const struct settings *settings);

void settings_release(struct settings *settings);

#endif
