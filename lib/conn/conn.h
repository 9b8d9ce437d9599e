/*
 * One channel's connection to one server, and the queue of requests on it:
 *
 *     first -> ... in flight ... -> unsent -> ... waiting ... -> last
 *
 * Every request that is pushed comes back once, in the desk's list of those that have ended. The
 * files below each call only those before them.
 */
#ifndef RINGMC_CONN_CONN_H
#define RINGMC_CONN_CONN_H

#include "base/clock.h"
#include "conn/desk.h"
#include "net/link.h"
#include "proto/tongue.h"

enum {
    RINGMC_OUT_HEAD,
    RINGMC_OUT_VALUE,
    RINGMC_OUT_TAIL,
    RINGMC_OUT_PARTS
};

/* From this long without a byte, a firewall may have forgotten a connection. */
#define RINGMC_IDLE_AFTER RINGMC_SECOND

/* Since the server last made progress. All zeros until the wait begins. */
struct ringmc_silence {
    int64_t since;
    int64_t due; /* when it is next looked at */
    int64_t nudged_at;
    bool was_excused; /* as the process itself had stopped */

    /* The upload, as last sampled. */
    int64_t sampled_at;
    size_t backlog;
    size_t sent;
    size_t undelivered; /* of what there was at the first sample */
};

/* Times one request at a time, however many are behind it. For cluster/tempo.h. */
struct ringmc_lag {
    int64_t since;        /* or 0 */
    uint32_t in_flight;   /* requests; a get of many keys is one */
    uint32_t replies_due; /* up to that of the timed one */
};

/* What the other end has shown that it lacks. It outlasts the socket. See peer.c. */
struct ringmc_peer_notes {
    enum ringmc_peer presumed; /* RINGMC_PEER_UNKNOWN if it has not failed the meta check */
    int64_t presumed_until;    /* 0 until that is first relied on */
    uint32_t failed_checks;
    int64_t splits_gets_until;
};

/* How it counts among the server's connections. See crowding.c. */
enum ringmc_seat {
    RINGMC_SEAT_NONE,
    RINGMC_SEAT_TAKEN,
    RINGMC_SEAT_YIELDING /* and sure to be given up if another needs it */
};

struct ringmc_conn {
    struct ringmc_command *first;
    struct ringmc_command *unsent;
    struct ringmc_command *last;
    bool has_once; /* a request that must not be sent twice has come since it last rested */
    bool has_unsent_write;
    bool sent_get_last;
    bool is_resting; /* it has had nothing to do since it last did something */

    /* Its places in the desk's lists. */
    bool is_busy;
    bool wants_service;
    bool wants_read;
    struct ringmc_conn *next_busy;
    struct ringmc_conn *next_to_service;
    struct ringmc_conn *next_to_read;

    struct ringmc_desk *desk;
    struct ringmc_server *server;
    const struct ringmc_codec *codec;
    uint32_t epoch; /* the server's, when the link was opened */
    uint16_t moves; /* likewise */
    struct ringmc_watcher watcher;
    struct ringmc_link link;

    struct ringmc_silence silence;
    int64_t used_at; /* when it was last dialled, written to or read */
    int64_t
        heard_at; /* the server was heard on it then or later: a reply may lie unread for long */
    int64_t timed_from;    /* the write whose round trip is being measured, or 0 */
    size_t sent;           /* bytes, since nothing was in flight */
    bool may_be_uploading; /* still, as a value can be refused before it has all arrived */
    struct ringmc_lag lag;
    int64_t hedged_at; /* when its reads were last looked at for being late */

    /* For route/heal.c. */
    bool has_shown_item; /* on this socket, or has been asked to */
    int64_t peeked_at;

    struct ringmc_witness *witness; /* or NULL: see witness.c */
    bool is_witness;
    bool is_sideline;     /* see sideline.c */
    bool is_hung_up;      /* its requests wait, as they were, for the witness to say why */
    int64_t next_inquiry; /* into a hang-up, after one that found nothing */

    bool has_heard;   /* a byte, on this socket */
    bool has_served;  /* this socket has answered a request */
    bool wants_ping;  /* it has hung up, so the next socket asks something harmless first */
    bool is_on_trial; /* this is that socket */
    bool was_pinged;  /* then, or logged in, and has answered nothing else since */
    bool was_nudged;  /* in a listing, so a reply may come that no request awaits */
    uint32_t strikes; /* sockets in a row that broke before that, or that sent nonsense */
    struct ringmc_peer_notes notes;
    struct ringmc_blame blame;

    enum ringmc_seat seat;
    uint64_t signs_at_dial;
    int64_t turned_away_since; /* or 0 */
    int64_t redial_at;

    /* Encoded but not yet written. A large value stays where its owner has it. */
    struct iovec out[RINGMC_OUT_PARTS];
    struct ringmc_buffer unwritten;
    struct ringmc_buffer unread; /* the start of a line */
    bool reads_large_values;

    /* A read that the driver made while it waited, for the next turn to decode. */
    bool has_input;
    enum ringmc_io input;

    struct ringmc_request greeting; /* our own question to the server; always first, and alone */
    struct ringmc_decoder decoder;  /* its `cause` also takes the link's */
};

enum ringmc_inquiry_step {
    RINGMC_IN_OWN_TONGUE,
    RINGMC_IN_OTHER_PROTOCOL,
    RINGMC_IN_OWN_TONGUE_AGAIN,
    RINGMC_IN_TLS,
    RINGMC_INQUIRY_OVER
};

/* A second connection to the same server, with one question at a time. It hands nothing back. */
struct ringmc_witness {
    struct ringmc_conn conn;
    struct ringmc_request question;
    int64_t patience;
    bool was_hung_up; /* on this question */

    bool was_called; /* in this silence. If not, the rest means nothing. */
    bool is_for_idle;
    bool is_awaited; /* beyond the timeout of the connection that called it */
    bool clears_server;
    enum ringmc_inquiry_step step;
    enum ringmc_tongue other; /* the answer in the other protocol */
};

static inline struct ringmc_witness *ringmc_witness_of(struct ringmc_conn *conn)
{
    return (struct ringmc_witness *)(void *)conn;
}

static inline bool ringmc_conn_has_in_flight(const struct ringmc_conn *conn)
{
    return conn->first != conn->unsent;
}

/* Whether a value that stays with its owner, or what follows it, is still to be written. */
static inline bool ringmc_conn_is_writing_value(const struct ringmc_conn *conn)
{
    return (conn->out[RINGMC_OUT_VALUE].iov_len | conn->out[RINGMC_OUT_TAIL].iov_len) != 0;
}

static inline bool ringmc_conn_is_writing(const struct ringmc_conn *conn)
{
    return conn->out[RINGMC_OUT_HEAD].iov_len > 0 || ringmc_conn_is_writing_value(conn);
}

/* It may lead to an address that the server has left, where a delete would clear no suspect. */
static inline bool ringmc_conn_is_outdated(const struct ringmc_conn *conn)
{
    return conn->epoch != conn->server->epoch && conn->link.state == RINGMC_LINK_OPEN;
}

/* Whether the server's name has moved since its requests were checked against the journal. */
static inline bool ringmc_conn_was_overtaken(const struct ringmc_conn *conn)
{
    return conn->desk->routed_in != 0 && conn->server->moved_in > conn->desk->routed_in;
}

/* crowding.c: a server at its limit on connections */

/* Before it dials, and again when it is served after it had been turned away. */
void ringmc_conn_count(struct ringmc_conn *conn);
void ringmc_conn_uncount(struct ringmc_conn *conn);

/* Whether it should be closed if it is idle, for another to get in. */
bool ringmc_conn_is_in_the_way(const struct ringmc_conn *conn, int64_t now);

/* After it was turned away. False if this client's own connections are not the cause. */
bool ringmc_conn_plan_redial(struct ringmc_conn *conn);

/* conn.c: its state */

void ringmc_conn_init(struct ringmc_conn *conn, struct ringmc_desk *desk,
                      struct ringmc_server *server);

/* Its requests are dropped unended. Accepts NULL. */
void ringmc_conn_free(struct ringmc_conn *conn);

/* Have ringmc_conn_service() called before the next wait. */
void ringmc_conn_want_service(struct ringmc_conn *conn);

static inline void ringmc_conn_push(struct ringmc_conn *conn, struct ringmc_request *request)
{
    struct ringmc_command *command = &request->command;
    request->server = conn->server;
    request->fate = RINGMC_UNSENT;
    command->next = NULL;
    *(conn->first ? &conn->last->next : &conn->first) = command;
    conn->last = command;
    conn->has_once |= ringmc_command_is(command, RINGMC_ONCE);
    conn->has_unsent_write |= ringmc_command_is(command, RINGMC_WRITES);
    if (!conn->unsent) {
        conn->unsent = command;
        ringmc_conn_want_service(conn);
    }
}

/* Put a question of our own before the queue. Nothing may be in flight. */
void ringmc_conn_greet(struct ringmc_conn *conn, enum ringmc_verb verb);

/* The silence starts again, from the next wait. */
void ringmc_conn_note_progress(struct ringmc_conn *conn);

/* The same, as something has come from the server. */
void ringmc_conn_note_heard(struct ringmc_conn *conn);

/* Close the socket and forget what was under way on it. The queue stays, all of it unsent. */
void ringmc_conn_reset(struct ringmc_conn *conn);

void ringmc_conn_rest(struct ringmc_conn *conn);

/* Close one that rests, if it has done so for `idle-timeout`, is outdated or is in the way. */
bool ringmc_conn_shed(struct ringmc_conn *conn, int64_t now);

/* Close it in a forked child. Its requests stay, all unsent. */
void ringmc_conn_abandon(struct ringmc_conn *conn);

/* End its rest, if it is resting. That may close a link that is no longer good. */
void ringmc_conn_wake(struct ringmc_conn *conn, bool expects_more);

/* peer.c: what the other end can do */

/* As far as it matters for `command`. RINGMC_PEER_UNKNOWN if it must be asked first. */
enum ringmc_peer ringmc_conn_peer_for(struct ringmc_conn *conn,
                                      const struct ringmc_command *command);

/* It has failed the meta check. */
void ringmc_conn_presume(struct ringmc_conn *conn, enum ringmc_peer peer);

/* The greeting was answered and is off the queue, with the stream in step. */
void ringmc_conn_learn_from_greeting(struct ringmc_conn *conn);

/* After RINGMC_DECODED_UNCLEAR. */
void ringmc_conn_split_gets(struct ringmc_conn *conn);

/* Whether it awaits a listing of keys, which may have ended without saying so. */
static inline bool ringmc_conn_is_listing(const struct ringmc_conn *conn)
{
    return ringmc_conn_has_in_flight(conn) && conn->first->verb == RINGMC_VERB_LIST_KEYS;
}

/* Ask something that the server answers once the listing is over. */
void ringmc_conn_nudge(struct ringmc_conn *conn);

/* witness.c: asking the server on a second connection */

/* Whether a server that answers so cannot serve this connection. */
bool ringmc_conn_is_foreign(const struct ringmc_conn *conn, enum ringmc_tongue tongue);

/* After a hang-up or in a silence. False if out of memory. */
bool ringmc_conn_call_witness(struct ringmc_conn *conn, bool was_idle);

/* Whether its question has ended, for ringmc_conn_hear_witness(). */
bool ringmc_conn_has_testimony(const struct ringmc_conn *conn);

/* Have it go on. What the server speaks, if that is foreign; else RINGMC_TONGUE_UNKNOWN. */
enum ringmc_tongue ringmc_conn_hear_witness(struct ringmc_conn *conn);

/* How long a server that has never answered may be silent before that is looked into. */
int64_t ringmc_conn_patience_with_stranger(const struct ringmc_conn *conn);

/* ending.c: what becomes of the queue. Unless a call takes the cause, it is in the decoder. */

/* A copy for requests that end, or NULL. */
const char *ringmc_conn_keep_cause(struct ringmc_conn *conn, const char *cause);

/* End one that is off the queue. If it was sent and cannot be again, its status is "unknown". */
void ringmc_conn_end_request(struct ringmc_conn *conn, struct ringmc_request *request,
                             ringmc_status status, const char *kept_cause);

/* End the first request, which is not in flight. */
void ringmc_conn_refuse_first(struct ringmc_conn *conn, ringmc_status status, const char *cause);

/* Close a socket that has nothing of the caller's under way, and keep the queue for the next. */
void ringmc_conn_redial(struct ringmc_conn *conn);

/* Close it and end all requests, without blaming the server. RINGMC_EAGAIN has them sent again. */
void ringmc_conn_end(struct ringmc_conn *conn, ringmc_status status);

/* The same with RINGMC_EDOWN or RINGMC_ETIMEOUT, and the server is to be ejected. */
void ringmc_conn_blame(struct ringmc_conn *conn, ringmc_status status);

/* The server has all the connections that it allows, and ran nothing. */
void ringmc_conn_turned_away(struct ringmc_conn *conn);

/* The server speaks `tongue`, and has run nothing. Say which option that takes. */
void ringmc_conn_misfit(struct ringmc_conn *conn, enum ringmc_tongue tongue);

/* Go on after a hang-up that the witness could not explain. */
void ringmc_conn_count_hang_up(struct ringmc_conn *conn);

/* The server sent nonsense. */
void ringmc_conn_strike(struct ringmc_conn *conn);

/* The link said RINGMC_IO_CLOSED or RINGMC_IO_FAILED. */
void ringmc_conn_broke(struct ringmc_conn *conn, enum ringmc_io how);

/* send.c and receive.c: the bytes */

enum ringmc_io ringmc_conn_send(struct ringmc_conn *conn);
void ringmc_conn_receive(struct ringmc_conn *conn);

/* Have the next turn read it. */
void ringmc_conn_want_read(struct ringmc_conn *conn);

/* For the drivers: wait in a read, for RINGMC_READ_SLICE at most. The next turn decodes it. */
void ringmc_conn_await(struct ringmc_conn *conn);

/*
 * For io_uring, which does the writing and the reading. The first encodes into the scratch buffer
 * from `room` on, and is false if there is nothing to write. The second is false if it has ended.
 */
bool ringmc_conn_prepare(struct ringmc_conn *conn, char *room);
bool ringmc_conn_was_written(struct ringmc_conn *conn, ssize_t result);
void ringmc_conn_was_read(struct ringmc_conn *conn, struct iovec buffer, ssize_t result);

/* service.c: opening it, and keeping it going */

/* Connect if need be, and write what can be written. */
void ringmc_conn_service(struct ringmc_conn *conn, bool expects_more);

/* Read what has arrived, or go on opening. */
void ringmc_conn_attend(struct ringmc_conn *conn);

/* Leave a step of opening that is silent, as ringmc_link_has_other_way() allows. */
void ringmc_conn_try_other_way(struct ringmc_conn *conn);

/* silence.c: the timeout */

/* When to call ringmc_conn_check_silence(). `now` was read after the last write. */
int64_t ringmc_conn_begin_wait(struct ringmc_conn *conn, int64_t now);
void ringmc_conn_check_silence(struct ringmc_conn *conn);

/* It has been silent for too long. */
void ringmc_conn_time_out(struct ringmc_conn *conn);

/* sideline.c */

/* Whatever has gone wrong, its requests end as not supported. */
void ringmc_conn_end_sideline(struct ringmc_conn *conn);

/* The server has hung up, which after a restart is only old news. */
void ringmc_conn_sideline_closed(struct ringmc_conn *conn);

/* withdraw.c */

/*
 * End the requests that are RINGMC_UNWANTED with `status`, and go on with the rest. Returns how
 * many writes have become orphans.
 */
size_t ringmc_conn_withdraw(struct ringmc_conn *conn, ringmc_status status);

/* Put `copy` in the place of the get that `*link` of its queue points to. */
void ringmc_conn_replace(struct ringmc_conn *conn, struct ringmc_command **link,
                         struct ringmc_command *copy);

/* Whether it is at work, but the last of that is for no caller. */
static inline bool ringmc_conn_has_leftovers(const struct ringmc_conn *conn)
{
    return conn->first && !conn->last->values;
}

#endif
