/*
 * Finds out what the other end can do. Meta commands are asked about when one is first needed:
 *
 *     an answer       it has them, for as long as the socket lasts
 *     SERVER_ERROR    a proxy's backend is down, so it is asked in a way that needs none
 *     another error   it lacks them
 *     a hang-up       likewise, if that happens again just after a ping was answered: see ending.c
 *
 * A lack is remembered across sockets, as the question may cost one. It is asked about again after
 * a while, since a fault can look the same, and servers get upgraded.
 */
#include "conn/conn.h"

#define SHORTEST_PRESUMPTION (100 * RINGMC_MS)

/* A backend that is down costs one connection in this time. */
#define SPLITTING_TIME (60 * RINGMC_SECOND)

enum {
    MOST_DOUBLINGS = 9
};

static int64_t length_of_presumption(const struct ringmc_peer_notes *notes)
{
    if (notes->presumed == RINGMC_PEER_UNSURE) {
        return 1;
    }
    return SHORTEST_PRESUMPTION << ringmc_earlier(notes->failed_checks - 1, MOST_DOUBLINGS);
}

enum ringmc_peer ringmc_conn_peer_for(struct ringmc_conn *conn,
                                      const struct ringmc_command *command)
{
    struct ringmc_peer_notes *notes = &conn->notes;
    if (notes->presumed == RINGMC_PEER_UNKNOWN) {
        return conn->decoder.peer;
    }
    /* Timed from its first use, or a slow caller would ask for ever. */
    if (notes->presumed_until == 0) {
        notes->presumed_until = conn->desk->now + length_of_presumption(notes);
    }
    /* A gat does as well without. */
    if (conn->desk->now >= notes->presumed_until && ringmc_command_prefers_meta(command)) {
        notes->presumed = RINGMC_PEER_UNKNOWN;
    }
    conn->decoder.peer = notes->presumed;
    return conn->decoder.peer;
}

void ringmc_conn_presume(struct ringmc_conn *conn, enum ringmc_peer peer)
{
    struct ringmc_peer_notes *notes = &conn->notes;
    notes->presumed = peer;
    notes->presumed_until = 0;
    notes->failed_checks += peer != RINGMC_PEER_UNSURE && notes->failed_checks <= MOST_DOUBLINGS;
}

void ringmc_conn_learn_from_greeting(struct ringmc_conn *conn)
{
    const struct ringmc_command *greeting = &conn->greeting.command;
    conn->was_pinged = conn->is_on_trial;
    conn->is_on_trial = false;
    if (!ringmc_command_checks_meta(greeting)) {
        return;
    }
    if (greeting->status == RINGMC_OK) {
        conn->decoder.peer = RINGMC_PEER_META;
        conn->notes.failed_checks = 0;
    } else if (greeting->status == RINGMC_ENOTSUP) {
        ringmc_conn_presume(conn, RINGMC_PEER_CLASSIC);
    } else if (greeting->verb == RINGMC_VERB_CHECK_META) {
        ringmc_conn_greet(conn, RINGMC_VERB_META_NOOP);
    } else {
        ringmc_conn_presume(conn, RINGMC_PEER_UNSURE);
    }
}

void ringmc_conn_split_gets(struct ringmc_conn *conn)
{
    conn->notes.splits_gets_until = conn->desk->now + SPLITTING_TIME;
}

/* If it cannot be written, the next read meets the reason. */
void ringmc_conn_nudge(struct ringmc_conn *conn)
{
    static const char question[] = "version\r\n";
    struct iovec part = ringmc_part_of(question, sizeof question - 1);
    size_t sent = 0;
    conn->was_nudged = true;
    conn->silence.nudged_at = conn->desk->now;
    (void)ringmc_link_send(&conn->link, &part, 1, &sent);
    ringmc_server_count(conn->server, RINGMC_METRIC_BYTES_SENT, sent);
}
