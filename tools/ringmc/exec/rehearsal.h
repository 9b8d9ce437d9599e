/* Trying a program's settings first. The drop-in could only fail its calls, once it runs. */
#ifndef TOOL_EXEC_REHEARSAL_H
#define TOOL_EXEC_REHEARSAL_H

#include "exec/settings.h"

/* Whether they make a client. It connects to nothing. False after a complaint. */
bool rehearse(const struct settings *settings);

#endif
