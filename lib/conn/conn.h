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

enum {
    RINGMC_OUT_HEAD,
    RINGMC_OUT_VALUE,
    RINGMC_OUT_TAIL,
    RINGMC_OUT_PARTS
};

/* One hang-up may be chance, such as a connection that had been closed while idle. */
enum {
    RINGMC_DROPS_OF_A_PROXY = 2
};

/* From this long without a byte, a firewall may have forgotten a connection. */
#define RINGMC_IDLE_AFTER RINGMC_SECOND

/* Since the server last made progress. All zeros until the wait begins. */
struct ringmc_silence {
    int64_t since;
    int64_t due;      /* when it is next looked at */
    bool was_excused; /* as the process itself had stopped */

    /* The upload, as last sampled. */
    int64_t sampled_at;
    size_t backlog;
    size_t sent;
    size_t undelivered; /* of what there was at the first sample */
};

struct ringmc_conn {
    struct ringmc_command *first;
    struct ringmc_command *unsent;
    struct ringmc_command *last;
    bool has_once;   /* a request that must not be sent twice has come since it last rested */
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
    int64_t timed_from; /* the write whose round trip is being measured, or 0 */
    size_t sent;        /* bytes, since nothing was in flight */

    struct ringmc_witness *witness; /* or NULL: see silence.c */
    bool is_witness;

    bool has_served;     /* this socket has answered a request */
    bool may_want_login; /* it keeps hanging up, so the next socket asks something short first */
    uint32_t strikes;    /* sockets in a row that broke before that, or that sent nonsense */
    uint32_t drops;      /* hang-ups in a row on a command that proxies hang up on */
    struct ringmc_blame blame;

    bool is_counted;           /* among the server's open connections */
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
    bool greeting_finds_proxy;
    struct ringmc_decoder decoder; /* its `cause` also takes the link's */
};

/* A second connection to the same server, with one question. It hands nothing back. */
struct ringmc_witness {
    struct ringmc_conn conn;
    struct ringmc_request question;
    bool was_called; /* in this silence */
};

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

/* crowding.c: a server at its limit on connections */

void ringmc_conn_count(struct ringmc_conn *conn, bool is_open);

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

/* ending.c: what becomes of the queue. Unless a call takes the cause, it is in the decoder. */

/* A copy for requests that end, or NULL. */
const char *ringmc_conn_keep_cause(struct ringmc_conn *conn, const char *cause);

/* End one that is off the queue. If it was sent and cannot be again, its status is "unknown". */
void ringmc_conn_end_request(struct ringmc_conn *conn, struct ringmc_request *request,
                             ringmc_status status, const char *kept_cause);

/* End the first request, which is not in flight. */
void ringmc_conn_refuse_first(struct ringmc_conn *conn, ringmc_status status, const char *cause);

/* Close it and end all requests, without blaming the server. RINGMC_EAGAIN has them sent again. */
void ringmc_conn_end(struct ringmc_conn *conn, ringmc_status status);

/* The same with RINGMC_EDOWN or RINGMC_ETIMEOUT, and the server is to be ejected. */
void ringmc_conn_blame(struct ringmc_conn *conn, ringmc_status status);

/* The server has all the connections that it allows, and ran nothing. */
void ringmc_conn_turned_away(struct ringmc_conn *conn);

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

/* withdraw.c */

/* End the requests that are RINGMC_UNWANTED, and go on with the rest. Returns the new orphans. */
size_t ringmc_conn_withdraw(struct ringmc_conn *conn);

#endif
