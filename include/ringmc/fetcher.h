/* Get-or-compute: of all the processes that miss a key, one fills it while the others wait. */
#ifndef RINGMC_FETCHER_H
#define RINGMC_FETCHER_H

#include <ringmc/client.h>
#include <ringmc/item.h>

#ifdef __cplusplus
extern "C" {
#endif

/** How one kind of item is computed and kept. Once set up, any number of threads may use it. */
typedef struct ringmc_fetcher ringmc_fetcher;

/** Where a fill function puts its value. */
typedef struct ringmc_fill ringmc_fill;

/**
 * Compute the value for `key`, and return what ringmc_fill_set() returns. Return RINGMC_MISS for
 * "there is no such thing", and RINGMC_ECANCELED for a failure of your own. Nothing is then stored
 * and the caller gets that status, or after a failure the old item, if one may still be served. It
 * runs in the caller's thread, and may use the client.
 */
typedef ringmc_status ringmc_fill_fn(void *data, const void *key, size_t key_len,
                                     ringmc_fill *fill);

/** Give the value, which is copied, and its flags. RINGMC_ETOOBIG above `max-value`. */
RINGMC_API ringmc_status ringmc_fill_set(ringmc_fill *fill, const void *value, size_t value_len,
                                         uint32_t flags);

/** Items are fresh for `ttl_s`; 0 is no limit. NULL if out of memory. Free it before `client`. */
RINGMC_API ringmc_fetcher *ringmc_fetcher_new(ringmc_client *client, ringmc_fill_fn *fill,
                                              uint32_t ttl_s);

/** Accepts NULL. */
RINGMC_API void ringmc_fetcher_free(ringmc_fetcher *fetcher);

/** How long a fill may take before another caller takes over; 5 unless set, and at least 1. */
RINGMC_API void ringmc_fetcher_set_lease_s(ringmc_fetcher *fetcher, uint32_t lease_s);

/** The longest fetch, not counting its own fill. 0, the default, is the client's `deadline`. */
RINGMC_API void ringmc_fetcher_set_deadline_ms(ringmc_fetcher *fetcher, uint32_t deadline_ms);

/**
 * In the last `refresh_s` of an item's freshness, one caller fills it anew while the others get the
 * item as it is. Needs meta commands.
 */
RINGMC_API void ringmc_fetcher_set_refresh_s(ringmc_fetcher *fetcher, uint32_t refresh_s);

/**
 * Keep items `stale_s` longer. For that time, and once an item is invalidated, one caller fills it
 * anew while the others get the old item, as does that caller if its fill fails. Plain reads see
 * the longer lifetime too. Needs meta commands.
 */
RINGMC_API void ringmc_fetcher_set_stale_s(ringmc_fetcher *fetcher, uint32_t stale_s);

/**
 * Read `key`, and block to fill it or to wait for another's fill if need be. `data` goes to the
 * fill function. On RINGMC_OK the caller releases `*item`; otherwise it is NULL.
 *
 * The lease is an item under a key of its own, so other clients never see a placeholder. A value
 * that was stored during the fill is not overwritten. One that the cache will not take is returned
 * all the same.
 *
 * If the cache fails before the fill, that failure is returned and nothing is computed: whether
 * the database can bear every caller at once is for the caller to decide.
 *
 * @retval RINGMC_ETIMEOUT Also if someone else still held the lease at the deadline.
 */
RINGMC_API ringmc_status ringmc_fetch(const ringmc_fetcher *fetcher, const void *key,
                                      size_t key_len, void *data, ringmc_item **item,
                                      ringmc_error *error);

#ifdef __cplusplus
}
#endif

#endif
