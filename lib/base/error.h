/* Filling in a ringmc_error. */
#ifndef RINGMC_BASE_ERROR_H
#define RINGMC_BASE_ERROR_H

#include <ringmc/common.h>

/* Format a message into `error`, unless NULL. Bytes that are not printable ASCII become \xNN. */
__attribute__((cold, format(printf, 2, 3))) void ringmc_describe(ringmc_error *error,
                                                                 const char *format, ...);

/* Describe a failure and yield its status: `return RINGMC_FAIL(error, RINGMC_EINVAL, "...")`. */
#define RINGMC_FAIL(error, status, ...) (ringmc_describe((error), __VA_ARGS__), (status))

#define RINGMC_FAIL_NOMEM(error) RINGMC_FAIL((error), RINGMC_ENOMEM, "out of memory")

/* As RINGMC_FAIL with the message "`what`: " and the text of the errno value `code`. */
ringmc_status ringmc_fail_errno(ringmc_error *error, ringmc_status status, const char *what,
                                int code);

#endif
