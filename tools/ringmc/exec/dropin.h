/* Where the drop-in libmemcached is: found from the tool's own file, so that a tree can move. */
#ifndef TOOL_EXEC_DROPIN_H
#define TOOL_EXEC_DROPIN_H

/* Its folder, which the caller frees. NULL after a complaint. */
char *dropin_find(void);

#endif
