/* One command for one key, from its checks to its return code. */
#ifndef DROPIN_REQUEST_H
#define DROPIN_REQUEST_H

#include "keys.h"

struct request {
    ringmc_op op;
    struct text group; /* the key itself, unless the program gave one */
    struct text key;
    struct text value;
    time_t expiration;
    uint32_t flags;
    uint64_t number;  /* a CAS value or a delta; afterwards, the counter */
    bool wants_reply; /* even under NOREPLY */
};

/* A whole call, which may leave the write buffered or unanswered. */
mc_code request_call(mc_handle *handle, struct request *request);

/* Give an entry a lifetime as libmemcached's callers spell it. */
void request_set_lifetime(const mc_handle *handle, ringmc_entry *entry, time_t expiration);

#endif
