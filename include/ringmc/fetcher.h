/* Get-or-compute: of all the processes that miss a key, one fills it while the others wait. */
#ifndef RINGMC_FETCHER_H
#define RINGMC_FETCHER_H

#include <ringmc/batch.h>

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
 * and the caller gets that status, or after a failure the old item, if one may still be served. So
 * may callers that were waiting: see ringmc_fetch(). It runs in the caller's thread, and may use
 * the client.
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
 * Remember for `absent_s` that a fill found no such thing, and remove the old item if there is one.
 * Meanwhile fetchers with this setting give RINGMC_MISS without a fill. 0, the default, is off.
 *
 * The mark is under a key of its own, so plain reads just miss. An item that is stored later is
 * found at once, and hides the mark for as long as it lives. A delete of the key does not remove
 * the mark; ringmc_cancel_fill() does.
 */
RINGMC_API void ringmc_fetcher_set_absent_s(ringmc_fetcher *fetcher, uint32_t absent_s);

/**
 * Read `key`, and block to fill it or to wait for another's fill if need be. `data` goes to the
 * fill function. On RINGMC_OK the caller releases `*item`; otherwise it is NULL.
 *
 * The lease is an item under a key of its own, so other clients never see a placeholder. A value
 * that was stored during the fill is not overwritten. If this client changes, deletes, invalidates
 * or flushes the key during the fill, the fill's value goes only to fetches that had already begun.
 * One that the cache will not take is returned all the same.
 *
 * If fills leave nothing in the cache, waiters do not fill one after another. They get RINGMC_MISS
 * from the first fill that began after they did, or its failure if the fill before it failed too.
 * Where the cache refuses the value, each client fills for its own threads, beside the others.
 *
 * If the cache fails before the fill, that failure is returned and nothing is computed: whether
 * the database can bear every caller at once is for the caller to decide.
 *
 * @retval RINGMC_ETIMEOUT Also if someone else still held the lease at the deadline.
 */
RINGMC_API ringmc_status ringmc_fetch(const ringmc_fetcher *fetcher, const void *key,
                                      size_t key_len, void *data, ringmc_item **item,
                                      ringmc_error *error);

/**
 * For writers in other processes: keep the fills of `key` that are under way from storing their
 * values, and forget that there was no such thing. Call it after changing the source of the data,
 * and BEFORE the delete, invalidate or set. It costs a request for each replica, and leaves the
 * item alone.
 *
 * A fill that was storing at that moment removes its value again, a round trip later. A fill by
 * release 1.0 is not stopped. RINGMC_OK also if there was nothing to cancel.
 */
RINGMC_API ringmc_status ringmc_cancel_fill(ringmc_client *client, const void *key, size_t key_len,
                                            ringmc_error *error);

/**
 * The same as an entry, which is a delete of another key: RINGMC_MISS if there was nothing to
 * cancel. Entries for different keys keep no order, so write `key` in a later batch.
 */
RINGMC_API ringmc_entry *ringmc_batch_add_cancel_fill(ringmc_batch *batch, const void *key,
                                                      size_t key_len);

#ifdef __cplusplus
}
#endif

#endif
