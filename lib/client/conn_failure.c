/* What becomes of a connection's requests, and of its server, when the connection ends. */
#include "base/error.h"
#include "client/channel.h"
#include "client/fence.h"
#include "cluster/recovery.h"

/* A restart or a middlebox may break a new connection or two; a live server does not go on. */
enum {
    MOST_STRIKES = 3
};

/* How the requests end. With RINGMC_OK, those that can be are queued again instead. */
struct verdict {
    ringmc_status status;
    bool may_move;
};

static bool mark_in_flight(struct ringmc_conn *conn, bool socket_is_dead)
{
    bool has_write = false;
    for (struct ringmc_command *command = conn->first; command != conn->unsent;
         command = command->next) {
        struct ringmc_request *request = ringmc_request_of(command);
        /* A delete that lands late costs a hit at worst. */
        const bool may_land = !socket_is_dead && ringmc_command_is(command, RINGMC_WRITES) &&
                              command->verb != RINGMC_VERB_DELETE;
        request->was_sent = true;
        request->may_land |= may_land;
        has_write |= may_land;
    }
    return has_write;
}

static void hang_up(struct ringmc_conn *conn, bool socket_is_dead)
{
    if (mark_in_flight(conn, socket_is_dead)) {
        ringmc_fence_raise(conn->channel->client, conn->server, ringmc_link_detach(&conn->link));
    }
    ringmc_conn_reset(conn);
    ringmc_conn_want_service(conn);
}

void ringmc_conn_end_request(struct ringmc_conn *conn, struct ringmc_request *request,
                             ringmc_status status, const char *cause)
{
    const bool is_unknown = request->was_sent && ringmc_command_is(&request->command, RINGMC_ONCE);
    request->command.status = is_unknown ? RINGMC_EUNCERTAIN : status;
    request->may_move &= !is_unknown;
    ringmc_server_count(conn->server, RINGMC_METRIC_REQUESTS, 1);
    ringmc_server_count(conn->server, RINGMC_METRIC_ERRORS, 1);
    request->on_end(conn->channel, request, cause);
}

static void judge(struct ringmc_conn *conn, struct ringmc_request *request,
                  const struct verdict *verdict, const char *cause)
{
    const ringmc_batch *stopper = ringmc_command_stopper(&request->command);
    if (stopper) {
        ringmc_conn_end_request(conn, request, stopper->stop_status, stopper->stop_cause);
    } else if (verdict->status != RINGMC_OK) {
        request->may_move = verdict->may_move;
        ringmc_conn_end_request(conn, request, verdict->status, cause);
    } else if (request->is_orphan ||
               (request->was_sent && ringmc_command_is(&request->command, RINGMC_ONCE))) {
        ringmc_conn_end_request(conn, request, RINGMC_EUNCERTAIN, cause);
    } else {
        ringmc_conn_push(conn, request);
    }
}

/* In queue order, so that requests for one key stay in order wherever they go next. */
static void pass_verdict(struct ringmc_conn *conn, struct verdict verdict)
{
    const ringmc_error cause = conn->decoder.cause;
    struct ringmc_command *command = conn->first;
    conn->first = NULL;
    conn->unsent = NULL;
    while (command) {
        struct ringmc_command *next = command->next;
        judge(conn, ringmc_request_of(command), &verdict, cause.message);
        command = next;
    }
}

void ringmc_conn_refuse_first(struct ringmc_conn *conn, ringmc_status status, const char *cause)
{
    struct ringmc_request *request = ringmc_request_of(conn->first);
    conn->first = request->command.next;
    conn->unsent = conn->first;
    ringmc_conn_end_request(conn, request, status, cause);
}

void ringmc_conn_restart(struct ringmc_conn *conn)
{
    hang_up(conn, false);
    pass_verdict(conn, (struct verdict){.status = RINGMC_OK});
}

void ringmc_conn_fail(struct ringmc_conn *conn, ringmc_status status)
{
    hang_up(conn, false);
    conn->strikes = status == RINGMC_EAUTH || status == RINGMC_ETLS ? 0 : conn->strikes;
    pass_verdict(conn, (struct verdict){.status = status});
}

void ringmc_conn_blame(struct ringmc_conn *conn, ringmc_status status)
{
    ringmc_channel *channel = conn->channel;
    hang_up(conn, false);
    conn->strikes = 0;
    conn->drops = 0;
    const bool is_out = ringmc_recovery_eject(channel->cluster, conn->server, conn->epoch,
                                              conn->decoder.cause.message, channel->now);
    ringmc_channel_update_view(channel);
    pass_verdict(conn,
                 (struct verdict){.status = is_out ? status : RINGMC_ENOMEM, .may_move = is_out});
}

void ringmc_conn_strike(struct ringmc_conn *conn)
{
    if (++conn->strikes >= MOST_STRIKES) {
        ringmc_conn_blame(conn, RINGMC_EPROTOCOL);
    } else {
        ringmc_conn_restart(conn);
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
    pass_verdict(conn, (struct verdict){.status = RINGMC_OK});
}

void ringmc_conn_broke(struct ringmc_conn *conn, enum ringmc_io how)
{
    if (how == RINGMC_IO_CLOSED) {
        closed_by_peer(conn);
    } else if (conn->link.failure == RINGMC_EDOWN) {
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    } else {
        /* TLS 1.3 refuses a client certificate after requests have left, but it reads none. */
        conn->unsent = conn->link.failure == RINGMC_ETLS ? conn->first : conn->unsent;
        ringmc_conn_fail(conn, conn->link.failure);
    }
}
