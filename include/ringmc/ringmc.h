/*
 * ringmc, a client for sharded memcached. This header includes all but the adapters, and declares
 * the calls for one key.
 *
 * Each call here runs a batch of one entry and blocks for the client's `deadline` at most. For
 * group keys, absolute lifetimes or a deadline of your own, use a batch.
 *
 * A key has 1 to 250 bytes, counting the namespace, and no space, CR, LF or NUL. With the
 * `binary-keys` option, a key may have those too, if it has 186 bytes at most or the protocol is
 * binary. `ttl_s` is seconds from now, also past 30 days; 0 is no limit. Pointers are borrowed for
 * the call.
 */
#ifndef RINGMC_RINGMC_H
#define RINGMC_RINGMC_H

#include <ringmc/balancer.h>
#include <ringmc/batch.h>
#include <ringmc/channel.h>
#include <ringmc/client.h>
#include <ringmc/diff.h>
#include <ringmc/fetcher.h>
#include <ringmc/item.h>
#include <ringmc/listing.h>
#include <ringmc/metrics.h>
#include <ringmc/ring.h>
#include <ringmc/trace.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * Read an item. On RINGMC_OK the caller releases `*item` with ringmc_item_free(); on RINGMC_MISS
 * or a failure `*item` is NULL.
 */
RINGMC_API ringmc_status ringmc_get(ringmc_client *client, const void *key, size_t key_len,
                                    ringmc_item **item, ringmc_error *error);

/** As ringmc_get(), with the CAS value. */
RINGMC_API ringmc_status ringmc_gets(ringmc_client *client, const void *key, size_t key_len,
                                     ringmc_item **item, ringmc_error *error);

/** As ringmc_get(), and give the item a new lifetime. */
RINGMC_API ringmc_status ringmc_gat(ringmc_client *client, const void *key, size_t key_len,
                                    uint32_t ttl_s, ringmc_item **item, ringmc_error *error);

/** As ringmc_gets(), and give the item a new lifetime. */
RINGMC_API ringmc_status ringmc_gats(ringmc_client *client, const void *key, size_t key_len,
                                     uint32_t ttl_s, ringmc_item **item, ringmc_error *error);

/**
 * Store an item. If the server finds it too big (RINGMC_ETOOBIG), it drops the old one too, as it
 * does for any store with a binary key.
 */
RINGMC_API ringmc_status ringmc_set(ringmc_client *client, const void *key, size_t key_len,
                                    const void *value, size_t value_len, uint32_t ttl_s,
                                    uint32_t flags, ringmc_error *error);

/** Store an item if the key is absent, else RINGMC_NOT_STORED. Never sent twice. */
RINGMC_API ringmc_status ringmc_add(ringmc_client *client, const void *key, size_t key_len,
                                    const void *value, size_t value_len, uint32_t ttl_s,
                                    uint32_t flags, ringmc_error *error);

/** Store an item if the key is present, else RINGMC_NOT_STORED. */
RINGMC_API ringmc_status ringmc_replace(ringmc_client *client, const void *key, size_t key_len,
                                        const void *value, size_t value_len, uint32_t ttl_s,
                                        uint32_t flags, ringmc_error *error);

/** Store an item if it still has `cas`, else RINGMC_CHANGED or RINGMC_MISS. Never sent twice. */
RINGMC_API ringmc_status ringmc_cas(ringmc_client *client, const void *key, size_t key_len,
                                    const void *value, size_t value_len, uint32_t ttl_s,
                                    uint32_t flags, uint64_t cas, ringmc_error *error);

/**
 * Add bytes after an item's value. RINGMC_NOT_STORED if the key is absent or the value would
 * outgrow the server's limit. Never sent twice.
 */
RINGMC_API ringmc_status ringmc_append(ringmc_client *client, const void *key, size_t key_len,
                                       const void *value, size_t value_len, ringmc_error *error);

/** As ringmc_append(), before the value. */
RINGMC_API ringmc_status ringmc_prepend(ringmc_client *client, const void *key, size_t key_len,
                                        const void *value, size_t value_len, ringmc_error *error);

/**
 * Add to a decimal counter, wrapping at 2^64, and give its new value if `counter` is not NULL.
 * RINGMC_MISS if the key is absent. Never sent twice.
 */
RINGMC_API ringmc_status ringmc_incr(ringmc_client *client, const void *key, size_t key_len,
                                     uint64_t delta, uint64_t *counter, ringmc_error *error);

/** As ringmc_incr(), down to 0. Later reads may show a number that shrank padded with spaces. */
RINGMC_API ringmc_status ringmc_decr(ringmc_client *client, const void *key, size_t key_len,
                                     uint64_t delta, uint64_t *counter, ringmc_error *error);

/** Remove an item; RINGMC_MISS if there was none. */
RINGMC_API ringmc_status ringmc_delete(ringmc_client *client, const void *key, size_t key_len,
                                       ringmc_error *error);

/** Give an item a new lifetime; RINGMC_MISS if there is none. */
RINGMC_API ringmc_status ringmc_touch(ringmc_client *client, const void *key, size_t key_len,
                                      uint32_t ttl_s, ringmc_error *error);

/**
 * As ringmc_gets(), with the item's remaining lifetime, last access and staleness.
 *
 * @retval RINGMC_ENOTSUP The server is older than 1.6.10, or a proxy.
 */
RINGMC_API ringmc_status ringmc_inspect(ringmc_client *client, const void *key, size_t key_len,
                                        ringmc_item **item, ringmc_error *error);

/**
 * Mark an item stale and change its CAS value. Plain reads still get it; ringmc_inspect() and a
 * fetcher that serves stale items see the mark. A `ttl_s` of 0 keeps its lifetime.
 *
 * @retval RINGMC_ENOTSUP The server is older than 1.6.10, or a proxy.
 */
RINGMC_API ringmc_status ringmc_invalidate(ringmc_client *client, const void *key, size_t key_len,
                                           uint32_t ttl_s, ringmc_error *error);

#ifdef __cplusplus
}
#endif

#endif
