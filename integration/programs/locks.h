/* Servers that want TLS or a login, which only RINGMC_OPTIONS can give a program. */
#ifndef INTEGRATION_PROGRAMS_LOCKS_H
#define INTEGRATION_PROGRAMS_LOCKS_H

#include "support/harness.h"

enum lock {
    TLS,
    ASCII_LOGIN,
    SASL_LOGIN,
    LOCK_COUNT
};

struct locked_pool {
    struct pool *pool;   /* end it with pool_stop() */
    const char *options; /* what lets a program in, apart from PASSWORD */
};

struct locked_pool start_locked_pool(enum lock lock, size_t count);

#endif
