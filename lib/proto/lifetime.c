#include "proto/lifetime.h"

bool ringmc_exptime_after(uint32_t ttl_s, int64_t unix_now, uint32_t *exptime)
{
    if (ttl_s <= RINGMC_LONGEST_RELATIVE_S) {
        *exptime = ttl_s;
        return true;
    }
    return ringmc_exptime_at(unix_now + ttl_s, exptime);
}

bool ringmc_exptime_at(int64_t unix_time, uint32_t *exptime)
{
    if (unix_time > INT32_MAX) {
        return false;
    }
    /* An earlier time would read as relative, and twemproxy hangs up on a negative one. */
    *exptime = unix_time > RINGMC_LONGEST_RELATIVE_S ? (uint32_t)unix_time : RINGMC_EXPIRED;
    return true;
}

uint32_t ringmc_exptime_capped(uint32_t exptime, uint32_t cap_s, int64_t unix_now)
{
    const int64_t left = exptime > RINGMC_LONGEST_RELATIVE_S ? exptime - unix_now : exptime;
    return cap_s > 0 && (exptime == 0 || left > cap_s) ? cap_s : exptime;
}
