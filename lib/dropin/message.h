#ifndef DROPIN_MESSAGE_H
#define DROPIN_MESSAGE_H

#include <ringmc/common.h>

/* As printf(), but each byte that is not printable ASCII becomes '?': messages end up in logs. */
__attribute__((format(printf, 2, 3))) void message_print(ringmc_error *error, const char *format,
                                                         ...);

#endif
