/* What is sent to log in. */
#ifndef RINGMC_CONN_LOGIN_H
#define RINGMC_CONN_LOGIN_H

#include "config/options.h"

struct ringmc_login {
    char *bytes; /* NULL without `auth` */
    uint32_t length;
};

/* Also checks that the options for it fit together. */
ringmc_status ringmc_login_init(struct ringmc_login *login, const ringmc_options *options,
                                ringmc_error *error);

void ringmc_login_release(struct ringmc_login *login, const ringmc_allocator *allocator);

#endif
