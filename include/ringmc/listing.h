/* The keys that a server holds, for tools and migrations. */
#ifndef RINGMC_LISTING_H
#define RINGMC_LISTING_H

#include <ringmc/client.h>

#ifdef __cplusplus
extern "C" {
#endif

/** One item. It lasts for the callback. The library may add fields at the end. */
typedef struct ringmc_key_info {
    const char *key; /**< Without the namespace. A NUL follows it, and may be in it. */
    size_t key_len;
    int64_t expiry;      /**< A Unix time, or 0 for none. */
    int64_t last_access; /**< A Unix time. */
    size_t size;         /**< Of the whole item in the server's memory. */
} ringmc_key_info;

/** Return false to stop. It may use the client, but should be quick: the server's crawler waits. */
typedef bool ringmc_key_fn(void *data, const ringmc_key_info *info);

/**
 * Pass each key in the client's namespace on server `index` to `visit`, as it arrives. It blocks,
 * for as long as keys keep coming: `deadline` limits only the wait for another crawl to end. A
 * crawler can be silent for seconds, and a silence past `timeout` ejects the server as any other
 * does, so give listings a patient client of their own. Before memcached 1.6.9, keys that are being
 * read may be missed. What ringmc stores for the shared journal, repairs and fills is left out.
 *
 * @retval RINGMC_ECANCELED `visit` stopped it.
 * @retval RINGMC_ENOTSUP   A proxy, the binary protocol, or a server that forbids listings.
 * @retval RINGMC_EDOWN     The server failed, perhaps after some of its keys.
 * @retval RINGMC_EINVAL    There is no such server, or `visit` is NULL.
 * @retval RINGMC_EBUSY     The server's crawler stayed busy.
 */
RINGMC_API ringmc_status ringmc_client_list_keys(ringmc_client *client, size_t index,
                                                 ringmc_key_fn *visit, void *data,
                                                 ringmc_error *error);

#ifdef __cplusplus
}
#endif

#endif
