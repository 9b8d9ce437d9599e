/*
 * A second connection that asks a server why the first gets nothing. It shows that a firewall has
 * forgotten an idle connection, or that the port wants TLS, a login or the other protocol. Such a
 * port hangs up or stays silent, as a dead one does.
 *
 *     in our own tongue --hang-up--> in the other protocol --answer--> in our own again
 *            |                              |                                |
 *            | silence                      | hang-up                        | hang-up
 *            +----------> in TLS <----------+                      it speaks only the other
 *
 * Each question has a socket of its own, and carries nothing of the caller's. A client that uses
 * TLS asks all of them through it.
 */
#include "base/memory.h"
#include "conn/conn.h"

static bool is_binary(const struct ringmc_conn *conn)
{
    return conn->codec == &ringmc_binary_codec;
}

bool ringmc_conn_is_foreign(const struct ringmc_conn *conn, enum ringmc_tongue tongue)
{
    if (tongue == RINGMC_TONGUE_TLS) {
        return !conn->desk->wiring->tls;
    }
    return is_binary(conn) ? ringmc_tongue_is_text(tongue) : ringmc_tongue_is_binary(tongue);
}

int64_t ringmc_conn_patience_with_stranger(const struct ringmc_conn *conn)
{
    const ringmc_options *options = conn->desk->options;
    return ringmc_earlier(options->timeout, options->deadline) / 4;
}

static enum ringmc_question question_for(const struct ringmc_conn *conn,
                                         enum ringmc_inquiry_step step)
{
    if (step == RINGMC_IN_TLS) {
        return RINGMC_ASK_IN_TLS;
    }
    if (is_binary(conn) != (step == RINGMC_IN_OTHER_PROTOCOL)) {
        return RINGMC_ASK_IN_BINARY;
    }
    return step == RINGMC_IN_OWN_TONGUE_AGAIN ? RINGMC_ASK_IN_OTHER_WORDS : RINGMC_ASK_IN_TEXT;
}

static void take_step(const struct ringmc_conn *conn, enum ringmc_inquiry_step step)
{
    struct ringmc_witness *witness = conn->witness;
    const int64_t timeout = conn->desk->options->timeout;
    witness->step = step == RINGMC_IN_TLS && conn->desk->wiring->tls ? RINGMC_INQUIRY_OVER : step;
    if (witness->step == RINGMC_INQUIRY_OVER) {
        return;
    }
    /* A second question must fit into the silence. */
    const bool is_brief =
        step == RINGMC_IN_OWN_TONGUE && !witness->is_awaited && !conn->desk->wiring->tls;
    witness->patience = is_brief ? ringmc_conn_patience_with_stranger(conn) : timeout - timeout / 4;
    witness->was_hung_up = false;
    witness->question = (struct ringmc_request){
        .command = {.verb = RINGMC_VERB_PING, .flags = question_for(conn, step)}};
    ringmc_conn_push(&witness->conn, &witness->question);
}

static bool make_witness(struct ringmc_conn *conn)
{
    conn->witness = ringmc_allocate(conn->decoder.allocator, 1, sizeof *conn->witness);
    if (conn->witness) {
        ringmc_conn_init(&conn->witness->conn, conn->desk, conn->server);
        conn->witness->conn.is_witness = true;
        conn->witness->conn.codec = &ringmc_tongue_codec;
    }
    return conn->witness != NULL;
}

bool ringmc_conn_call_witness(struct ringmc_conn *conn, bool was_idle)
{
    if (!conn->witness && !make_witness(conn)) {
        return false;
    }
    struct ringmc_witness *witness = conn->witness;
    const bool was_ping =
        conn->first == &conn->greeting.command && conn->first->verb == RINGMC_VERB_PING;
    witness->was_called = true;
    witness->is_for_idle = was_idle;
    witness->is_awaited = was_idle || conn->is_hung_up;
    witness->clears_server = false;
    take_step(conn, conn->is_hung_up && was_ping ? RINGMC_IN_OTHER_PROTOCOL : RINGMC_IN_OWN_TONGUE);
    return true;
}

bool ringmc_conn_has_testimony(const struct ringmc_conn *conn)
{
    const struct ringmc_witness *witness = conn->witness;
    return witness && witness->was_called && witness->step != RINGMC_INQUIRY_OVER &&
           !witness->conn.first;
}

static enum ringmc_inquiry_step after_own_tongue(const struct ringmc_conn *conn)
{
    struct ringmc_witness *witness = conn->witness;
    const ringmc_status status = witness->question.command.status;
    /* Unless it met a failure of the server itself, a new connection deserves the requests. */
    witness->clears_server =
        witness->is_for_idle && status != RINGMC_ETIMEOUT && status != RINGMC_EDOWN;
    if (witness->was_hung_up && !conn->has_heard) {
        witness->is_awaited = true;
        return RINGMC_IN_OTHER_PROTOCOL;
    }
    /* Some TLS front ends ignore what is not TLS. */
    return status == RINGMC_ETIMEOUT && !witness->is_awaited ? RINGMC_IN_TLS : RINGMC_INQUIRY_OVER;
}

static bool wants_login(enum ringmc_tongue tongue)
{
    return tongue == RINGMC_TONGUE_TEXT_LOGIN || tongue == RINGMC_TONGUE_BINARY_LOGIN;
}

enum ringmc_tongue ringmc_conn_hear_witness(struct ringmc_conn *conn)
{
    struct ringmc_witness *witness = conn->witness;
    const struct ringmc_command *question = &witness->question.command;
    const enum ringmc_tongue heard = question->status == RINGMC_OK
                                         ? (enum ringmc_tongue)question->item.flags
                                         : RINGMC_TONGUE_UNKNOWN;
    const bool is_foreign = ringmc_conn_is_foreign(conn, heard);
    enum ringmc_tongue finding = RINGMC_TONGUE_UNKNOWN;
    enum ringmc_inquiry_step next = RINGMC_INQUIRY_OVER;
    if (witness->step == RINGMC_IN_OWN_TONGUE) {
        const bool lacks_login = wants_login(heard) && !conn->desk->wiring->login.bytes;
        finding = is_foreign || lacks_login ? heard : finding;
        next = after_own_tongue(conn);
    } else if (witness->step == RINGMC_IN_OWN_TONGUE_AGAIN) {
        /* Most servers speak both, and a bad network resets. A server that objects closes. */
        const bool objects = witness->was_hung_up && !witness->conn.link.was_reset;
        finding = objects ? witness->other : finding;
    } else if (heard == RINGMC_TONGUE_TLS) {
        finding = is_foreign ? heard : finding;
    } else if (witness->step == RINGMC_IN_OTHER_PROTOCOL && (is_foreign || witness->was_hung_up)) {
        witness->other = heard;
        next = is_foreign ? RINGMC_IN_OWN_TONGUE_AGAIN : RINGMC_IN_TLS;
    }
    take_step(conn, next);
    return conn->has_heard ? RINGMC_TONGUE_UNKNOWN : finding;
}
