/* What the two kernels do with a connection, from the SYN until both ends have closed it. */
#include "world/conn.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

enum {
    MOST_LOST_SYNS = 6 /* tcp_syn_retries */
};

static struct sim_route *find_route(struct sim_process *process, const struct sim_server *server)
{
    process->routes = sim_reserve(process->routes, (server->index + 1) * sizeof *process->routes);
    struct sim_route **route = &process->routes[server->index];
    if (!*route) {
        *route = sim_allocate_zeroed(sizeof **route);
        (*route)->path = (struct sim_path){.latency = 50, .jitter = 20, .buffer_size = 256 * 1024};
    }
    return *route;
}

struct sim_path *sim_path(struct sim_process *process, const struct sim_server *server)
{
    return &find_route(process, server)->path;
}

size_t sim_descriptors_to(struct sim_process *process, const struct sim_server *server)
{
    return find_route(process, server)->descriptors;
}

size_t sim_peak_descriptors_to(struct sim_process *process, const struct sim_server *server)
{
    return find_route(process, server)->peak_descriptors;
}

static int readiness(const struct sim_conn *conn)
{
    if (conn->is_broken) {
        return POLLIN | POLLOUT | POLLHUP | POLLRDHUP | (conn->error != 0 ? POLLERR : 0);
    }
    if (conn->server_end == SIM_END_CONNECTING) {
        return 0;
    }
    const bool is_shut = conn->up.ending != SIM_OPEN;
    int ready = conn->down.arrived > conn->down.read ? POLLIN : 0;
    if (conn->down.has_fin_arrived) {
        ready |= POLLIN | POLLRDHUP | (is_shut ? POLLHUP : 0);
    }
    /* Linux waits until a third of the send buffer is free. */
    return ready | (is_shut || 3 * sim_pipe_room(&conn->up) >= conn->up.buffer_size ? POLLOUT : 0);
}

void sim_conn_update_socket(struct sim_conn *conn)
{
    if (conn->socket) {
        sim_socket_set_ready(conn->socket, (short)readiness(conn));
    }
}

int sim_conn_take_error(struct sim_conn *conn)
{
    const int error = conn->error;
    conn->error = 0;
    sim_conn_update_socket(conn);
    return error;
}

static void break_client(struct sim_conn *conn, int error)
{
    if (!conn->is_broken) {
        conn->is_broken = true;
        conn->error = error;
        conn->up.is_stopped = true;
        sim_conn_update_socket(conn);
    }
}

static void dispose(void *data)
{
    struct sim_conn *conn = data;
    struct sim_server *server = conn->server;
    size_t slot = server->conn_count - 1;
    while (server->conns[slot] != conn) {
        slot--;
    }
    memmove(&server->conns[slot], &server->conns[slot + 1],
            (--server->conn_count - slot) * sizeof *server->conns);
    sim_timer_cancel(&conn->service);
    sim_pipe_destroy(&conn->up);
    sim_pipe_destroy(&conn->down);
    sim_release(conn->request);
    sim_release(conn);
}

/* Through a timer, so that no caller is left with a dangling pointer. */
static void dispose_if_closed(struct sim_conn *conn)
{
    if (!conn->socket && conn->server_end == SIM_END_CLOSED) {
        sim_timer_set(&conn->disposal, sim_world.now);
    }
}

static void on_arrival_at_client(void *owner)
{
    struct sim_conn *conn = owner;
    conn->last_used = sim_world.now;
    if (conn->down.ending_arrived == SIM_RST) {
        break_client(conn, conn->down.has_fin_arrived ? EPIPE : ECONNRESET);
    } else if (!conn->socket && conn->down.arrived > conn->down.read) {
        sim_pipe_end(&conn->up, SIM_RST);
    }
    sim_conn_update_socket(conn);
    if (conn->session && mc_session_output(conn->session).length > 0) {
        sim_serve(conn);
    }
}

static void on_arrival_at_server(void *owner)
{
    struct sim_conn *conn = owner;
    conn->last_used = sim_world.now;
    if (conn->up.ending_arrived == SIM_RST) {
        conn->down.is_stopped = true;
    } else if (conn->server_end == SIM_END_CLOSED && conn->up.arrived > conn->up.read) {
        sim_pipe_end(&conn->down, SIM_RST);
    }
    sim_conn_update_socket(conn);
    sim_serve(conn);
}

/* Both ends give up at once. The server can still read what it has. */
static void on_timeout(void *owner)
{
    struct sim_conn *conn = owner;
    SIM_TRACE("c%" PRIu64 " times out", conn->id);
    break_client(conn, ETIMEDOUT);
    conn->up.is_black_hole = true;
    conn->down.is_black_hole = true;
    conn->up.ending_arrived = SIM_RST;
    on_arrival_at_server(conn);
}

static void plan_handshake(struct sim_conn *conn, int64_t wait)
{
    const struct sim_path *path = &conn->route->path;
    const int64_t there = sim_path_delay(path);
    sim_timer_set(&conn->handshake, sim_world.now + wait + there + sim_path_delay(path));
}

void sim_conn_fail_handshake(struct sim_conn *conn, int error)
{
    SIM_TRACE("c%" PRIu64 " %s", conn->id, error == ETIMEDOUT ? "times out" : "is refused");
    sim_timer_cancel(&conn->handshake);
    conn->server_end = SIM_END_CLOSED;
    break_client(conn, error);
}

/* The whole round trip is decided at its end. */
static void shake_hands(void *data)
{
    struct sim_conn *conn = data;
    struct sim_server *server = conn->server;
    const struct sim_path *path = &conn->route->path;
    const bool is_cut = path->is_cut[SIM_UP] || path->is_cut[SIM_DOWN];
    if (!is_cut && (!server->memcached || server->refuses)) {
        sim_conn_fail_handshake(conn, ECONNREFUSED);
    } else if (!is_cut && (!server->is_frozen || server->queued < server->limits.backlog)) {
        conn->server_end = SIM_END_QUEUED;
        server->queued++;
        on_arrival_at_server(conn);
    } else if (conn->lost_syns > MOST_LOST_SYNS) {
        sim_conn_fail_handshake(conn, ETIMEDOUT);
    } else {
        SIM_TRACE("c%" PRIu64 " loses its SYN", conn->id);
        plan_handshake(conn, SIM_SECOND << conn->lost_syns++);
    }
}

static void init_pipe(struct sim_conn *conn, struct sim_pipe *pipe, enum sim_direction direction)
{
    pipe->path = &conn->route->path;
    pipe->direction = direction;
    pipe->buffer_size = pipe->path->buffer_size;
    pipe->on_arrival = direction == SIM_UP ? on_arrival_at_server : on_arrival_at_client;
    pipe->on_timeout = on_timeout;
    pipe->owner = conn;
    sim_pipe_init(pipe);
}

void sim_conn_open(struct sim_socket *socket, struct sim_server *server)
{
    struct sim_route *route = find_route(socket->process, server);
    if (++route->descriptors > route->peak_descriptors) {
        route->peak_descriptors = route->descriptors;
    }
    struct sim_conn *conn = sim_allocate(sizeof *conn);
    *conn = (struct sim_conn){
        .id = ++sim_world.conn_count,
        .process = socket->process,
        .server = server,
        .route = route,
        .socket = socket,
        .handshake = {.fire = shake_hands, .data = conn},
        .disposal = {.fire = dispose, .data = conn},
        .service = {.fire = sim_serve, .data = conn},
    };
    init_pipe(conn, &conn->up, SIM_UP);
    init_pipe(conn, &conn->down, SIM_DOWN);
    server->conns = sim_reserve(server->conns, (server->conn_count + 1) * sizeof *server->conns);
    server->conns[server->conn_count++] = conn;
    socket->conn = conn;
    SIM_TRACE("c%" PRIu64 " connects to %s as descriptor %d", conn->id, server->ip, socket->fd);
    plan_handshake(conn, 0);
}

void sim_conn_use(struct sim_conn *conn)
{
    const int64_t limit = conn->route->path.idle_limit;
    if (limit > 0 && sim_world.now - conn->last_used > limit && sim_conn_is_idle(conn)) {
        sim_conn_forget(conn);
    }
}

void sim_conn_close_client(struct sim_conn *conn, enum sim_ending ending)
{
    ending = conn->down.arrived > conn->down.read ? SIM_RST : ending;
    SIM_TRACE("c%" PRIu64 " is %s by the client", conn->id, ending == SIM_RST ? "reset" : "closed");
    conn->socket = NULL;
    conn->route->descriptors--;
    if (conn->server_end == SIM_END_CONNECTING) {
        sim_timer_cancel(&conn->handshake);
        conn->server_end = SIM_END_CLOSED;
    } else if (conn->server_end != SIM_END_CLOSED) {
        sim_conn_use(conn);
        sim_pipe_end(&conn->up, ending);
    }
    dispose_if_closed(conn);
}

void sim_conn_close_server(struct sim_conn *conn, enum sim_ending ending)
{
    if (conn->server_end == SIM_END_QUEUED) {
        conn->server->queued--;
        ending = SIM_RST;
    } else if (conn->server_end == SIM_END_ACCEPTED) {
        conn->server->counts.open--;
    } else {
        return;
    }
    ending = conn->up.arrived > conn->up.read ? SIM_RST : ending;
    SIM_TRACE("c%" PRIu64 " is %s by the server", conn->id, ending == SIM_RST ? "reset" : "closed");
    conn->server_end = SIM_END_CLOSED;
    mc_session_free(conn->session);
    conn->session = NULL;
    sim_pipe_pump(&conn->down);
    sim_pipe_end(&conn->down, ending);
    dispose_if_closed(conn);
}
