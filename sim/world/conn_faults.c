/* What a test can see of one connection, and do to it. */
#include "world/conn.h"

#include <inttypes.h>

size_t sim_conn_count(const struct sim_server *server)
{
    return server->conn_count;
}

struct sim_conn *sim_conn_at(const struct sim_server *server, size_t index)
{
    if (index >= server->conn_count) {
        sim_fail("%s has no connection number %zu", server->ip, index);
    }
    return server->conns[index];
}

uint64_t sim_conn_id(const struct sim_conn *conn)
{
    return conn->id;
}

struct sim_process *sim_conn_process(const struct sim_conn *conn)
{
    return conn->process;
}

struct sim_server *sim_conn_server(const struct sim_conn *conn)
{
    return conn->server;
}

int64_t sim_conn_last_send(const struct sim_conn *conn)
{
    return conn->last_send;
}

bool sim_conn_is_abandoned(const struct sim_conn *conn)
{
    return !conn->socket;
}

static bool is_at_rest(const struct sim_pipe *pipe)
{
    return pipe->read == pipe->written && pipe->ending == SIM_OPEN;
}

bool sim_conn_is_idle(const struct sim_conn *conn)
{
    return conn->socket && conn->session && is_at_rest(&conn->up) && is_at_rest(&conn->down) &&
           conn->request_length == 0 && mc_session_backlog(conn->session) == 0 &&
           mc_session_output(conn->session).length == 0;
}

void sim_conn_delay(struct sim_conn *conn, enum sim_direction direction, int64_t duration)
{
    SIM_TRACE("c%" PRIu64 " has its %s held for %" PRId64 " us", conn->id,
              direction == SIM_UP ? "requests" : "replies", duration);
    struct sim_pipe *pipe = direction == SIM_UP ? &conn->up : &conn->down;
    pipe->held_until = sim_later(pipe->held_until, sim_from_now(duration));
}

void sim_conn_stall(struct sim_conn *conn, int64_t duration)
{
    SIM_TRACE("c%" PRIu64 " is left alone by the server for %" PRId64 " us", conn->id, duration);
    conn->stalled_until = sim_later(conn->stalled_until, sim_from_now(duration));
}

void sim_conn_forget(struct sim_conn *conn)
{
    SIM_TRACE("c%" PRIu64 " is forgotten by the network", conn->id);
    conn->up.is_black_hole = true;
    conn->down.is_black_hole = true;
}

void sim_conn_reset(struct sim_conn *conn)
{
    sim_conn_close_server(conn, SIM_RST);
}
