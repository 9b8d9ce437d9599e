#include "tool.h"

#include "escape.h"
#include "progress.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <time.h>

struct bytes bytes_cut(struct bytes *bytes, char separator)
{
    const char *found = memchr(bytes->start, separator, bytes->length);
    const struct bytes head = {bytes->start,
                               found ? (size_t)(found - bytes->start) : bytes->length};
    const size_t taken = head.length + (found != NULL);
    bytes->start += taken;
    bytes->length -= taken;
    return head;
}

int quoted_length(struct bytes word)
{
    enum {
        LONGEST = 60
    };
    return word.length < LONGEST ? (int)word.length : LONGEST;
}

static bool is_digits(struct bytes text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.start[i] < '0' || text.start[i] > '9') {
            return false;
        }
    }
    return text.length > 0;
}

bool is_decimal(struct bytes text)
{
    const size_t sign = text.length > 0 && text.start[0] == '-';
    struct bytes fraction = {text.start + sign, text.length - sign};
    const struct bytes whole = bytes_cut(&fraction, '.');
    return is_digits(whole) && (whole.length == 1 || whole.start[0] != '0') &&
           (sign + whole.length == text.length || is_digits(fraction));
}

bool read_number(struct bytes digits, const char *what, uint64_t largest, uint64_t *number,
                 ringmc_error *error)
{
    uint64_t value = 0;
    bool good = digits.length > 0;
    for (size_t i = 0; i < digits.length && good; i++) {
        const char c = digits.start[i];
        good = c >= '0' && c <= '9' && value <= (largest - (uint64_t)(c - '0')) / 10;
        value = value * 10 + (uint64_t)(c - '0');
    }
    if (!good) {
        return fail(error, "%s: '%.*s' is not a whole number from 0 to %" PRIu64, what,
                    quoted_length(digits), digits.start, largest);
    }
    *number = value;
    return true;
}

static enum exit_status exit_status_of(ringmc_status status)
{
    switch (status) {
    case RINGMC_OK:
        return STATUS_DONE;
    case RINGMC_EINVAL:
    case RINGMC_EKEY:
    case RINGMC_ENOMEM:
    case RINGMC_ESYSTEM:
    case RINGMC_ETOOBIG:
    case RINGMC_ENOTNUMBER:
        return STATUS_USAGE;
    default:
        return status > 0 ? STATUS_MISS : STATUS_SERVER;
    }
}

enum exit_status worse_status(enum exit_status so_far, ringmc_status status)
{
    return higher_status(so_far, exit_status_of(status));
}

bool fail(ringmc_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

void complain(const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    progress_clear();
    flockfile(stderr); /* --verbose also reports from the thread of a listing */
    (void)fputs("ringmc: ", stderr);
    escape_write(stderr, bytes_of(message), ESCAPE_MESSAGE, !locale_is_utf8());
    (void)fputc('\n', stderr);
    funlockfile(stderr);
}

void complain_of_server(const char *address, const char *message)
{
    if (strstr(message, address)) {
        complain("%s", message);
    } else {
        complain("%s: %s", address, message);
    }
}

enum exit_status complain_of(ringmc_status status, const ringmc_error *error)
{
    complain("%s", error->message);
    return exit_status_of(status);
}

double now_s(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void *must_have(void *memory)
{
    if (!memory) {
        complain("out of memory");
        exit(STATUS_USAGE);
    }
    return memory;
}

char *text_of(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return must_have(length < 0 ? NULL : text);
}

void set_variable(const char *name, const char *value)
{
    (void)must_have(setenv(name, value, 1) == 0 ? getenv(name) : NULL);
}
