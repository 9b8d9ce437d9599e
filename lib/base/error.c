#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Messages quote users' and servers' bytes, and end up in logs and terminals. */
static void copy_printable(char *out, size_t capacity, const char *text)
{
    static const char hex[] = "0123456789abcdef";
    size_t used = 0;
    for (; *text != '\0' && used + sizeof "\\xNN" <= capacity; text++) {
        const uint8_t byte = (uint8_t)*text;
        if (byte >= ' ' && byte <= '~') {
            out[used++] = *text;
        } else {
            out[used++] = '\\';
            out[used++] = 'x';
            out[used++] = hex[byte >> 4];
            out[used++] = hex[byte & 0xf];
        }
    }
    out[used] = '\0';
}

void ringmc_describe(ringmc_error *error, const char *format, ...)
{
    if (!error) {
        return;
    }
    char raw[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    copy_printable(error->message, sizeof error->message, raw);
}

ringmc_status ringmc_fail_errno(ringmc_error *error, ringmc_status status, const char *what,
                                int code)
{
    char buffer[128] = "unknown error";
#ifdef __GLIBC__
    const char *text = strerror_r(code, buffer, sizeof buffer);
#else
    (void)strerror_r(code, buffer, sizeof buffer);
    const char *text = buffer;
#endif
    return RINGMC_FAIL(error, status, "%s: %s", what, text);
}
