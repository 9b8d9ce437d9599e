/* The password for --auth. It is never an argument, as any user can read those. */
#ifndef TOOL_PASSWORD_H
#define TOOL_PASSWORD_H

#include "tool.h"

/* From `file`, or if that is NULL from RINGMC_PASSWORD. Only `options` keeps a copy. */
bool password_load(ringmc_options *options, const char *file, ringmc_error *error);

/* The same, but RINGMC_PASSWORD stays, for a program that inherits it. */
bool password_copy(ringmc_options *options, const char *file, ringmc_error *error);

#endif
