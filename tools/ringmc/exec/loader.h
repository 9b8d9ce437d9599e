/* Getting the dynamic loader to choose the drop-in over the system's libmemcached. */
#ifndef TOOL_EXEC_LOADER_H
#define TOOL_EXEC_LOADER_H

#include "tool.h"

/* Put the drop-in's folder first in LD_LIBRARY_PATH. False after a complaint. */
bool loader_prefer_dropin(void);

/* Whether that variable counts for `program`, as execvp() finds it. False after a complaint. */
bool loader_obeys_for(const char *program);

#endif
