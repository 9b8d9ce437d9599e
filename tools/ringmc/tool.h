/* What all of the tool shares: exit statuses, messages and memory. */
#ifndef TOOL_TOOL_H
#define TOOL_TOOL_H

#include <ringmc/ringmc.h>

#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* When several apply, the highest is given. */
enum exit_status {
    STATUS_DONE = 0,
    STATUS_MISS = 1,
    STATUS_USAGE = 2, /* also trouble with this process's own input, output or memory */
    STATUS_SERVER = 3,
    STATUS_CANNOT_RUN = 126, /* these two as env(1) gives them */
    STATUS_NO_PROGRAM = 127
};

/* Borrowed bytes, which may hold NULs. */
struct bytes {
    const char *start;
    size_t length;
};

static inline struct bytes bytes_of(const char *text)
{
    return (struct bytes){text, text ? strlen(text) : 0};
}

static inline bool bytes_are(struct bytes bytes, const char *text)
{
    return bytes.length == strlen(text) && memcmp(bytes.start, text, bytes.length) == 0;
}

/* Take what comes before the first `separator`, and drop both from `bytes`. */
struct bytes bytes_cut(struct bytes *bytes, char separator);

/* How much of a user's word a message repeats, for "%.*s". */
int quoted_length(struct bytes word);

/* Digits with an optional sign and fraction, as JSON writes them. */
bool is_decimal(struct bytes text);

/* Decimal digits and nothing else. On a failure `error` names `what`. */
bool read_number(struct bytes digits, const char *what, uint64_t largest, uint64_t *number,
                 ringmc_error *error);

static inline enum exit_status higher_status(enum exit_status a, enum exit_status b)
{
    return a > b ? a : b;
}

/* The exit status so far, raised to what `status` calls for. */
enum exit_status worse_status(enum exit_status so_far, ringmc_status status);

/* Fill in `error`, and return false. */
__attribute__((format(printf, 2, 3))) bool fail(ringmc_error *error, const char *format, ...);

/* One line on standard error, free of control codes. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* The same for a server's failure, naming the server if `message` does not. */
void complain_of_server(const char *address, const char *message);

/* Report a failed call of the library, and return its exit status. */
enum exit_status complain_of(ringmc_status status, const ringmc_error *error);

/* Seconds on a clock that never goes back. */
double now_s(void);

/* "s" unless `count` is 1. */
static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* Returns `memory`; ends the process if that is NULL. */
__attribute__((returns_nonnull)) void *must_have(void *memory);

/* As sprintf(), into memory that the caller frees. Ends the process if there is none. */
__attribute__((format(printf, 1, 2), returns_nonnull)) char *text_of(const char *format, ...);

/* As setenv(). Ends the process if there is no memory. */
void set_variable(const char *name, const char *value);

#endif
