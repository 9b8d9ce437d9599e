/* Text and files that last until the test's process ends, so a test need not release them. */
#ifndef INTEGRATION_SUPPORT_SCRATCH_H
#define INTEGRATION_SUPPORT_SCRATCH_H

#include <stddef.h>

/* As sprintf(). */
__attribute__((format(printf, 1, 2), returns_nonnull)) const char *textf(const char *format, ...);

/* A copy of `length` bytes, with a NUL after them. */
__attribute__((returns_nonnull)) const char *scratch_copy(const void *bytes, size_t length);

/* The path of a new empty folder. */
const char *temp_folder(void);

/* The path of a new file called `name`, in a folder of its own, that holds `text`. */
const char *temp_file(const char *name, const char *text);

void write_file(const char *path, const void *bytes, size_t length);

/* A file's bytes, with a NUL after them. `length` may be NULL. */
const char *read_file(const char *path, size_t *length);

#endif
