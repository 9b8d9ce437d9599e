/* A local address that no other program takes, even while nothing listens there. */
#ifndef TOOLS_POOL_ENDPOINT_H
#define TOOLS_POOL_ENDPOINT_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/un.h>

struct endpoint {
    char address[128]; /* as in a server list: "127.0.0.1:40001", "[::1]:40001" or a path */
    const char *host;  /* "127.0.0.1", "::1", or NULL for a unix socket */
    uint16_t port;
    int reservation;
    socklen_t length;
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
        struct sockaddr_un local;
    } socket;
};

/* Reserve a free loopback port. Connections are refused until something listens. Sets errno. */
bool endpoint_reserve(struct endpoint *endpoint, bool ipv6);

/* Use a unix socket's path, in a folder of the caller's own. Sets errno. */
bool endpoint_at_path(struct endpoint *endpoint, const char *path);

/* Give the port back, or remove the socket's file. */
void endpoint_release(struct endpoint *endpoint);

/* Each returns a blocking, close-on-exec socket, or -1 and sets errno. */
int endpoint_listen(const struct endpoint *endpoint);
int endpoint_connect(const struct endpoint *endpoint);

#endif
