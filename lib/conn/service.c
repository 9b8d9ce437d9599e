/* Opens a connection, logs in, and keeps its socket watched for what it is waiting for. */
#include "base/error.h"
#include "base/hash.h"
#include "conn/conn.h"

static void on_opened(struct ringmc_conn *conn)
{
    const struct ringmc_login *login = &conn->desk->wiring->login;
    const struct ringmc_address *peer = &conn->link.address;
    conn->server->peer = ringmc_hash_bytes((const char *)&peer->any, peer->length) | 1;
    ringmc_server_count(conn->server, RINGMC_METRIC_CONNECTS, 1);
    ringmc_server_count(conn->server, RINGMC_METRIC_TLS_RESUMPTIONS,
                        conn->link.tls && ringmc_tls_was_resumed(conn->link.tls));
    if (login->bytes) {
        ringmc_conn_greet(conn, RINGMC_VERB_LOGIN);
        conn->greeting.command.value = login->bytes;
        conn->greeting.command.value_len = login->length;
    } else if (conn->may_want_login) {
        /* A server that wants a login hangs up on a long request, but answers a short one. */
        ringmc_conn_greet(conn, RINGMC_VERB_VERSION);
    }
    conn->may_want_login = false;
}

static void follow_link(struct ringmc_conn *conn, enum ringmc_io progress)
{
    if (progress == RINGMC_IO_DONE) {
        on_opened(conn);
    } else if (progress != RINGMC_IO_WAIT) {
        ringmc_conn_broke(conn, progress);
    }
}

static void open_link(struct ringmc_conn *conn)
{
    struct ringmc_wiring *wiring = conn->desk->wiring;
    struct ringmc_server *server = conn->server;
    struct ringmc_ip ip;
    conn->epoch = server->epoch;
    conn->used_at = conn->desk->now;
    const bool has_ip = ringmc_discovery_ip(wiring->cluster, server, &ip);
    const struct ringmc_endpoint endpoint = {server->host, server->port, has_ip ? ip.text : NULL,
                                             wiring->tls, &server->tls_ticket};
    follow_link(conn, ringmc_link_open(&conn->link, &endpoint, conn->desk->now));
}

static void note_link_progress(struct ringmc_conn *conn)
{
    if (conn->link.has_moved) {
        conn->link.has_moved = false;
        ringmc_conn_note_heard(conn);
    }
}

void ringmc_conn_service(struct ringmc_conn *conn, bool expects_more)
{
    if (!conn->first) {
        ringmc_conn_rest(conn);
        return;
    }
    ringmc_conn_wake(conn, expects_more);
    if (conn->link.state == RINGMC_LINK_CLOSED) {
        open_link(conn);
        note_link_progress(conn);
    }
    if (conn->link.state != RINGMC_LINK_OPEN) {
        return;
    }
    const enum ringmc_io sent = ringmc_conn_send(conn);
    if (sent != RINGMC_IO_DONE && sent != RINGMC_IO_WAIT) {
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
    if (conn->link.state == RINGMC_LINK_OPEN) {
        ringmc_conn_receive(conn);
    } else if (conn->link.state != RINGMC_LINK_CLOSED) {
        follow_link(conn, ringmc_link_advance(&conn->link, conn->desk->now));
    }
    note_link_progress(conn);
    ringmc_conn_want_service(conn);
}
