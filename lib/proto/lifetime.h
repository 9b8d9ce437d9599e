/*
 * The server's `exptime`: 0 is no limit, up to 30 days is seconds from now, and more is a Unix
 * time, which must fit 31 bits.
 */
#ifndef RINGMC_PROTO_LIFETIME_H
#define RINGMC_PROTO_LIFETIME_H

#include <ringmc/common.h>

enum {
    RINGMC_LONGEST_RELATIVE_S = 30 * 24 * 60 * 60,
    RINGMC_EXPIRED = RINGMC_LONGEST_RELATIVE_S + 1 /* the earliest date, in 1970 */
};

/* These two are false for a time after January 2038. */
bool ringmc_exptime_after(uint32_t ttl_s, int64_t unix_now, uint32_t *exptime);
bool ringmc_exptime_at(int64_t unix_time, uint32_t *exptime);

/* `exptime`, or `cap_s` (30 days at most; 0 for no cap) if that ends sooner. */
uint32_t ringmc_exptime_capped(uint32_t exptime, uint32_t cap_s, int64_t unix_now);

#endif
