/* What becomes of a connection's requests, and of its server, when the connection ends. */
#include "base/error.h"
#include "conn/conn.h"
#include "conn/fence.h"

/* A restart or a middlebox may break a new connection or two; a live server does not go on. */
enum {
    MOST_STRIKES = 3
};

/* A port that hangs up on everything is not asked why more often than this. */
#define INQUIRY_INTERVAL RINGMC_SECOND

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

/* One that is about to be sent again sets the same lifetime, which is not worth the item. */
static bool may_land(const struct ringmc_command *command, bool is_resent)
{
    const bool only_sets_lifetime =
        ringmc_command_is(command, RINGMC_HAS_TTL) && !ringmc_command_is(command, RINGMC_HAS_VALUE);
    return ringmc_command_harms_late(command) && !(is_resent && only_sets_lifetime);
}

static void hang_up(struct ringmc_conn *conn, bool socket_is_dead, bool is_resent)
{
    bool needs_fence = false;
    for (struct ringmc_command *command = conn->first; command != conn->unsent;
         command = command->next) {
        const bool is_pending =
            !socket_is_dead && !conn->is_hung_up && may_land(command, is_resent);
        ringmc_request_of(command)->fate = is_pending ? RINGMC_MAY_LAND : RINGMC_LOST;
        needs_fence |= is_pending;
    }
    if (needs_fence) {
        ringmc_fence_raise(conn->desk->wiring, conn->server, ringmc_link_detach(&conn->link));
    }
    ringmc_conn_reset(conn);
    ringmc_conn_want_service(conn);
}

void ringmc_conn_redial(struct ringmc_conn *conn)
{
    hang_up(conn, true, true);
}

/* All at once and in order, so that requests for one key stay in order wherever they go next. */
void ringmc_conn_end(struct ringmc_conn *conn, ringmc_status status)
{
    hang_up(conn, false, status == RINGMC_EAGAIN);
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
    if (conn->is_sideline) {
        ringmc_conn_end_sideline(conn);
        return;
    }
    struct ringmc_desk *desk = conn->desk;
    ringmc_conn_end(conn, status);
    conn->strikes = 0;
    /* One that froze comes back as it was. Another may be started with other settings. */
    if (status != RINGMC_ETIMEOUT) {
        conn->server->rapport = RINGMC_STRANGER;
        conn->server->inquired_at = 0;
    }
    if (!conn->is_witness) {
        ringmc_gaps_note_break(&conn->server->gaps);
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

/* They only stood in for a reply, and have no value to send again. Nothing may be in flight. */
static void drop_orphans(struct ringmc_conn *conn)
{
    for (struct ringmc_command **link = &conn->first; *link;) {
        struct ringmc_request *request = ringmc_request_of(*link);
        if (request->sender == RINGMC_ORPHAN) {
            *link = request->command.next;
            request->fate = RINGMC_UNSENT;
            ringmc_conn_end_request(conn, request, RINGMC_EAGAIN, NULL);
        } else {
            conn->last = *link;
            link = &request->command.next;
        }
    }
    conn->unsent = conn->first;
}

/* What has been lying in a socket since the last look says nothing of the server now. */
static bool is_old_news(const struct ringmc_conn *conn)
{
    return conn->desk->was_away && conn->server->up;
}

void ringmc_conn_turned_away(struct ringmc_conn *conn)
{
    conn->unsent = conn->first;
    if (conn->is_sideline) {
        ringmc_conn_end(conn, RINGMC_ENOTSUP);
    } else if (conn->is_witness || is_old_news(conn)) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else if (ringmc_conn_plan_redial(conn)) {
        ringmc_conn_redial(conn);
        drop_orphans(conn);
    } else {
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    }
}

void ringmc_conn_misfit(struct ringmc_conn *conn, enum ringmc_tongue tongue)
{
    static const struct {
        ringmc_status status;
        const char *words;
    } advice[] = {
        [RINGMC_TONGUE_TEXT] = {RINGMC_EPROTOCOL,
                                "protocol error: the server speaks only text: use protocol=text"},
        [RINGMC_TONGUE_TEXT_LOGIN] = {RINGMC_EAUTH,
                                      "authentication failed: " RINGMC_WANTS_ASCII_LOGIN
                                      ", in the text protocol"},
        [RINGMC_TONGUE_BINARY] = {RINGMC_EPROTOCOL, "protocol error: the server speaks only the "
                                                    "binary protocol: use protocol=binary"},
        [RINGMC_TONGUE_BINARY_LOGIN] = {RINGMC_EAUTH,
                                        "authentication failed: " RINGMC_WANTS_SASL_LOGIN
                                        ", in the binary protocol"},
        [RINGMC_TONGUE_TLS] = {RINGMC_ETLS, "TLS: the server wants TLS: use tls=on, or --tls"},
    };
    const bool has_needless_login =
        advice[tongue].status == RINGMC_EPROTOCOL && conn->desk->wiring->login.bytes;
    ringmc_describe(&conn->decoder.cause, "%s%s", advice[tongue].words,
                    has_needless_login ? ", and leave out auth" : "");
    conn->server->rapport = RINGMC_MISFIT;
    conn->strikes = 0;
    conn->unsent = conn->first;
    ringmc_conn_end(conn, advice[tongue].status);
}

/* It answered a ping and then hung up on the first request, which was alone. */
static void dropped_by_proxy(struct ringmc_conn *conn)
{
    struct ringmc_command *const command = conn->first;
    const bool is_greeting = command == &conn->greeting.command;
    const uint64_t round_trip = conn->greeting.command.item.number;
    ringmc_conn_redial(conn);
    conn->strikes = 0;
    if (is_greeting) {
        ringmc_conn_presume(conn, RINGMC_PEER_PROXY);
        return;
    }
    command->item.number = round_trip;
    ringmc_conn_refuse_first(conn, RINGMC_ENOTSUP,
                             "not supported: the server hung up on it, as a proxy does");
}

/* A dying server also hangs up on what proxies do not know, but it answers nothing else either. */
void ringmc_conn_count_hang_up(struct ringmc_conn *conn)
{
    const bool may_be_proxy = ringmc_conn_has_in_flight(conn) &&
                              ringmc_command_is(conn->first, RINGMC_NOT_PROXIED) &&
                              !ringmc_command_is(conn->first, RINGMC_ONCE);
    if (may_be_proxy && conn->was_pinged) {
        dropped_by_proxy(conn);
        return;
    }
    if (conn->is_hung_up) {
        conn->next_inquiry = conn->desk->now + INQUIRY_INTERVAL;
    }
    conn->server->rapport = RINGMC_STRANGER;
    ringmc_gaps_note_break(&conn->server->gaps);
    conn->strikes += !conn->has_served && !(is_old_news(conn) && conn->strikes + 1 >= MOST_STRIKES);
    conn->wants_ping = may_be_proxy || conn->strikes == MOST_STRIKES - 1;
    ringmc_conn_redial(conn);
    if (conn->strikes >= MOST_STRIKES) {
        conn->wants_ping = false;
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    } else if (!may_be_proxy) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    }
}

/* Whether a socket that never heard a byte is about to eject its server, or lose an outcome. */
static bool deserves_inquiry(const struct ringmc_conn *conn)
{
    if (conn->has_heard || conn->link.state != RINGMC_LINK_OPEN || !conn->first) {
        return false;
    }
    if (conn->server->rapport == RINGMC_MISFIT) {
        return true;
    }
    bool is_grave = conn->strikes + 1 >= MOST_STRIKES || conn->is_on_trial;
    for (const struct ringmc_command *command = conn->first; command != conn->unsent;
         command = command->next) {
        is_grave |= ringmc_command_is(command, RINGMC_ONCE);
    }
    return is_grave && conn->desk->now >= conn->next_inquiry;
}

static void closed_by_peer(struct ringmc_conn *conn)
{
    if (conn->is_witness) {
        ringmc_witness_of(conn)->was_hung_up = conn->link.state == RINGMC_LINK_OPEN;
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else if (conn->is_sideline) {
        ringmc_conn_sideline_closed(conn);
    } else if (!deserves_inquiry(conn) && !conn->is_hung_up) {
        ringmc_conn_count_hang_up(conn);
    } else if (!conn->is_hung_up) {
        ringmc_conn_note_progress(conn);
        (void)ringmc_link_watch(&conn->link, 0);
        conn->is_hung_up = true;
        if (!ringmc_conn_call_witness(conn, false)) {
            ringmc_conn_count_hang_up(conn);
        }
    }
}

void ringmc_conn_broke(struct ringmc_conn *conn, enum ringmc_io how)
{
    if (how == RINGMC_IO_CLOSED && ringmc_link_was_turned_away(&conn->link)) {
        ringmc_conn_turned_away(conn);
    } else if (how == RINGMC_IO_CLOSED) {
        closed_by_peer(conn);
    } else if (conn->link.failure == RINGMC_EDOWN && is_old_news(conn)) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else if (conn->link.failure == RINGMC_EDOWN || conn->link.failure == RINGMC_ETIMEOUT) {
        ringmc_conn_blame(conn, conn->link.failure);
    } else {
        /* TLS 1.3 refuses a client certificate after requests have left, but it reads none. */
        conn->unsent = conn->link.failure == RINGMC_ETLS ? conn->first : conn->unsent;
        ringmc_conn_end(conn, conn->link.failure);
    }
}
