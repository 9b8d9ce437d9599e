/* Requests are encoded only as fast as the socket takes them, so buffers stay small. */
#include "base/error.h"
#include "conn/conn.h"
#include "conn/fence.h"

#include <string.h>

enum {
    /* Above this, a system call of its own costs less than the copy. */
    LARGEST_COPIED_VALUE = 16 * 1024,
    /*
     * A TLS record must not end within a command and have others follow. memcached 1.6.18 reads
     * only that command from the next record, and then waits for its socket, which is empty.
     */
    TLS_RECORD = 16 * 1024
};

enum admission {
    SEND_IT,
    LOOK_AGAIN,
    WAIT_FOR_REPLIES
};

static enum admission admit(struct ringmc_conn *conn, const struct ringmc_command *command)
{
    const bool needs_peer = command->binary_key || ringmc_command_is(command, RINGMC_NEEDS_PEER) ||
                            ringmc_command_says_noreply(command);
    if (!needs_peer && !ringmc_command_is(command, RINGMC_ALONE)) {
        return SEND_IT;
    }
    const enum ringmc_peer peer =
        needs_peer ? ringmc_conn_peer_for(conn, command) : RINGMC_PEER_UNKNOWN;
    const bool must_ask = needs_peer && peer == RINGMC_PEER_UNKNOWN;
    const char *obstacle = must_ask ? NULL : conn->codec->obstacle(command, peer);
    if (!must_ask && !obstacle && !ringmc_command_is(command, RINGMC_ALONE)) {
        return SEND_IT;
    }
    if (ringmc_conn_has_in_flight(conn)) {
        return WAIT_FOR_REPLIES;
    }
    if (must_ask) {
        ringmc_conn_greet(conn, RINGMC_VERB_CHECK_META);
    } else if (obstacle) {
        ringmc_conn_refuse_first(conn, peer == RINGMC_PEER_UNSURE ? RINGMC_ESERVER : RINGMC_ENOTSUP,
                                 obstacle);
    }
    return must_ask || obstacle ? LOOK_AGAIN : SEND_IT;
}

/* False if the value is left where it is, which ends this write. */
static bool add_value(struct ringmc_conn *conn, struct ringmc_encoder *encoder,
                      const struct ringmc_command *command)
{
    const struct ringmc_codec *codec = conn->codec;
    const size_t length = command->value_len;
    /* A password is not to be left behind in a buffer. */
    if (length > LARGEST_COPIED_VALUE || command->verb == RINGMC_VERB_LOGIN ||
        length + sizeof codec->after_value > (size_t)(encoder->end - encoder->next)) {
        conn->out[RINGMC_OUT_VALUE] = ringmc_part_of(command->value, length);
        conn->out[RINGMC_OUT_TAIL] = ringmc_part_of(codec->after_value, codec->after_value_len);
        return false;
    }
    if (length > 0) {
        memcpy(encoder->next, command->value, length);
    }
    memcpy(encoder->next + length, codec->after_value, sizeof codec->after_value);
    encoder->next += length + codec->after_value_len;
    return true;
}

static bool may_send_more(const struct ringmc_conn *conn, bool holds_writes)
{
    return conn->unsent && !(holds_writes && ringmc_command_harms_late(conn->unsent)) &&
           !(ringmc_conn_has_in_flight(conn) && ringmc_command_is(conn->first, RINGMC_ALONE));
}

/* While a proxy's gets are failing, one may cost the connection, and with it a write's outcome. */
static bool is_behind_risky_get(const struct ringmc_conn *conn,
                                const struct ringmc_command *command)
{
    return conn->sent_get_last && conn->desk->now < conn->notes.splits_gets_until &&
           ringmc_command_is(command, RINGMC_WRITES) && ringmc_conn_has_in_flight(conn);
}

static void count_in_flight(struct ringmc_conn *conn)
{
    struct ringmc_lag *lag = &conn->lag;
    lag->in_flight++;
    if (lag->since == 0) {
        lag->since = conn->desk->now;
        lag->replies_due = lag->in_flight;
    }
}

/* False if there is nothing to write. */
static bool encode(struct ringmc_conn *conn, char *room)
{
    struct ringmc_desk *desk = conn->desk;
    const bool begins_round_trip = !ringmc_conn_has_in_flight(conn);
    const bool holds_writes = conn->server->fences >= RINGMC_MOST_FENCES;
    desk->needs_upkeep |= holds_writes;
    /* An error in a get of many keys costs the connection, and the answers that were to follow. */
    struct ringmc_encoder encoder = {
        .next = room,
        .end = conn->link.tls ? room + TLS_RECORD : desk->scratch + sizeof desk->scratch,
        .peer = conn->decoder.peer,
        .splits_gets = conn->has_unsent_write || desk->now < conn->notes.splits_gets_until};
    const bool is_outdated = ringmc_conn_is_outdated(conn);
    while (!is_outdated && may_send_more(conn, holds_writes) &&
           encoder.end - encoder.next >= RINGMC_ENCODER_ROOM) {
        struct ringmc_command *command = conn->unsent;
        const enum admission admission =
            is_behind_risky_get(conn, command) ? WAIT_FOR_REPLIES : admit(conn, command);
        if (admission == WAIT_FOR_REPLIES) {
            break;
        }
        if (admission == SEND_IT) {
            conn->sent_get_last = !ringmc_command_is(command, RINGMC_WRITES);
            conn->unsent = conn->codec->encode(&encoder, command)->next;
            if (desk->options->replicas > 1) {
                count_in_flight(conn);
            }
            if (ringmc_command_is(command, RINGMC_HAS_VALUE) && !encoder.omits_value &&
                !add_value(conn, &encoder, command)) {
                break;
            }
        }
    }
    conn->has_unsent_write &= conn->unsent != NULL;
    conn->out[RINGMC_OUT_HEAD] = (struct iovec){room, (size_t)(encoder.next - room)};
    if (begins_round_trip && encoder.next != room) {
        conn->timed_from = desk->now;
        conn->used_at = desk->now;
        conn->sent = conn->may_be_uploading ? conn->sent : 0;
        conn->may_be_uploading = false;
        ringmc_conn_note_progress(conn);
    }
    return encoder.next != room;
}

static void consume(struct ringmc_conn *conn, size_t length)
{
    ringmc_server_count(conn->server, RINGMC_METRIC_BYTES_SENT, length);
    conn->sent += length;
    for (struct iovec *part = conn->out; length > 0; part++) {
        const size_t taken = length < part->iov_len ? length : part->iov_len;
        part->iov_base = (char *)part->iov_base + taken;
        part->iov_len -= taken;
        length -= taken;
    }
}

static enum ringmc_io write_out(struct ringmc_conn *conn)
{
    const bool has_value = ringmc_conn_is_writing_value(conn);
    size_t sent = 0;
    const enum ringmc_io result =
        ringmc_link_send(&conn->link, conn->out, has_value ? RINGMC_OUT_PARTS : 1, &sent);
    consume(conn, sent);
    return result == RINGMC_IO_DONE && ringmc_conn_is_writing(conn) ? RINGMC_IO_WAIT : result;
}

/* The scratch buffer is shared, and the next connection wants it. */
static enum ringmc_io keep_unwritten(struct ringmc_conn *conn)
{
    struct iovec *head = &conn->out[RINGMC_OUT_HEAD];
    conn->unwritten.length = 0;
    if (!ringmc_buffer_append(&conn->unwritten, conn->decoder.allocator, head->iov_base,
                              head->iov_len)) {
        conn->link.failure = RINGMC_FAIL_NOMEM(&conn->decoder.cause);
        return RINGMC_IO_FAILED;
    }
    if (head->iov_len > 0) {
        head->iov_base = conn->unwritten.bytes;
    }
    return RINGMC_IO_WAIT;
}

/* The peer has made room, and cannot answer a request that it does not have yet. */
static enum ringmc_io resume_writing(struct ringmc_conn *conn)
{
    const size_t sent_before = conn->sent;
    const enum ringmc_io result = write_out(conn);
    if (conn->sent != sent_before) {
        ringmc_conn_note_progress(conn);
    }
    return result;
}

enum ringmc_io ringmc_conn_send(struct ringmc_conn *conn)
{
    enum ringmc_io result = ringmc_conn_is_writing(conn) ? resume_writing(conn) : RINGMC_IO_DONE;
    while (result == RINGMC_IO_DONE && conn->unsent && encode(conn, conn->desk->scratch)) {
        result = write_out(conn);
        if (result == RINGMC_IO_WAIT) {
            result = keep_unwritten(conn);
        }
    }
    return result;
}

bool ringmc_conn_prepare(struct ringmc_conn *conn, char *room)
{
    ringmc_conn_wake(conn, false);
    return conn->link.state == RINGMC_LINK_OPEN && !conn->is_hung_up && encode(conn, room);
}

bool ringmc_conn_was_written(struct ringmc_conn *conn, ssize_t result)
{
    size_t sent = 0;
    enum ringmc_io outcome = ringmc_link_transferred(&conn->link, result, &sent);
    consume(conn, sent);
    if ((outcome == RINGMC_IO_DONE || outcome == RINGMC_IO_WAIT) && ringmc_conn_is_writing(conn)) {
        outcome = keep_unwritten(conn);
    }
    if (outcome == RINGMC_IO_CLOSED || outcome == RINGMC_IO_FAILED) {
        ringmc_conn_broke(conn, outcome);
        return false;
    }
    return true;
}
