#include "net/resolver_sockets.h"

#include <arpa/nameser.h>
#include <errno.h>
#include <net/if.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

/* Where a reply's header has its code. */
enum {
    CODE_AT = 3,
    CODE_BITS = 0x0f
};

static bool is_refused(const struct ringmc_socket_rules *rules)
{
    if (rules->hands_off) {
        errno = EBADF;
    }
    return rules->hands_off;
}

static ares_socket_t open_socket(int family, int type, int protocol, void *rules)
{
    return is_refused(rules) ? -1 : socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
}

static int close_socket(ares_socket_t fd, void *rules)
{
    return is_refused(rules) ? -1 : close(fd);
}

static int connect_socket(ares_socket_t fd, const struct sockaddr *address, ares_socklen_t length,
                          void *rules)
{
    return is_refused(rules) ? -1 : connect(fd, address, length);
}

static void pass_failure(uint8_t *header)
{
    const int code = header[CODE_AT] & CODE_BITS;
    if (code == ns_r_servfail || code == ns_r_refused) {
        header[CODE_AT] = (uint8_t)((header[CODE_AT] & ~CODE_BITS) | ns_r_nxdomain);
    }
}

static ares_ssize_t receive(ares_socket_t fd, void *bytes, size_t size, int flags,
                            struct sockaddr *sender, ares_socklen_t *sender_length, void *data)
{
    const struct ringmc_socket_rules *rules = data;
    const ssize_t length =
        is_refused(rules) ? -1 : recvfrom(fd, bytes, size, flags, sender, sender_length);
    const bool is_datagram = sender != NULL;
    if (rules->passes_failures && is_datagram && length >= NS_HFIXEDSZ) {
        pass_failure(bytes);
    }
    return length;
}

#if ARES_VERSION >= 0x012200

static int set_option(ares_socket_t fd, ares_socket_opt_t option, const void *value,
                      ares_socklen_t size, void *rules)
{
    (void)fd;
    (void)option;
    (void)value;
    (void)size;
    (void)rules;
    errno = ENOSYS; /* c-ares then does without */
    return -1;
}

static int connect_plainly(ares_socket_t fd, const struct sockaddr *address, ares_socklen_t length,
                           unsigned flags, void *rules)
{
    (void)flags;
    return connect_socket(fd, address, length, rules);
}

/* There is an address only with TCP Fast Open, which set_option() has refused. */
static ares_ssize_t send_bytes(ares_socket_t fd, const void *bytes, size_t length, int flags,
                               const struct sockaddr *address, ares_socklen_t address_length,
                               void *rules)
{
    (void)address;
    (void)address_length;
    return is_refused(rules) ? -1 : send(fd, bytes, length, flags | MSG_NOSIGNAL);
}

/* Without it, c-ares does not put the addresses that this machine can reach first. */
static int own_address(ares_socket_t fd, struct sockaddr *address, ares_socklen_t *length,
                       void *rules)
{
    return is_refused(rules) ? -1 : getsockname(fd, address, length);
}

static unsigned interface_number(const char *name, void *rules)
{
    (void)rules;
    return if_nametoindex(name);
}

static const char *interface_name(unsigned number, char *name, size_t size, void *rules)
{
    (void)rules;
    return size < IF_NAMESIZE ? NULL : if_indextoname(number, name);
}

void ringmc_resolver_use_safe_sockets(ares_channel channel, struct ringmc_socket_rules *rules)
{
    static const struct ares_socket_functions_ex functions = {
        .version = 1,
        .flags = ARES_SOCKFUNC_FLAG_NONBLOCKING,
        .asocket = open_socket,
        .aclose = close_socket,
        .asetsockopt = set_option,
        .aconnect = connect_plainly,
        .arecvfrom = receive,
        .asendto = send_bytes,
        .agetsockname = own_address,
        .aif_nametoindex = interface_number,
        .aif_indextoname = interface_name,
    };
    (void)ares_set_socket_functions_ex(channel, &functions, rules);
}

#else

static ares_ssize_t send_parts(ares_socket_t fd, const struct iovec *parts, int count, void *rules)
{
    const union {
        const struct iovec *given;
        struct iovec *wanted; /* a msghdr has no const */
    } same = {parts};
    const struct msghdr message = {.msg_iov = same.wanted, .msg_iovlen = (size_t)count};
    return is_refused(rules) ? -1 : sendmsg(fd, &message, MSG_NOSIGNAL);
}

void ringmc_resolver_use_safe_sockets(ares_channel channel, struct ringmc_socket_rules *rules)
{
    static const struct ares_socket_functions functions = {open_socket, close_socket,
                                                           connect_socket, receive, send_parts};
    ares_set_socket_functions(channel, &functions, rules);
}

#endif
