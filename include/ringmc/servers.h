/* Server lists. */
#ifndef RINGMC_SERVERS_H
#define RINGMC_SERVERS_H

#include <ringmc/common.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RINGMC_MAX_SERVERS 10000

/** A parsed list. It never changes, and owns the strings that it gives out. */
typedef struct ringmc_servers ringmc_servers;

RINGMC_API ringmc_status ringmc_servers_parse(const char *text, size_t text_len,
                                              const ringmc_allocator *allocator,
                                              ringmc_servers **servers, ringmc_error *error);

RINGMC_API ringmc_status ringmc_servers_load(const char *path, const ringmc_allocator *allocator,
                                             ringmc_servers **servers, ringmc_error *error);

RINGMC_API void ringmc_servers_free(ringmc_servers *servers);

RINGMC_API size_t ringmc_servers_count(const ringmc_servers *servers);

/** "host:port", "[ipv6]:port" or a socket's path. */
RINGMC_API const char *ringmc_servers_address(const ringmc_servers *servers, size_t index);

/** The host as it was spelled, without brackets, or a socket's path. */
RINGMC_API const char *ringmc_servers_host(const ringmc_servers *servers, size_t index);

/** 0 for a unix socket. */
RINGMC_API uint16_t ringmc_servers_port(const ringmc_servers *servers, size_t index);

RINGMC_API uint32_t ringmc_servers_weight(const ringmc_servers *servers, size_t index);

/** The node name, or NULL. */
RINGMC_API const char *ringmc_servers_name(const ringmc_servers *servers, size_t index);

/** The list as text that parses to the same list, for ringmc_client_new(). */
RINGMC_API const char *ringmc_servers_text(const ringmc_servers *servers);

#ifdef __cplusplus
}
#endif

#endif
