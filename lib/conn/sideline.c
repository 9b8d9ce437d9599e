/*
 * The binary protocol cannot tell an item's lifetime, which a copy needs. Most servers speak text
 * on the same port, so a binary client asks on a second connection, the *sideline*. That sends only
 * meta gets, which any server can refuse without harm. Its failures are no evidence against the
 * server.
 */
#include "base/error.h"
#include "conn/conn.h"

/* Until a server that has refused one is tried again. */
#define RETRY_AFTER (60 * RINGMC_SECOND)

void ringmc_conn_end_sideline(struct ringmc_conn *conn)
{
    if (conn->link.state == RINGMC_LINK_OPEN && !conn->has_served) {
        conn->server->gaps.lacks_text_until = conn->desk->now + RETRY_AFTER;
    }
    ringmc_conn_end(conn, RINGMC_FAIL(&conn->decoder.cause, RINGMC_ENOTSUP,
                                      "not supported: the server does not answer in text"));
}

void ringmc_conn_sideline_closed(struct ringmc_conn *conn)
{
    if (conn->has_served) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else {
        ringmc_conn_end_sideline(conn);
    }
}
