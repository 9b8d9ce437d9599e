/* Memory that the program is to free. `handle` may be NULL. */
#ifndef DROPIN_HOOKS_H
#define DROPIN_HOOKS_H

#include "handle.h"

void *hooks_allocate(const mc_handle *handle, size_t size);
void hooks_release(const mc_handle *handle, void *memory);

/* A copy with a NUL after it, or NULL. */
char *hooks_copy(const mc_handle *handle, const char *bytes, size_t length);

#endif
