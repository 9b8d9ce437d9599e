#include "net/resolver_sockets.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

static bool is_refused(const void *data)
{
    const bool *hands_off = data;
    if (*hands_off) {
        errno = EBADF;
    }
    return *hands_off;
}

static ares_socket_t open_socket(int family, int type, int protocol, void *data)
{
    return is_refused(data) ? -1 : socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
}

static int close_socket(ares_socket_t fd, void *data)
{
    return is_refused(data) ? -1 : close(fd);
}

static int connect_socket(ares_socket_t fd, const struct sockaddr *address, ares_socklen_t length,
                          void *data)
{
    return is_refused(data) ? -1 : connect(fd, address, length);
}

static ares_ssize_t receive(ares_socket_t fd, void *bytes, size_t size, int flags,
                            struct sockaddr *sender, ares_socklen_t *sender_length, void *data)
{
    return is_refused(data) ? -1 : recvfrom(fd, bytes, size, flags, sender, sender_length);
}

static ares_ssize_t send_parts(ares_socket_t fd, const struct iovec *parts, int count, void *data)
{
    const union {
        const struct iovec *given;
        struct iovec *wanted; /* a msghdr has no const */
    } same = {parts};
    const struct msghdr message = {.msg_iov = same.wanted, .msg_iovlen = (size_t)count};
    return is_refused(data) ? -1 : sendmsg(fd, &message, MSG_NOSIGNAL);
}

void ringmc_resolver_use_safe_sockets(ares_channel channel, bool *hands_off)
{
    static const struct ares_socket_functions functions = {open_socket, close_socket,
                                                           connect_socket, receive, send_parts};
    ares_set_socket_functions(channel, &functions, hands_off);
}
