/* The client: settings, the ring and the health of each server. */
#ifndef RINGMC_CLIENT_H
#define RINGMC_CLIENT_H

#include <ringmc/options.h>
#include <ringmc/servers.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * Any number of threads may use one client at once, and a forked child may go on using it. It
 * starts no thread, raises no signal and installs no handler. See docs/threads.md.
 */
typedef struct ringmc_client ringmc_client;

/**
 * Make a client for a server list such as "cache1:11211,cache2:11211". It does not block: each
 * connection is opened by the first request that needs it. With the `discover` option `servers` may
 * be NULL, and requests wait for the first list. So they do if it has a "dns+NAME:PORT" or
 * "dnssrv+NAME" entry.
 *
 * @retval RINGMC_EINVAL A bad list, an unusable TLS file, or options that do not fit together.
 */
RINGMC_API ringmc_status ringmc_client_new(const char *servers, const ringmc_options *options,
                                           ringmc_client **client, ringmc_error *error);

/**
 * Close all connections. No call may be under way, and its batches, channels, fetchers and metrics
 * must have been freed. Accepts NULL.
 */
RINGMC_API void ringmc_client_free(ringmc_client *client);

/**
 * Change the server list, from any thread. It sends nothing. Servers that stay keep their
 * connections and health.
 *
 * `previous` replaces the last one: NULL, or the list that the pool was filled under. A key that
 * has moved is then fetched from its old server on a miss, and deleted there on a write. Keep it
 * for as long as those items live. On a failure nothing changes, nor if both lists are the same as
 * before.
 *
 * Lists with a dns+ or dnssrv+ entry take effect once it has been looked up; until then the old
 * ones serve.
 */
RINGMC_API ringmc_status ringmc_client_set_servers(ringmc_client *client, const char *servers,
                                                   const char *previous, ringmc_error *error);

/**
 * Poll the `discover` endpoint, or look up the dns+ and dnssrv+ entries, now, and block until that
 * has succeeded or failed. Requests do not need this. The calls that read the list do, as they give
 * RINGMC_EDOWN until there is one.
 */
RINGMC_API ringmc_status ringmc_client_discover(ringmc_client *client, ringmc_error *error);

/**
 * Probe ejected servers, delete what changed while they were out, and readmit them. Requests do
 * this as they go. Call it when the program makes none for a while, and before it exits: what is
 * still to be deleted is lost with the client, and other processes could then read it.
 *
 * It blocks until every server is up and clean, for `wait_ms` at most, and probes without the
 * back-off meanwhile. With 0 it does what is due and does not wait, as suits a timer.
 *
 * @retval RINGMC_ETIMEOUT A server is still out or not yet clean; the message names it.
 */
RINGMC_API ringmc_status ringmc_client_upkeep(ringmc_client *client, uint32_t wait_ms,
                                              ringmc_error *error);

/**
 * For a caller that has just got RINGMC_EDOWN from the server at `address`: probe it now, whatever
 * its back-off, and wait for the outcome. RINGMC_OK says that the server is up.
 *
 * It waits for `wait_ms` at most, or for six of a distant server's round trips. After a wait in
 * vain it does not wait for fifty times as long, so that a frozen server does not stall every
 * caller.
 *
 * @retval RINGMC_EDOWN    It has refused again; the message has the cause.
 * @retval RINGMC_ETIMEOUT It was silent when it last failed, and is not back yet.
 * @retval RINGMC_EINVAL   No server of the client has this address.
 */
RINGMC_API ringmc_status ringmc_client_probe(ringmc_client *client, const char *address,
                                             uint32_t wait_ms, ringmc_error *error);

/**
 * Close the connections that blocking calls have left idle; later calls make new ones. What the
 * client knows of its servers stays.
 */
RINGMC_API void ringmc_client_disconnect(ringmc_client *client);

/** A copy of the client's server list, which the caller frees. */
RINGMC_API ringmc_status ringmc_client_copy_servers(ringmc_client *client, ringmc_servers **servers,
                                                    ringmc_error *error);

/**
 * The position in the list of the server that owns `key` while all are up. Sends nothing.
 *
 * @retval RINGMC_EKEY A request for this key would be refused.
 */
RINGMC_API ringmc_status ringmc_client_route(ringmc_client *client, const void *key, size_t key_len,
                                             size_t *index, ringmc_error *error);

#ifdef __cplusplus
}
#endif

#endif
