/* Server lists: reading them from text or a file, and what they hold. */
#ifndef RINGMC_SERVERS_H
#define RINGMC_SERVERS_H

#include <ringmc/common.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The most servers in one list. */
#define RINGMC_MAX_SERVERS 10000

/**
 * A parsed list of one server or more, numbered from 0 in the order they were written. It never
 * changes, so any number of threads may read it.
 *
 * The strings that it gives out last until it is freed. They are UTF-8 without control characters.
 * For an `index` past the last server, the calls below return NULL or 0.
 */
typedef struct ringmc_servers ringmc_servers;

/**
 * Parse a list such as "cache1:11211:2, cache2, /run/memcached.sock"; docs/server-lists.md has
 * every spelling. `text` is borrowed, needs no NUL, and has 16 MiB at most. No name is resolved.
 *
 * On RINGMC_OK the caller releases `*servers` with ringmc_servers_free(); otherwise it is NULL.
 *
 * @retval RINGMC_EINVAL The list is empty, over a limit or not understood. The message has the
 *                       line, the entry and the cause, but never a URL's password.
 * @retval RINGMC_ENOMEM
 */
RINGMC_API ringmc_status ringmc_servers_parse(const char *text, size_t text_len,
                                              const ringmc_allocator *allocator,
                                              ringmc_servers **servers, ringmc_error *error);

/**
 * As ringmc_servers_parse(), on the file or pipe at `path`. Blocks until that is read.
 *
 * @retval RINGMC_EINVAL Also if the file cannot be read. The message starts with `path`.
 */
RINGMC_API ringmc_status ringmc_servers_load(const char *path, const ringmc_allocator *allocator,
                                             ringmc_servers **servers, ringmc_error *error);

/** Accepts NULL. */
RINGMC_API void ringmc_servers_free(ringmc_servers *servers);

RINGMC_API size_t ringmc_servers_count(const ringmc_servers *servers);

/** "host:port", "[ipv6]:port" or a socket's path. No two servers have the same. */
RINGMC_API const char *ringmc_servers_address(const ringmc_servers *servers, size_t index);

/** The host as it was spelled, without brackets, or a socket's path. */
RINGMC_API const char *ringmc_servers_host(const ringmc_servers *servers, size_t index);

/** 11211 if none was given; 0 for a unix socket. */
RINGMC_API uint16_t ringmc_servers_port(const ringmc_servers *servers, size_t index);

/** At least 1. */
RINGMC_API uint32_t ringmc_servers_weight(const ringmc_servers *servers, size_t index);

/** The node name, or NULL. No two servers have the same. */
RINGMC_API const char *ringmc_servers_name(const ringmc_servers *servers, size_t index);

/**
 * Whether the entry is "dns+NAME:PORT" or "dnssrv+NAME", which is then its address; the host is
 * NAME, and the port of the second is 0. A client looks up the servers that it stands for, and
 * ringmc_client_copy_servers() gives them. A ring cannot be built of it.
 */
RINGMC_API bool ringmc_servers_is_service(const ringmc_servers *servers, size_t index);

/** The list as one line of text that parses to the same list, for ringmc_client_new(). */
RINGMC_API const char *ringmc_servers_text(const ringmc_servers *servers);

#ifdef __cplusplus
}
#endif

#endif
