#include "message.h"

#include <stdarg.h>
#include <stdio.h>

void message_print(ringmc_error *error, const char *format, ...)
{
    ringmc_error printed; /* an argument may be `error`'s own message */
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(printed.message, sizeof printed.message, format, arguments);
    va_end(arguments);
    for (char *byte = printed.message; *byte != '\0'; byte++) {
        if (*byte < ' ' || *byte > '~') {
            *byte = '?';
        }
    }
    *error = printed;
}
