#include "net/socket.h"

#include "base/clock.h"
#include "base/hash.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool parse_path(const char *path, struct ringmc_address *address)
{
    const size_t size = strlen(path) + 1;
    if (size > sizeof address->path.sun_path) {
        return false;
    }
    address->path.sun_family = AF_UNIX;
    memcpy(address->path.sun_path, path, size);
    address->length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + size);
    return true;
}

static uint32_t parse_zone(const char *zone)
{
    const uint32_t index = if_nametoindex(zone);
    return index > 0 ? index : (uint32_t)strtoul(zone, NULL, 10);
}

static bool parse_ipv6(const char *host, uint16_t port, struct ringmc_address *address)
{
    char digits[INET6_ADDRSTRLEN] = "";
    const size_t length = strcspn(host, "%");
    if (length >= sizeof digits) {
        return false;
    }
    memcpy(digits, host, length);
    address->ipv6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
    address->length = sizeof address->ipv6;
    if (inet_pton(AF_INET6, digits, &address->ipv6.sin6_addr) != 1) {
        return false;
    }
    address->ipv6.sin6_scope_id = host[length] == '%' ? parse_zone(host + length + 1) : 0;
    return true;
}

bool ringmc_address_parse(const char *host, uint16_t port, struct ringmc_address *address)
{
    if (port == 0) {
        return parse_path(host, address);
    }
    address->ipv4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
    address->length = sizeof address->ipv4;
    return inet_pton(AF_INET, host, &address->ipv4.sin_addr) == 1 ||
           parse_ipv6(host, port, address);
}

bool ringmc_address_equals(const struct ringmc_address *a, const struct ringmc_address *b)
{
    return a->length == b->length && memcmp(&a->any, &b->any, a->length) == 0;
}

uint64_t ringmc_address_hash(const struct ringmc_address *address)
{
    return ringmc_hash_bytes((const char *)&address->any, address->length) | 1;
}

struct ringmc_ip ringmc_address_ip(const struct ringmc_address *address)
{
    struct ringmc_ip ip = {""};
    const bool is_ipv4 = address->any.sa_family == AF_INET;
    const void *bytes = is_ipv4 ? (const void *)&address->ipv4.sin_addr : &address->ipv6.sin6_addr;
    (void)inet_ntop(address->any.sa_family, bytes, ip.text, sizeof ip.text);
    return ip;
}

static void set_option(int fd, int level, int name, int value)
{
    (void)setsockopt(fd, level, name, &value, sizeof value);
}

/* A peer that has gone is given up after twice the time. */
static void keep_alive(int fd, int64_t keepalive)
{
    enum {
        PROBES = 3
    };
    const int idle_s = (int)((keepalive + RINGMC_SECOND - 1) / RINGMC_SECOND);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, idle_s);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, (idle_s + PROBES - 1) / PROBES);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
}

int ringmc_socket_connect(const struct ringmc_address *address, int64_t keepalive)
{
    const int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        return -errno;
    }
    if (address->any.sa_family != AF_UNIX) {
        set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        if (keepalive > 0) {
            keep_alive(fd, keepalive);
        }
    }
    if (connect(fd, &address->any, address->length) != 0 && errno != EINPROGRESS &&
        errno != EINTR) {
        const int code = errno;
        (void)close(fd);
        return -code;
    }
    return fd;
}

uint64_t ringmc_socket_identity(int fd)
{
    uint64_t cookie = 0;
    socklen_t size = sizeof cookie;
    return getsockopt(fd, SOL_SOCKET, SO_COOKIE, &cookie, &size) == 0 ? cookie : 0;
}

int ringmc_socket_progress(int fd)
{
    struct pollfd writable = {.fd = fd, .events = POLLOUT};
    if (poll(&writable, 1, 0) != 1) {
        return EINPROGRESS;
    }
    int code = 0;
    socklen_t size = sizeof code;
    if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &code, &size) != 0) {
        return errno;
    }
    /* Connected, then closed at once: the first read or write will say so. */
    return code == ECONNRESET || code == EPIPE ? 0 : code;
}

bool ringmc_errno_is_local(int code)
{
    return code == EMFILE || code == ENFILE || code == ENOBUFS || code == ENOMEM ||
           code == EADDRNOTAVAIL;
}

/* After a signal the caller looks at its clock and comes back, as after any empty result. */
static ssize_t count_or_errno(ssize_t result)
{
    return result >= 0 ? result : -(errno == EINTR ? EAGAIN : errno);
}

ssize_t ringmc_socket_send(int fd, struct iovec *parts, size_t count)
{
    const int flags = MSG_DONTWAIT | MSG_NOSIGNAL;
    if (count == 1) {
        return count_or_errno(send(fd, parts->iov_base, parts->iov_len, flags));
    }
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = count};
    return count_or_errno(sendmsg(fd, &message, flags));
}

static ssize_t receive(int fd, struct iovec *parts, size_t count, int flags)
{
    if (count == 1) {
        return count_or_errno(recv(fd, parts->iov_base, parts->iov_len, flags));
    }
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = count};
    return count_or_errno(recvmsg(fd, &message, flags));
}

ssize_t ringmc_socket_receive(int fd, struct iovec *parts, size_t count)
{
    return receive(fd, parts, count, MSG_DONTWAIT);
}

bool ringmc_socket_allow_waiting(int fd)
{
    const struct timeval slice = {.tv_usec = RINGMC_READ_SLICE};
    return setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &slice, sizeof slice) == 0 &&
           fcntl(fd, F_SETFL, 0) == 0;
}

ssize_t ringmc_socket_await(int fd, struct iovec *parts, size_t count)
{
    return receive(fd, parts, count, 0);
}

bool ringmc_socket_is_quiet(int fd)
{
    char byte = 0;
    return count_or_errno(recv(fd, &byte, 1, MSG_DONTWAIT | MSG_PEEK)) == -EAGAIN;
}

size_t ringmc_socket_backlog(int fd)
{
    int count = 0;
    /* The same as SIOCOUTQ, which needs the kernel's headers. */
    return ioctl(fd, TIOCOUTQ, &count) == 0 && count > 0 ? (size_t)count : 0;
}

int ringmc_socket_poll(struct pollfd *descriptors, size_t count, int wait_ms)
{
    const int ready = poll(descriptors, count, wait_ms);
    return ready >= 0 ? ready : errno == EINTR ? 0 : -errno;
}

void ringmc_socket_finish(int fd)
{
    (void)shutdown(fd, SHUT_WR);
}

enum ringmc_io ringmc_socket_drain(int fd)
{
    enum {
        MOST_READS = 256
    };
    char bytes[8192];
    struct iovec part = {bytes, sizeof bytes};
    for (size_t reads = 0; reads < MOST_READS; reads++) {
        const ssize_t count = ringmc_socket_receive(fd, &part, 1);
        if (count == -EAGAIN) {
            return reads > 0 ? RINGMC_IO_DONE : RINGMC_IO_WAIT;
        }
        if (count <= 0) {
            return RINGMC_IO_CLOSED;
        }
    }
    return RINGMC_IO_DONE;
}

void ringmc_socket_close(int fd)
{
    (void)close(fd);
}

void ringmc_socket_abort(int fd)
{
    /* The linger acts at the last close only, and a forked child may be holding the socket. */
    const struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    const struct linger reset = {.l_onoff = 1, .l_linger = 0};
    (void)setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    (void)connect(fd, &nowhere, sizeof nowhere);
    (void)close(fd);
}
