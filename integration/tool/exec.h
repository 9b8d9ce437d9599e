/* What the parts of the suite for `ringmc exec` share. */
#ifndef INTEGRATION_TOOL_EXEC_H
#define INTEGRATION_TOOL_EXEC_H

#include "client/credentials.h"
#include "tool/run.h"

/* Run `ringmc exec` with these arguments in `folder`, and with `variable` set unless it is NULL. */
#define exec_in(folder, variable, ...)                                                             \
    run_in((folder), (variable), ARGS(RINGMC_TOOL, "exec", __VA_ARGS__))
#define exec_with(variable, ...) exec_in("/", (variable), __VA_ARGS__)
#define exec(...) exec_with(NULL, __VA_ARGS__)

/* The program inherits no settings and no search path. Its output must not have PASSWORD. */
struct outcome run_in(const char *folder, const char *variable, const char *const *argv);

/* A path with its links resolved, as the tool finds it. */
const char *real_path(const char *path);

void add_setting_tests(TCase *tests);

#endif
