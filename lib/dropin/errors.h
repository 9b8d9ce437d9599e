/* ringmc's failures as libmemcached's codes, and a handle's last error. */
#ifndef DROPIN_ERRORS_H
#define DROPIN_ERRORS_H

#include "handle.h"

/* What a failure says of its server. */
enum reach {
    REACH_ANSWERED, /* or only one connection broke */
    REACH_SILENT,   /* it took the connection, but did not reply */
    REACH_REFUSED,  /* no connection could be made */
    REACH_DENIED    /* it is up, but the login, TLS or protocol does not fit */
};

struct verdict {
    mc_code code;
    int errno_value;
    enum reach reach;
};

struct verdict verdict_of(const mc_handle *handle, ringmc_status status, const char *message);

/* `detail` may be NULL. */
void failure_set(struct failure *failure, mc_code code, int errno_value, const char *detail);
void failure_clear(struct failure *failure);

/* These set the handle's last error, and return its code. */
mc_code fail(mc_handle *handle, mc_code code, const char *detail);
mc_code fail_for_memory(mc_handle *handle);
mc_code fail_by_status(mc_handle *handle, ringmc_status status, const char *message);

#endif
