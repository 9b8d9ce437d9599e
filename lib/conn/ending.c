/* What becomes of a connection's requests, and of its server, when the connection ends. */
#include "conn/conn.h"
#include "conn/fence.h"

/* A restart or a middlebox may break a new connection or two; a live server does not go on. */
enum {
    MOST_STRIKES = 3
};

const char *ringmc_conn_keep_cause(struct ringmc_conn *conn, const char *cause)
{
    struct ringmc_desk *desk = conn->desk;
    return ringmc_arena_keep_text(&desk->causes, &desk->options->allocator, &desk->last_cause,
                                  cause);
}

void ringmc_conn_end_request(struct ringmc_conn *conn, struct ringmc_request *request,
                             ringmc_status status, const char *kept_cause)
{
    const bool is_unknown =
        request->fate != RINGMC_UNSENT && ringmc_command_is(&request->command, RINGMC_ONCE);
    request->command.status = is_unknown ? RINGMC_EUNCERTAIN : status;
    request->cause = kept_cause;
    if (conn->is_witness) {
        return;
    }
    const bool has_failed = request->command.status != RINGMC_EAGAIN;
    ringmc_server_count(conn->server, RINGMC_METRIC_REQUESTS, has_failed);
    ringmc_server_count(conn->server, RINGMC_METRIC_ERRORS, has_failed);
    ringmc_queue_push(&conn->desk->ended, request);
}

void ringmc_conn_refuse_first(struct ringmc_conn *conn, ringmc_status status, const char *cause)
{
    struct ringmc_request *request = ringmc_request_of(conn->first);
    conn->first = request->command.next;
    conn->unsent = conn->first;
    ringmc_conn_end_request(conn, request, status, ringmc_conn_keep_cause(conn, cause));
}

static void hang_up(struct ringmc_conn *conn, bool socket_is_dead)
{
    bool needs_fence = false;
    for (struct ringmc_command *command = conn->first; command != conn->unsent;
         command = command->next) {
        const bool may_land = !socket_is_dead && ringmc_command_harms_late(command);
        ringmc_request_of(command)->fate = may_land ? RINGMC_MAY_LAND : RINGMC_LOST;
        needs_fence |= may_land;
    }
    if (needs_fence) {
        ringmc_fence_raise(conn->desk->wiring, conn->server, ringmc_link_detach(&conn->link));
    }
    ringmc_conn_reset(conn);
    ringmc_conn_want_service(conn);
}

/* All at once and in order, so that requests for one key stay in order wherever they go next. */
void ringmc_conn_end(struct ringmc_conn *conn, ringmc_status status)
{
    hang_up(conn, false);
    conn->strikes = status == RINGMC_EAUTH || status == RINGMC_ETLS ? 0 : conn->strikes;
    const char *cause = ringmc_conn_keep_cause(conn, conn->decoder.cause.message);
    while (conn->first) {
        struct ringmc_request *request = ringmc_request_of(conn->first);
        conn->first = request->command.next;
        request->fate = request->fate == RINGMC_UNWANTED ? RINGMC_UNSENT : request->fate;
        ringmc_conn_end_request(conn, request, status, cause);
    }
    conn->unsent = NULL;
}

void ringmc_conn_blame(struct ringmc_conn *conn, ringmc_status status)
{
    struct ringmc_desk *desk = conn->desk;
    ringmc_conn_end(conn, status);
    conn->strikes = 0;
    conn->drops = 0;
    if (!conn->is_witness) {
        conn->blame = (struct ringmc_blame){.next = desk->blames,
                                            .server = conn->server,
                                            .epoch = conn->epoch,
                                            .is_silence = status == RINGMC_ETIMEOUT,
                                            .cause = conn->decoder.cause.message};
        desk->blames = &conn->blame;
    }
}

void ringmc_conn_strike(struct ringmc_conn *conn)
{
    if (++conn->strikes >= MOST_STRIKES) {
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    } else {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    }
}

void ringmc_conn_turned_away(struct ringmc_conn *conn)
{
    conn->unsent = conn->first;
    if (conn->is_witness) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else if (ringmc_conn_plan_redial(conn)) {
        hang_up(conn, true);
    } else {
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    }
}

static void closed_by_peer(struct ringmc_conn *conn)
{
    const bool is_drop =
        ringmc_conn_has_in_flight(conn) && ringmc_command_is(conn->first, RINGMC_NOT_PROXIED);
    const bool was_greeting = conn->first == &conn->greeting.command;
    conn->drops += is_drop;
    conn->strikes += !is_drop && !conn->has_served;
    conn->may_want_login = conn->strikes == MOST_STRIKES - 1;
    hang_up(conn, true);
    if (conn->strikes >= MOST_STRIKES) {
        ringmc_conn_blame(conn, RINGMC_EDOWN);
        return;
    }
    if (is_drop && !was_greeting && conn->drops >= RINGMC_DROPS_OF_A_PROXY) {
        conn->drops = 0;
        ringmc_conn_refuse_first(conn, RINGMC_ENOTSUP,
                                 "not supported: the server hung up on it, as a proxy does");
    }
    ringmc_conn_end(conn, RINGMC_EAGAIN);
}

void ringmc_conn_broke(struct ringmc_conn *conn, enum ringmc_io how)
{
    if (how == RINGMC_IO_CLOSED && ringmc_link_was_turned_away(&conn->link)) {
        ringmc_conn_turned_away(conn);
    } else if (how == RINGMC_IO_CLOSED) {
        closed_by_peer(conn);
    } else if (conn->link.failure == RINGMC_EDOWN || conn->link.failure == RINGMC_ETIMEOUT) {
        ringmc_conn_blame(conn, conn->link.failure);
    } else {
        /* TLS 1.3 refuses a client certificate after requests have left, but it reads none. */
        conn->unsent = conn->link.failure == RINGMC_ETLS ? conn->first : conn->unsent;
        ringmc_conn_end(conn, conn->link.failure);
    }
}
