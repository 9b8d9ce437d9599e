/*
 * A port is reserved by a socket that is bound to it and never listens. The kernel then gives the
 * port to nobody who asks for a free one, but a server that names it with SO_REUSEADDR gets it.
 */
#include "pool/endpoint.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static int open_socket(const struct endpoint *endpoint)
{
    return socket(endpoint->socket.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
}

static bool allow_reuse(int fd)
{
    const int on = 1;
    return setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0;
}

static int close_keeping_errno(int fd)
{
    const int error = errno;
    close(fd);
    errno = error;
    return -1;
}

bool endpoint_reserve(struct endpoint *endpoint, bool ipv6)
{
    *endpoint = (struct endpoint){.host = ipv6 ? "::1" : "127.0.0.1", .reservation = -1};
    if (ipv6) {
        endpoint->socket.ipv6 =
            (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
        endpoint->length = sizeof endpoint->socket.ipv6;
    } else {
        endpoint->socket.ipv4 =
            (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        endpoint->length = sizeof endpoint->socket.ipv4;
    }
    const int fd = open_socket(endpoint);
    if (fd < 0) {
        return false;
    }
    /* Reuse is allowed only after the bind, so that this cannot share another's reservation. */
    if (bind(fd, &endpoint->socket.any, endpoint->length) != 0 || !allow_reuse(fd) ||
        getsockname(fd, &endpoint->socket.any, &endpoint->length) != 0) {
        close_keeping_errno(fd);
        return false;
    }
    endpoint->reservation = fd;
    endpoint->port = ntohs(ipv6 ? endpoint->socket.ipv6.sin6_port : endpoint->socket.ipv4.sin_port);
    snprintf(endpoint->address, sizeof endpoint->address, ipv6 ? "[%s]:%d" : "%s:%d",
             endpoint->host, endpoint->port);
    return true;
}

bool endpoint_at_path(struct endpoint *endpoint, const char *path)
{
    *endpoint = (struct endpoint){.reservation = -1, .length = sizeof endpoint->socket.local};
    const size_t size = strlen(path) + 1;
    if (size > sizeof endpoint->socket.local.sun_path) {
        errno = ENAMETOOLONG;
        return false;
    }
    endpoint->socket.local.sun_family = AF_UNIX;
    memcpy(endpoint->socket.local.sun_path, path, size);
    memcpy(endpoint->address, path, size);
    return true;
}

void endpoint_release(struct endpoint *endpoint)
{
    if (endpoint->socket.any.sa_family == AF_UNIX) {
        unlink(endpoint->address);
    } else if (endpoint->port != 0) {
        close(endpoint->reservation);
    }
    *endpoint = (struct endpoint){.reservation = -1};
}

int endpoint_listen(const struct endpoint *endpoint)
{
    const int fd = open_socket(endpoint);
    if (fd >= 0 && (!allow_reuse(fd) || bind(fd, &endpoint->socket.any, endpoint->length) != 0 ||
                    listen(fd, SOMAXCONN) != 0)) {
        return close_keeping_errno(fd);
    }
    return fd;
}

int endpoint_connect(const struct endpoint *endpoint)
{
    const int fd = open_socket(endpoint);
    while (fd >= 0 && connect(fd, &endpoint->socket.any, endpoint->length) != 0) {
        if (errno != EINTR) {
            return close_keeping_errno(fd);
        }
    }
    return fd;
}
