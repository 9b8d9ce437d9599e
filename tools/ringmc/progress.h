/* One line on standard error that shows long work going on, if that is a terminal. */
#ifndef TOOL_PROGRESS_H
#define TOOL_PROGRESS_H

#include "tool.h"

/* Call it often. It draws a few times a second, and not at all for work that ends soon. */
__attribute__((format(printf, 1, 2))) void progress_show(const char *format, ...);

/* Take the line away, as before other output. */
void progress_clear(void);

#endif
