/* Help, from the tables of commands, flags and settings. */
#ifndef TOOL_HELP_H
#define TOOL_HELP_H

#include "commands.h"

#include <stdio.h>

/* Help for `command`, or for the whole tool if that is NULL. */
void help_write(FILE *out, const struct command *command);

#endif
