/* Reads replies, and hands their requests back. */
#include "base/error.h"
#include "conn/conn.h"

#include <string.h>

enum {
    /* From this size on, the kernel copies a value straight to its place. */
    LARGE_VALUE = 32 * 1024,
    /* Among large values, all that is read past one is the next one's line and little more. */
    READ_AHEAD = 2048,
    /* Then the other connections and the timers get their turn. */
    MOST_READS = 32
};

struct tally {
    uint64_t requests;
    uint64_t hits;
    uint64_t misses;
    uint64_t errors;
};

static void publish(struct ringmc_server *server, const struct tally *tally)
{
    ringmc_server_count(server, RINGMC_METRIC_REQUESTS, tally->requests);
    ringmc_server_count(server, RINGMC_METRIC_HITS, tally->hits);
    ringmc_server_count(server, RINGMC_METRIC_MISSES, tally->misses);
    ringmc_server_count(server, RINGMC_METRIC_ERRORS, tally->errors);
}

static void stop_stopwatch(struct ringmc_conn *conn)
{
    const uint64_t elapsed = (uint64_t)(conn->desk->now - conn->timed_from);
    conn->timed_from = 0;
    if (conn->desk->counts_latency && !conn->is_witness) {
        ringmc_server_count_round_trip(conn->server, elapsed);
    }
    if (conn->first->verb == RINGMC_VERB_VERSION || conn->first->verb == RINGMC_VERB_PING) {
        conn->first->item.number = elapsed;
    }
}

/* A reply that nobody waits for may have lain unread, so its time says nothing. */
static void count_reply(struct ringmc_conn *conn)
{
    struct ringmc_lag *lag = &conn->lag;
    const struct ringmc_desk *desk = conn->desk;
    lag->in_flight--;
    if (lag->since == 0 || --lag->replies_due > 0) {
        return;
    }
    if (desk->counts_latency && conn->first->values) {
        ringmc_tempo_note_reply(&conn->server->tempo, desk->options, desk->now - lag->since,
                                desk->now);
    }
    lag->since = 0;
}

/* Clients put those back at once, so one is no sign that its server has kept its items. */
static bool is_for_own_item(const struct ringmc_command *command)
{
    static const char prefix[] = "ringmc:";
    return command->key_len >= sizeof prefix &&
           memcmp(command->key, prefix, sizeof prefix - 1) == 0;
}

/* End the commands of the first request. */
static void complete(struct ringmc_conn *conn, struct tally *tally)
{
    struct ringmc_command *const first = conn->first;
    const bool reads = ringmc_command_is(first, RINGMC_READS);
    const uint64_t hits_before = tally->hits;
    if (conn->timed_from != 0) {
        stop_stopwatch(conn);
    }
    if (conn->lag.in_flight > 0) {
        count_reply(conn);
    }
    struct ringmc_command *last = first;
    for (;; last = last->next) {
        const ringmc_status status = last->status;
        ringmc_request_of(last)->fate = RINGMC_REPLIED;
        ringmc_request_of(last)->moves = conn->moves;
        tally->requests++;
        tally->hits += reads && status == RINGMC_OK;
        tally->misses += reads && status == RINGMC_MISS;
        if (status < 0) {
            tally->errors++;
            conn->may_be_uploading = true;
            ringmc_request_of(last)->cause =
                ringmc_conn_keep_cause(conn, conn->decoder.cause.message);
        }
        if (last->ends_request) {
            break;
        }
    }
    conn->first = last->next;
    if (!conn->has_shown_item && tally->hits > hits_before && !is_for_own_item(first)) {
        conn->has_shown_item = true;
        ringmc_gaps_vouch(&conn->server->gaps, conn->desk->now);
    }
    if (first == &conn->greeting.command) {
        ringmc_conn_learn_from_greeting(conn);
        return;
    }
    if (first->status != RINGMC_EPROTOCOL) {
        conn->has_served = true;
        conn->strikes = 0;
        conn->was_pinged = false;
    }
    if (!conn->is_witness) {
        ringmc_queue_append(&conn->desk->ended, first, last);
    }
}

/* The reply to the first request left the stream out of step. */
static void complete_last(struct ringmc_conn *conn, struct tally *tally)
{
    const ringmc_status status = conn->first->status;
    if (conn->is_sideline) {
        ringmc_conn_end_sideline(conn);
        return;
    }
    if (ringmc_command_checks_meta(conn->first) && status == RINGMC_ESERVER) {
        ringmc_conn_presume(conn, RINGMC_PEER_CLASSIC);
        ringmc_conn_redial(conn);
        return;
    }
    if (conn->first == &conn->greeting.command || status == RINGMC_EAUTH) {
        /* Whatever is queued would fare the same. The server ran none of it. */
        conn->unsent = conn->first;
        ringmc_conn_end(conn, status);
        return;
    }
    complete(conn, tally);
    if (status == RINGMC_EPROTOCOL) {
        ringmc_conn_strike(conn);
    } else {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    }
}

/* False if the socket was closed. */
static bool decode(struct ringmc_conn *conn, struct tally *tally)
{
    struct ringmc_decoder *decoder = &conn->decoder;
    while (ringmc_conn_has_in_flight(conn)) {
        switch (conn->codec->decode(decoder, conn->first)) {
        case RINGMC_DECODED_PARTLY:
            return true;
        case RINGMC_DECODED_WHOLE:
            complete(conn, tally);
            if (conn->was_nudged) {
                ringmc_conn_end(conn, RINGMC_EAGAIN);
                return false;
            }
            break;
        case RINGMC_DECODED_UNCLEAR:
            ringmc_conn_split_gets(conn);
            ringmc_conn_end(conn, RINGMC_EAGAIN);
            return false;
        case RINGMC_DECODED_LAST:
            complete_last(conn, tally);
            return false;
        case RINGMC_DECODED_REFUSAL:
            ringmc_conn_turned_away(conn);
            return false;
        }
    }
    if (decoder->next != decoder->end) {
        ringmc_describe(&decoder->cause, "protocol error: a reply that nothing asked for");
        ringmc_conn_strike(conn);
        return false;
    }
    /* The server refused a value before it had all of it, and the owner may now free it. */
    if (ringmc_conn_is_writing(conn)) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
        return false;
    }
    return true;
}

/* Make what has arrived the decoder's input. `*drained` if there is probably no more. */
static enum ringmc_io read_input(struct ringmc_conn *conn, bool waits, bool *drained)
{
    struct ringmc_decoder *decoder = &conn->decoder;
    char *scratch = conn->desk->scratch;
    const size_t kept = conn->unread.length;
    if (kept > 0) {
        memcpy(scratch, conn->unread.bytes, kept);
    }
    const size_t room = conn->reads_large_values ? READ_AHEAD : RINGMC_SCRATCH_SIZE - kept;
    const bool direct = conn->reads_large_values && decoder->value && decoder->value_left > 0;
    struct iovec parts[] = {{decoder->value, direct ? decoder->value_left : 0},
                            {scratch + kept, room}};
    size_t received = 0;
    const enum ringmc_io result = ringmc_link_receive(&conn->link, direct ? parts : parts + 1,
                                                      direct ? 2 : 1, waits, &received);
    ringmc_server_count(conn->server, RINGMC_METRIC_BYTES_RECEIVED, received);
    *drained = received < parts[0].iov_len + room;

    const size_t in_place = received < parts[0].iov_len ? received : parts[0].iov_len;
    if (in_place > 0) {
        decoder->value += in_place;
        decoder->value_left -= in_place;
    }
    decoder->next = scratch;
    decoder->end = scratch + kept + (received - in_place);
    return result;
}

static bool keep_unread(struct ringmc_conn *conn)
{
    const struct ringmc_decoder *decoder = &conn->decoder;
    conn->unread.length = 0;
    return decoder->next == decoder->end ||
           ringmc_buffer_append(&conn->unread, decoder->allocator, decoder->next,
                                (size_t)(decoder->end - decoder->next));
}

/* Look at a socket's first bytes. False if it was closed for them. */
static bool recognise(struct ringmc_conn *conn)
{
    const enum ringmc_tongue tongue = ringmc_tongue_of(conn->decoder.next, conn->decoder.end);
    conn->has_heard = true;
    if (conn->is_witness || conn->is_sideline) {
        return true;
    }
    /* No server answers text in binary, so that is mere nonsense. */
    if (ringmc_conn_is_foreign(conn, tongue) && !ringmc_tongue_is_binary(tongue)) {
        ringmc_conn_misfit(conn, tongue);
        return false;
    }
    conn->server->rapport = RINGMC_UNDERSTOOD;
    return true;
}

/* Deal with the result of a read. True if more replies are due on the same socket. */
static bool digest(struct ringmc_conn *conn, enum ringmc_io result, struct tally *tally)
{
    if (result != RINGMC_IO_DONE) {
        if (result != RINGMC_IO_WAIT) {
            ringmc_conn_broke(conn, result);
        }
        return false;
    }
    ringmc_conn_note_heard(conn);
    if ((!conn->has_heard && !recognise(conn)) || !decode(conn, tally)) {
        return false;
    }
    if (!keep_unread(conn)) {
        ringmc_conn_end(conn, RINGMC_FAIL_NOMEM(&conn->decoder.cause));
        return false;
    }
    const size_t value_left = conn->decoder.value ? conn->decoder.value_left : 0;
    conn->reads_large_values =
        value_left >= LARGE_VALUE || (conn->reads_large_values && value_left > READ_AHEAD);
    return ringmc_conn_has_in_flight(conn);
}

void ringmc_conn_receive(struct ringmc_conn *conn)
{
    struct tally tally = {0};
    if (conn->has_input) {
        conn->has_input = false;
        (void)digest(conn, conn->input, &tally);
    } else {
        bool goes_on = true;
        for (size_t reads = 1; goes_on; reads++) {
            bool drained = false;
            goes_on = digest(conn, read_input(conn, false, &drained), &tally) && !drained &&
                      (reads < MOST_READS || ringmc_link_has_buffered(&conn->link));
        }
    }
    if (!conn->is_witness) {
        publish(conn->server, &tally);
    }
}

void ringmc_conn_want_read(struct ringmc_conn *conn)
{
    if (!conn->wants_read) {
        conn->wants_read = true;
        conn->next_to_read = conn->desk->to_read;
        conn->desk->to_read = conn;
    }
}

static void hold_input(struct ringmc_conn *conn, enum ringmc_io input)
{
    conn->has_input = true;
    conn->input = input;
    ringmc_conn_want_read(conn);
}

void ringmc_conn_await(struct ringmc_conn *conn)
{
    bool drained = false;
    hold_input(conn, read_input(conn, true, &drained));
}

void ringmc_conn_was_read(struct ringmc_conn *conn, struct iovec buffer, ssize_t result)
{
    size_t received = 0;
    hold_input(conn, ringmc_link_transferred(&conn->link, result, &received));
    ringmc_server_count(conn->server, RINGMC_METRIC_BYTES_RECEIVED, received);
    conn->decoder.next = buffer.iov_base;
    conn->decoder.end = conn->decoder.next + received;
}
