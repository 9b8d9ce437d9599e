/* What becomes of a connection's requests, and of its server, when the connection ends. */
#include "base/error.h"
#include "client/channel.h"
#include "client/fence.h"
#include "cluster/recovery.h"

/* A restart or a middlebox may break a new connection or two; a live server does not go on. */
enum {
    MOST_STRIKES = 3
};

/* Which requests end, and how. The others are queued again. */
struct verdict {
    enum {
        NO_REQUEST,
        OWNERS_REQUESTS,
        EVERY_REQUEST
    } ends;
    const struct ringmc_arena *owner;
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

static void end_request(struct ringmc_conn *conn, struct ringmc_request *request,
                        ringmc_status status, const char *cause)
{
    request->command.status = status;
    ringmc_server_count(conn->server, RINGMC_METRIC_REQUESTS, 1);
    ringmc_server_count(conn->server, RINGMC_METRIC_ERRORS, 1);
    request->on_end(conn->channel, request, cause);
}

static void judge(struct ringmc_conn *conn, struct ringmc_request *request,
                  const struct verdict *verdict, const char *cause)
{
    if (request->was_sent && ringmc_command_is(&request->command, RINGMC_ONCE)) {
        end_request(conn, request, RINGMC_EUNKNOWN, cause);
    } else if (verdict->ends == EVERY_REQUEST ||
               (verdict->ends == OWNERS_REQUESTS && request->command.values == verdict->owner)) {
        request->may_move = verdict->may_move;
        end_request(conn, request, verdict->status, cause);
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
    end_request(conn, request, status, cause);
}

void ringmc_conn_restart(struct ringmc_conn *conn)
{
    hang_up(conn, false);
    pass_verdict(conn, (struct verdict){.ends = NO_REQUEST});
}

void ringmc_conn_fail(struct ringmc_conn *conn, ringmc_status status)
{
    hang_up(conn, false);
    pass_verdict(conn, (struct verdict){.ends = EVERY_REQUEST, .status = status});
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
    pass_verdict(conn, (struct verdict){.ends = EVERY_REQUEST,
                                        .status = is_out ? status : RINGMC_ENOMEM,
                                        .may_move = is_out});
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
    pass_verdict(conn, (struct verdict){.ends = NO_REQUEST});
}

void ringmc_conn_broke(struct ringmc_conn *conn, enum ringmc_io how)
{
    if (how == RINGMC_IO_CLOSED) {
        closed_by_peer(conn);
    } else if (conn->link.failure == RINGMC_EDOWN) {
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    } else {
        ringmc_conn_fail(conn, conn->link.failure);
    }
}

static bool has_request_of(const struct ringmc_conn *conn, const struct ringmc_arena *owner)
{
    const struct ringmc_command *command = conn->first;
    while (command && command->values != owner) {
        command = command->next;
    }
    return command != NULL;
}

void ringmc_conn_withdraw(struct ringmc_conn *conn, const struct ringmc_arena *owner,
                          ringmc_status status, const char *cause)
{
    if (!has_request_of(conn, owner)) {
        return;
    }
    /* Callers whose deadline is shorter than the timeout would never find the server out. */
    conn->server->doubted = true;
    ringmc_cluster_want_care(conn->channel->cluster, 0);
    ringmc_describe(&conn->decoder.cause, "%s", cause);
    hang_up(conn, false);
    pass_verdict(conn, (struct verdict){.ends = OWNERS_REQUESTS, .owner = owner, .status = status});
}
