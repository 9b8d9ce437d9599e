/* Opens a connection, logs in, and keeps its socket watched for what it is waiting for. */
#include "base/error.h"
#include "cluster/address.h"
#include "conn/conn.h"

static void on_opened(struct ringmc_conn *conn)
{
    const struct ringmc_login *login = &conn->desk->wiring->login;
    conn->server->peer = ringmc_address_hash(&conn->link.address);
    if (conn->is_witness) {
        return;
    }
    if (conn->is_sideline) {
        conn->decoder.peer = RINGMC_PEER_META;
        return;
    }
    ringmc_server_count(conn->server, RINGMC_METRIC_CONNECTS, 1);
    ringmc_server_count(conn->server, RINGMC_METRIC_TLS_RESUMPTIONS,
                        conn->link.tls && ringmc_tls_was_resumed(conn->link.tls));
    if (login->bytes) {
        ringmc_conn_greet(conn, RINGMC_VERB_LOGIN);
        conn->greeting.command.value = login->bytes;
        conn->greeting.command.value_len = login->length;
    } else if (conn->wants_ping || conn->server->rapport == RINGMC_MISFIT) {
        /* A server that wants a login hangs up on a long request, but answers a short one. */
        ringmc_conn_greet(conn, RINGMC_VERB_PING);
    }
    conn->is_on_trial = conn->wants_ping;
    conn->wants_ping = false;
}

/* False if the connection has ended, as the server has moved. */
static bool confirm_address(struct ringmc_conn *conn)
{
    struct ringmc_cluster *cluster = conn->desk->wiring->cluster;
    const struct ringmc_link *link = &conn->link;
    if (!ringmc_address_can_change(cluster, conn->server)) {
        return true;
    }
    struct ringmc_arrival arrival = {&link->address, conn->moves, link->was_looked_up,
                                     link->name_has_known};
    ringmc_status status =
        ringmc_address_reached(cluster, conn->server, &arrival, &conn->epoch, conn->desk->now);
    conn->moves = arrival.moves;
    /* A move may have made suspects of the very keys that are waiting here. */
    if (status == RINGMC_OK && ringmc_conn_was_overtaken(conn)) {
        status = RINGMC_CHANGED;
    }
    if (status == RINGMC_CHANGED) {
        ringmc_conn_end(conn,
                        RINGMC_FAIL(&conn->decoder.cause, RINGMC_EAGAIN, "the server has moved"));
    } else if (status != RINGMC_OK) {
        ringmc_conn_end(conn, RINGMC_FAIL_NOMEM(&conn->decoder.cause));
    }
    return status == RINGMC_OK;
}

static void follow_link(struct ringmc_conn *conn, enum ringmc_io progress)
{
    if (progress != RINGMC_IO_DONE && progress != RINGMC_IO_WAIT) {
        ringmc_conn_broke(conn, progress);
    } else if (progress == RINGMC_IO_DONE && confirm_address(conn)) {
        on_opened(conn);
    }
}

static void open_link(struct ringmc_conn *conn)
{
    struct ringmc_wiring *wiring = conn->desk->wiring;
    struct ringmc_server *server = conn->server;
    struct ringmc_directions directions = {0};
    const uint32_t epoch = server->epoch;
    if (conn->epoch != epoch) {
        /* What it seemed to lack may have been the fault that had it ejected. */
        conn->notes = (struct ringmc_peer_notes){0};
    }
    conn->epoch = epoch;
    conn->used_at = conn->desk->now;
    ringmc_conn_count(conn);
    if (ringmc_address_can_change(wiring->cluster, server)) {
        ringmc_address_direct(wiring->cluster, server, &directions);
    }
    conn->moves = directions.moves;
    const struct ringmc_endpoint endpoint = {
        .host = server->host,
        .port = server->port,
        .ip = directions.ip.text[0] != '\0' ? directions.ip.text : NULL,
        .known = directions.known,
        .doubts_known = directions.is_in_doubt,
        .tls = wiring->tls,
        .ticket = &server->tls_ticket,
    };
    follow_link(conn, ringmc_link_open(&conn->link, &endpoint, conn->desk->now));
}

static void note_link_progress(struct ringmc_conn *conn)
{
    if (conn->link.has_moved) {
        conn->link.has_moved = false;
        ringmc_conn_note_heard(conn);
    }
}

/* A server that turns a connection away says why, but a write may meet the reset first. */
static void read_last_words(struct ringmc_conn *conn)
{
    ringmc_conn_receive(conn);
    if (conn->link.state == RINGMC_LINK_OPEN) {
        ringmc_conn_broke(conn, RINGMC_IO_CLOSED);
    }
}

void ringmc_conn_service(struct ringmc_conn *conn, bool expects_more)
{
    if (!conn->first) {
        ringmc_conn_rest(conn);
        return;
    }
    if (conn->is_hung_up) {
        return;
    }
    ringmc_conn_wake(conn, expects_more);
    if (conn->link.state == RINGMC_LINK_CLOSED && conn->desk->now >= conn->redial_at) {
        open_link(conn);
        note_link_progress(conn);
    }
    if (conn->link.state != RINGMC_LINK_OPEN) {
        return;
    }
    const enum ringmc_io sent = ringmc_conn_send(conn);
    if (sent == RINGMC_IO_CLOSED && !conn->has_served && !conn->link.tls) {
        read_last_words(conn);
    } else if (sent != RINGMC_IO_DONE && sent != RINGMC_IO_WAIT) {
        ringmc_conn_broke(conn, sent);
    } else if (!conn->first) {
        ringmc_conn_rest(conn);
    } else if (!ringmc_link_watch(&conn->link,
                                  sent == RINGMC_IO_WAIT ? POLLIN | POLLOUT : POLLIN)) {
        ringmc_conn_end(conn, RINGMC_FAIL_NOMEM(&conn->decoder.cause));
    }
}

void ringmc_conn_attend(struct ringmc_conn *conn)
{
    if (conn->is_hung_up) {
        return;
    }
    if (conn->link.state == RINGMC_LINK_OPEN) {
        ringmc_conn_receive(conn);
        if (conn->has_served && conn->turned_away_since != 0) {
            conn->turned_away_since = 0;
            ringmc_conn_count(conn);
        }
    } else if (conn->link.state != RINGMC_LINK_CLOSED) {
        follow_link(conn, ringmc_link_advance(&conn->link, conn->desk->now));
    }
    note_link_progress(conn);
    ringmc_conn_want_service(conn);
}

void ringmc_conn_try_other_way(struct ringmc_conn *conn)
{
    follow_link(conn, ringmc_link_go_on(&conn->link, conn->desk->now));
    note_link_progress(conn);
    ringmc_conn_want_service(conn);
}
