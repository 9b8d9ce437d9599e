/* memcached's side of a connection: it reads only when it has sent all its replies. */
#include "world/conn.h"

#include <inttypes.h>
#include <string.h>

enum {
    READ_SIZE = 16 * 1024,
    BINARY_MAGIC = 0x80,
    BINARY_HEADER = 24,
    BINARY_BODY_LENGTH_AT = 8
};

void sim_conn_answer(struct sim_conn *conn, const char *text)
{
    if (conn->server_end == SIM_END_ACCEPTED) {
        sim_pipe_write(&conn->down, text, strlen(text));
    }
}

static void accept_conn(struct sim_conn *conn)
{
    struct sim_server *server = conn->server;
    conn->server_end = SIM_END_ACCEPTED;
    server->queued--;
    if (server->counts.open++ >= server->limits.connections) {
        sim_conn_answer(conn, "ERROR Too many open connections\r\n");
        sim_conn_close_server(conn, SIM_FIN);
        return;
    }
    server->counts.accepted++;
    conn->session = mc_session_new(server->memcached, conn);
}

/* Which word of a text command, from 0, is the length of its value. 0 if it has none. */
static size_t length_word(struct mc_bytes line)
{
    static const char *const stores[] = {"set ", "add ", "replace ", "append ", "prepend ", "cas "};
    for (size_t i = 0; i < sizeof stores / sizeof *stores; i++) {
        if (line.length > strlen(stores[i]) &&
            memcmp(line.data, stores[i], strlen(stores[i])) == 0) {
            return 4;
        }
    }
    return line.length > 3 && memcmp(line.data, "ms ", 3) == 0 ? 2 : 0;
}

static size_t text_request_length(struct mc_bytes line)
{
    const size_t wanted_word = length_word(line);
    size_t value_length = 0;
    size_t word = 0;
    for (size_t i = 0; i < line.length; i++) {
        word += line.data[i] == ' ';
        if (word == wanted_word && line.data[i] >= '0' && line.data[i] <= '9') {
            value_length = 10 * value_length + (size_t)(line.data[i] - '0');
        }
    }
    return line.length + (wanted_word > 0 ? value_length + 2 : 0);
}

/* How many more bytes the request that begins with `part` has at least. */
static size_t missing_bytes(struct mc_bytes part)
{
    if (part.length == 0) {
        return 1;
    }
    if ((uint8_t)part.data[0] != BINARY_MAGIC) {
        const char *end = memchr(part.data, '\n', part.length);
        const struct mc_bytes line = {part.data, end ? (size_t)(end - part.data) + 1 : 0};
        return end ? text_request_length(line) - part.length : 1;
    }
    size_t body_length = 0;
    for (size_t i = 0; i < sizeof(uint32_t) && part.length >= BINARY_HEADER; i++) {
        body_length = body_length << 8 | (uint8_t)part.data[BINARY_BODY_LENGTH_AT + i];
    }
    return BINARY_HEADER + body_length - part.length;
}

/* Whether the bytes go on. If not, the connection may have been closed. */
static bool passes_hook(struct sim_conn *conn, enum sim_direction direction, struct mc_bytes bytes)
{
    const struct sim_server *server = conn->server;
    const enum sim_verdict verdict =
        server->hook ? server->hook(server->hook_data, conn, direction, bytes) : SIM_PASS;
    if (verdict == SIM_CLOSE || verdict == SIM_RESET) {
        sim_conn_close_server(conn, verdict == SIM_RESET ? SIM_RST : SIM_FIN);
    } else if (verdict == SIM_SWALLOW) {
        SIM_TRACE("c%" PRIu64 " has a %s swallowed", conn->id,
                  direction == SIM_UP ? "request" : "reply");
    }
    return verdict == SIM_PASS && conn->session;
}

static void read_one_request(struct sim_conn *conn)
{
    for (;;) {
        const struct mc_bytes request = {conn->request, conn->request_length};
        const size_t missing = missing_bytes(request);
        if (missing == 0) {
            conn->request_length = 0;
            if (passes_hook(conn, SIM_UP, request)) {
                mc_session_feed(conn->session, request.data, request.length);
            }
            return;
        }
        const struct mc_bytes unread = sim_pipe_unread(&conn->up);
        const size_t length = sim_smaller(missing, unread.length);
        if (length == 0) {
            return;
        }
        conn->request = sim_reserve(conn->request, request.length + length);
        memcpy(conn->request + request.length, unread.data, length);
        conn->request_length += length;
        sim_pipe_take(&conn->up, length);
    }
}

/* False if nothing has come. */
static bool read_requests(struct sim_conn *conn)
{
    const struct mc_bytes unread = sim_pipe_unread(&conn->up);
    if (unread.length == 0) {
        return false;
    }
    if (conn->server->hook || conn->request_length > 0) {
        read_one_request(conn);
    } else {
        const size_t length = sim_smaller(unread.length, READ_SIZE);
        mc_session_feed(conn->session, unread.data, length);
        sim_pipe_take(&conn->up, length);
    }
    return true;
}

/* False if the send buffer is full. After a reset the replies are dropped and the work goes on. */
static bool send_replies(struct sim_conn *conn)
{
    const struct mc_bytes output = mc_session_output(conn->session);
    size_t length = output.length;
    if (length == 0) {
        return true;
    }
    if (!conn->down.is_stopped) {
        length = sim_smaller(length, sim_pipe_room(&conn->down));
        sim_pipe_write(&conn->down, output.data, length);
    }
    mc_session_take(conn->session, length);
    return length == output.length;
}

static bool run_command(struct sim_conn *conn)
{
    struct sim_server *server = conn->server;
    if (!mc_session_step(conn->session, sim_unix_time())) {
        return false;
    }
    server->counts.commands++;
    conn->stalled_until =
        sim_later(conn->stalled_until, sim_world.now + server->limits.command_time);
    const struct mc_bytes reply = mc_session_output(conn->session);
    if (server->hook && reply.length > 0 && !passes_hook(conn, SIM_DOWN, reply) && conn->session) {
        mc_session_take(conn->session, reply.length);
    }
    return true;
}

/* False once there is nothing more to do for now. */
static bool serve_once(struct sim_conn *conn)
{
    if (conn->server->is_frozen || !conn->session) {
        return false;
    }
    if (sim_world.now < conn->stalled_until) {
        sim_timer_set(&conn->service, conn->stalled_until);
        return false;
    }
    if (!send_replies(conn)) {
        return false;
    }
    if (run_command(conn)) {
        return true;
    }
    const bool has_hung_up = mc_session_has_hung_up(conn->session);
    if (!has_hung_up && read_requests(conn)) {
        return true;
    }
    if (has_hung_up || conn->up.ending_arrived != SIM_OPEN) {
        sim_conn_close_server(conn, SIM_FIN);
    }
    return false;
}

void sim_serve(void *data)
{
    struct sim_conn *conn = data;
    if (conn->server_end == SIM_END_QUEUED && !conn->server->is_frozen) {
        accept_conn(conn);
    }
    const uint64_t written = conn->down.written;
    while (serve_once(conn)) {
    }
    if (conn->down.written != written) {
        sim_pipe_pump(&conn->down);
    }
}
