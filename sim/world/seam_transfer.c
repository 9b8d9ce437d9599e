/* Sending and receiving, as the library sees it. */
#include "world/seam_sockets.h"

#include <inttypes.h>
#include <string.h>

SIM_SEAM(send);
SIM_SEAM(sendmsg);
SIM_SEAM(recv);
SIM_SEAM(recvmsg);

/* glibc declares the address as a union of pointers. */
ssize_t sim_seam_recvfrom(int fd, void *bytes, size_t size, int flags, struct sockaddr *sender,
                          socklen_t *sender_length) __asm__("__wrap_recvfrom");

/* 0 if the socket takes bytes now, or the errno. */
static int obstacle_to_sending(const struct sim_socket *socket, int flags)
{
    struct sim_conn *conn = socket->conn;
    if ((flags & MSG_NOSIGNAL) == 0 || (socket->is_blocking && (flags & MSG_DONTWAIT) == 0)) {
        sim_fail("a send on descriptor %d could raise SIGPIPE or block", socket->fd);
    }
    if (conn && conn->error != 0) {
        return sim_conn_take_error(conn);
    }
    if (!conn || conn->is_broken || conn->up.ending != SIM_OPEN) {
        return EPIPE;
    }
    return conn->server_end == SIM_END_CONNECTING || sim_pipe_room(&conn->up) == 0 ? EAGAIN : 0;
}

static size_t queue_bytes(struct sim_conn *conn, const void *bytes, size_t length)
{
    length = sim_smaller(length, sim_pipe_room(&conn->up));
    sim_pipe_write(&conn->up, bytes, length);
    return length;
}

static ssize_t send_queued(struct sim_conn *conn, size_t length)
{
    const struct sim_pipe *up = &conn->up;
    if (length > 0) {
        SIM_TRACE(
            "c%" PRIu64 " > %s", conn->id,
            sim_quote((struct mc_bytes){up->bytes + (up->written - up->base - length), length})
                .text);
        sim_note_progress();
    }
    conn->last_send = sim_world.now;
    sim_pipe_pump(&conn->up);
    sim_conn_update_socket(conn);
    return sim_end_call((ssize_t)length);
}

ssize_t sim_seam_send(int fd, const void *bytes, size_t length, int flags)
{
    const struct sim_socket *socket = sim_begin_call(fd, "send");
    const int obstacle = obstacle_to_sending(socket, flags);
    if (obstacle != 0) {
        return sim_end_call(-obstacle);
    }
    sim_conn_use(socket->conn);
    return send_queued(socket->conn, queue_bytes(socket->conn, bytes, length));
}

ssize_t sim_seam_sendmsg(int fd, const struct msghdr *message, int flags)
{
    const struct sim_socket *socket = sim_begin_call(fd, "sendmsg");
    const int obstacle = obstacle_to_sending(socket, flags);
    if (obstacle != 0) {
        return sim_end_call(-obstacle);
    }
    sim_conn_use(socket->conn);
    size_t length = 0;
    for (size_t i = 0; i < message->msg_iovlen; i++) {
        const struct iovec *part = &message->msg_iov[i];
        length += queue_bytes(socket->conn, part->iov_base, part->iov_len);
    }
    return send_queued(socket->conn, length);
}

static size_t scatter(struct mc_bytes bytes, const struct iovec *parts, size_t count)
{
    size_t copied = 0;
    for (size_t i = 0; i < count && copied < bytes.length; i++) {
        const size_t length = sim_smaller(parts[i].iov_len, bytes.length - copied);
        if (length > 0) {
            memcpy(parts[i].iov_base, bytes.data + copied, length);
        }
        copied += length;
    }
    return copied;
}

/* Bytes that came before a reset can still be read. */
static ssize_t read_conn(struct sim_conn *conn, const struct iovec *parts, size_t count, int flags)
{
    const struct mc_bytes unread = sim_pipe_unread(&conn->down);
    if (unread.length == 0) {
        if (conn->down.has_fin_arrived) {
            return 0;
        }
        return conn->is_broken ? -sim_conn_take_error(conn) : -EAGAIN;
    }
    const size_t length = scatter(unread, parts, count);
    if ((flags & MSG_PEEK) == 0) {
        SIM_TRACE("c%" PRIu64 " < %s", conn->id,
                  sim_quote((struct mc_bytes){unread.data, length}).text);
        sim_pipe_take(&conn->down, length);
        sim_conn_update_socket(conn);
        sim_note_progress();
    }
    return (ssize_t)length;
}

static ssize_t receive(int fd, const struct iovec *parts, size_t count, int flags)
{
    const struct sim_socket *socket = sim_begin_call(fd, "recv");
    if (socket->conn && socket->is_blocking && (flags & MSG_DONTWAIT) == 0) {
        struct pollfd readable = {.fd = fd, .events = POLLIN};
        const int64_t timeout = socket->receive_timeout;
        (void)sim_poll_until(&readable, 1, timeout > 0 ? sim_world.now + timeout : SIM_NEVER);
        socket = sim_socket_find(fd, "recv");
    }
    return sim_end_call(socket->conn ? read_conn(socket->conn, parts, count, flags) : -ENOTCONN);
}

ssize_t sim_seam_recv(int fd, void *bytes, size_t size, int flags)
{
    return receive(fd, &(struct iovec){bytes, size}, 1, flags);
}

ssize_t sim_seam_recvmsg(int fd, struct msghdr *message, int flags)
{
    return receive(fd, message->msg_iov, message->msg_iovlen, flags);
}

ssize_t sim_seam_recvfrom(int fd, void *bytes, size_t size, int flags, struct sockaddr *sender,
                          socklen_t *sender_length)
{
    if (sender) {
        *sender_length = 0; /* as for any TCP socket */
    }
    return sim_seam_recv(fd, bytes, size, flags);
}
