/* Stream sockets. None of these calls raises SIGPIPE, and only await and poll block. */
#ifndef RINGMC_NET_SOCKET_H
#define RINGMC_NET_SOCKET_H

#include <netinet/in.h>
#include <poll.h>
#include <ringmc/common.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>

struct ringmc_address {
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
        struct sockaddr_un path;
    };
    socklen_t length;
};

/* An address in text; "" for none. */
struct ringmc_ip {
    char text[INET6_ADDRSTRLEN];
};

enum ringmc_io {
    RINGMC_IO_DONE,
    RINGMC_IO_WAIT,   /* nothing moved; call again when the descriptor is ready */
    RINGMC_IO_CLOSED, /* by the peer */
    RINGMC_IO_FAILED
};

/* An iovec has no const. */
static inline struct iovec ringmc_part_of(const char *bytes, size_t length)
{
    const union {
        const char *fixed;
        void *plain;
    } pointer = {bytes};
    return (struct iovec){pointer.plain, length};
}

/* True if `host` needs no name server: an IP address or, with port 0, a path. */
bool ringmc_address_parse(const char *host, uint16_t port, struct ringmc_address *address);

bool ringmc_address_equals(const struct ringmc_address *a, const struct ringmc_address *b);
uint64_t ringmc_address_hash(const struct ringmc_address *address);
struct ringmc_ip ringmc_address_ip(const struct ringmc_address *address);

/*
 * Start to connect, with TCP keepalive after that time unless it is 0. Returns the socket, which
 * turns writable when done, or -errno.
 */
int ringmc_socket_connect(const struct ringmc_address *address, int64_t keepalive);

/* A number that no other socket has had, or 0 if `fd` is none or the system does not tell. */
uint64_t ringmc_socket_identity(int fd);

/* In a forked child, which may have closed its descriptors and used their numbers again. */
static inline bool ringmc_socket_is_still(int fd, uint64_t identity)
{
    return identity != 0 && ringmc_socket_identity(fd) == identity;
}

/* 0 once connected, EINPROGRESS, or the errno of the failure. */
int ringmc_socket_progress(int fd);

/* Whether `code`, an errno, is this machine's shortage and no fault of the server. */
bool ringmc_errno_is_local(int code);

/* These two return a count of bytes, or -errno. */
ssize_t ringmc_socket_send(int fd, struct iovec *parts, size_t count);
ssize_t ringmc_socket_receive(int fd, struct iovec *parts, size_t count);

/* In microseconds. The kernel rounds it up to its ticks. */
enum {
    RINGMC_READ_SLICE = 10000
};

/* A receive that waits for a slice, once ringmc_socket_allow_waiting() has succeeded. */
bool ringmc_socket_allow_waiting(int fd);
ssize_t ringmc_socket_await(int fd, struct iovec *parts, size_t count);

/* Whether an idle socket has neither been closed nor sent anything. */
bool ringmc_socket_is_quiet(int fd);

/* Roughly how many bytes were written and have not yet reached the peer. */
size_t ringmc_socket_backlog(int fd);

/* poll(), which gives 0 after a signal, and -errno for a failure. With no descriptors it sleeps. */
int ringmc_socket_poll(struct pollfd *descriptors, size_t count, int wait_ms);

/* Tell the peer that nothing more will be sent. */
void ringmc_socket_finish(int fd);

/* Drop what has arrived: RINGMC_IO_WAIT if that is nothing, RINGMC_IO_CLOSED once it is all. */
enum ringmc_io ringmc_socket_drain(int fd);

/* Close it, though a forked process may keep it open. */
void ringmc_socket_close(int fd);

/* Close it for all who hold it, and keep the kernel from sending what it still has. */
void ringmc_socket_abort(int fd);

#endif
