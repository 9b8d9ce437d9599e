/* A stub name server on loopback, over UDP and TCP. It runs in threads of the test. */
#ifndef INTEGRATION_NAMES_NAME_SERVER_H
#define INTEGRATION_NAMES_NAME_SERVER_H

#include <stdbool.h>
#include <stddef.h>

struct name_server;

/* It knows no name at first, and says so. */
struct name_server *name_server_start(bool ipv6);
void name_server_stop(struct name_server *server);

/* For the `nameserver` option. */
const char *name_server_address(const struct name_server *server);

/*
 * `ips` are IPv4 or IPv6 addresses, as in ARGS("127.0.0.1", "::1"), or NULL to forget the name.
 * "TARGET PORT" is an SRV record, and "SERVFAIL" fails every query for the name.
 */
void name_server_set(struct name_server *server, const char *name, const char *const *ips);

enum name_fault {
    NAMES_ANSWERED,
    NAMES_IGNORED,
    NAMES_FIRST_LOST, /* the next query of each type */
    NAMES_IPV6_IGNORED,
    NAMES_IPV4_FAILS,
    NAMES_IPV6_FAILS,
    NAMES_ALL_FAIL,
    NAMES_TRUNCATED, /* over UDP, so that the client turns to TCP */
    NAMES_GARBLED
};

void name_server_fault(struct name_server *server, enum name_fault fault);

size_t name_server_queries(struct name_server *server);

#endif
