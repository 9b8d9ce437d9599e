/*
 * A server at its limit on connections. If this client's own are among them, that is no evidence
 * against it: they are closed as they fall idle, and the one that was turned away dials again.
 */
#include "conn/conn.h"

/* For how long after a refusal a connection that falls idle is closed; and the very last one. */
#define CROWDED_FOR RINGMC_SECOND
#define PRESSED_FOR (20 * RINGMC_MS)

/* The server takes a moment to notice that one was closed. */
#define CLOSING_TIME (50 * RINGMC_MS)

#define SHORTEST_PAUSE (2 * RINGMC_MS)

void ringmc_conn_count(struct ringmc_conn *conn, bool is_open)
{
    if (conn->is_counted != is_open) {
        conn->is_counted = is_open;
        conn->server->open_conns += is_open ? 1 : -1;
    }
}

bool ringmc_conn_is_in_the_way(const struct ringmc_conn *conn, int64_t now)
{
    const struct ringmc_server *server = conn->server;
    const int64_t refused_at = server->refused_at;
    return refused_at != 0 &&
           now - refused_at < (server->open_conns > 1 ? CROWDED_FOR : PRESSED_FOR);
}

bool ringmc_conn_plan_redial(struct ringmc_conn *conn)
{
    struct ringmc_server *server = conn->server;
    const int64_t now = conn->desk->now;
    const int64_t timeout = conn->desk->options->timeout;
    ringmc_conn_count(conn, false);
    server->refused_at = now;
    conn->desk->wiring->cluster->next_sweep = 0;
    if (conn->turned_away_since == 0) {
        conn->turned_away_since = now;
    }
    const int64_t waited = now - conn->turned_away_since;
    const int64_t since_closing =
        server->made_room_at != 0 ? now - server->made_room_at : RINGMC_NEVER;
    /* Those of an idle event loop cannot be closed, so it does not wait for them for ever. */
    const bool may_get_room =
        since_closing < CLOSING_TIME ||
        (server->open_conns > 0 && ringmc_earlier(waited, since_closing) < timeout);
    conn->redial_at =
        may_get_room ? now + SHORTEST_PAUSE + ringmc_earlier(waited / 4, PRESSED_FOR / 2) : 0;
    return may_get_room;
}
