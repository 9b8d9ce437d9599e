/* Making, setting up, polling and closing sockets, as the library sees it. */
#include "world/seam_sockets.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

SIM_SEAM(socket);
SIM_SEAM(close);
SIM_SEAM(shutdown);
SIM_SEAM(getsockopt);
SIM_SEAM(setsockopt);
SIM_SEAM(fcntl);
SIM_SEAM(ioctl);
SIM_SEAM(poll);

/* glibc declares the address as a union of pointers, and has two names for fcntl(). */
int sim_seam_connect(int fd, const struct sockaddr *address,
                     socklen_t length) __asm__("__wrap_connect");
int sim_seam_fcntl64(int fd, int command, ...) __asm__("__wrap_fcntl64")
    __attribute__((alias("__wrap_fcntl")));

int sim_seam_socket(int family, int type, int protocol)
{
    (void)family;
    (void)protocol;
    sim_before_call();
    struct sim_socket *socket = sim_socket_open();
    if (socket) {
        socket->is_blocking = (type & SOCK_NONBLOCK) == 0;
    }
    return (int)sim_end_call(socket ? socket->fd : -EMFILE);
}

static int start_connecting(struct sim_socket *socket, const struct sockaddr *address)
{
    /* It resets the connection at once, where the close that follows would do so anyway. */
    if (address->sa_family == AF_UNSPEC) {
        socket->resets_on_close = true;
        return 0;
    }
    if (socket->conn || socket->is_blocking) {
        sim_fail("connect() of descriptor %d, which is connected or would block", socket->fd);
    }
    if (address->sa_family != AF_INET) {
        return address->sa_family == AF_UNIX ? -ENOENT : -ENETUNREACH;
    }
    struct sockaddr_in ipv4;
    memcpy(&ipv4, address, sizeof ipv4);
    const uint32_t index = ntohl(ipv4.sin_addr.s_addr) - SIM_FIRST_IP;
    if (index >= sim_world.server_count) {
        return -ENETUNREACH;
    }
    if (ntohs(ipv4.sin_port) != SIM_PORT) {
        return -ECONNREFUSED;
    }
    sim_conn_open(socket, sim_world.servers[index]);
    return -EINPROGRESS;
}

int sim_seam_connect(int fd, const struct sockaddr *address, socklen_t length)
{
    (void)length;
    return (int)sim_end_call(start_connecting(sim_begin_call(fd, "connect"), address));
}

int sim_seam_close(int fd)
{
    struct sim_socket *socket = sim_begin_call(fd, "close");
    if (socket->conn) {
        sim_conn_close_client(socket->conn, socket->resets_on_close ? SIM_RST : SIM_FIN);
    }
    sim_socket_free(socket);
    return (int)sim_end_call(0);
}

int sim_seam_shutdown(int fd, int how)
{
    struct sim_conn *conn = sim_begin_call(fd, "shutdown")->conn;
    if (how != SHUT_WR) {
        sim_fail("shutdown(%d) is not simulated", how);
    }
    if (!conn || conn->is_broken) {
        return (int)sim_end_call(-ENOTCONN);
    }
    SIM_TRACE("c%" PRIu64 " is half closed by the client", conn->id);
    if (conn->server_end == SIM_END_CONNECTING) {
        sim_conn_fail_handshake(conn, ECONNRESET);
    } else {
        sim_conn_use(conn);
        sim_pipe_end(&conn->up, SIM_FIN);
        sim_conn_update_socket(conn);
    }
    return (int)sim_end_call(0);
}

int sim_seam_getsockopt(int fd, int level, int name, void *value, socklen_t *length)
{
    struct sim_conn *conn = sim_begin_call(fd, "getsockopt")->conn;
    if (level == SOL_SOCKET && name == SO_COOKIE && *length == sizeof(uint64_t)) {
        *(uint64_t *)value = conn ? conn->id : 0;
        return (int)sim_end_call(0);
    }
    if (level != SOL_SOCKET || name != SO_ERROR || *length != sizeof(int)) {
        sim_fail("getsockopt(%d, %d) is not simulated", level, name);
    }
    *(int *)value = conn ? sim_conn_take_error(conn) : 0;
    return (int)sim_end_call(0);
}

/* The simulated firewall forgets a connection whether or not it is kept alive. */
static bool has_no_effect(int level, int name)
{
    return level == SOL_SOCKET
               ? name == SO_KEEPALIVE
               : level == IPPROTO_TCP && (name == TCP_NODELAY || name == TCP_KEEPIDLE ||
                                          name == TCP_KEEPINTVL || name == TCP_KEEPCNT);
}

int sim_seam_setsockopt(int fd, int level, int name, const void *value, socklen_t length)
{
    struct sim_socket *socket = sim_begin_call(fd, "setsockopt");
    if (level == SOL_SOCKET && name == SO_RCVTIMEO && length == sizeof(struct timeval)) {
        const struct timeval *timeout = value;
        socket->receive_timeout = timeout->tv_sec * SIM_SECOND + timeout->tv_usec;
    } else if (level == SOL_SOCKET && name == SO_LINGER && length == sizeof(struct linger)) {
        const struct linger *linger = value;
        socket->resets_on_close = linger->l_onoff && linger->l_linger == 0;
    } else if (!has_no_effect(level, name)) {
        sim_fail("setsockopt(%d, %d) is not simulated", level, name);
    }
    return (int)sim_end_call(0);
}

int sim_seam_fcntl(int fd, int command, ...)
{
    struct sim_socket *socket = sim_begin_call(fd, "fcntl");
    if (command != F_SETFL) {
        sim_fail("fcntl(%d) is not simulated", command);
    }
    va_list arguments;
    va_start(arguments, command);
    socket->is_blocking = (va_arg(arguments, int) & O_NONBLOCK) == 0;
    va_end(arguments);
    return (int)sim_end_call(0);
}

/* A FIN counts as a byte. */
static int unacknowledged(const struct sim_pipe *pipe)
{
    return (int)(pipe->written - pipe->acked) + (pipe->ending == SIM_FIN && !pipe->has_fin_arrived);
}

int sim_seam_ioctl(int fd, unsigned long request, ...)
{
    const struct sim_conn *conn = sim_begin_call(fd, "ioctl")->conn;
    if (request != SIOCOUTQ) {
        sim_fail("ioctl(%#lx) is not simulated", request);
    }
    va_list arguments;
    va_start(arguments, request);
    *va_arg(arguments, int *) = conn ? unacknowledged(&conn->up) : 0;
    va_end(arguments);
    return (int)sim_end_call(0);
}

int sim_seam_poll(struct pollfd *entries, nfds_t count, int timeout_ms)
{
    sim_before_call();
    const int64_t until = timeout_ms < 0 ? SIM_NEVER : sim_world.now + timeout_ms * SIM_MS;
    return (int)sim_end_call(sim_poll_until(entries, count, until));
}
