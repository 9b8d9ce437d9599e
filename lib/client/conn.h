/*
 * One channel's connection to one server, and the queue of requests on it:
 *
 *     first -> ... in flight ... -> unsent -> ... waiting ... -> last
 *
 * conn.c opens it and keeps its time, conn_send.c and conn_receive.c move the bytes, and
 * conn_failure.c decides what becomes of the queue when the connection ends.
 */
#ifndef RINGMC_CLIENT_CONN_H
#define RINGMC_CLIENT_CONN_H

#include "client/request.h"
#include "net/link.h"
#include "proto/codec.h"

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

struct ringmc_conn {
    struct ringmc_command *first;
    struct ringmc_command *unsent;
    struct ringmc_command *last;
    bool wants_service; /* it is in the channel's list of those */
    bool has_once;      /* a request that must not be sent twice has come since it last rested */
    bool is_busy;       /* it is in the channel's list of those */
    bool is_resting;    /* it has had nothing to do since it last did something */
    struct ringmc_conn *next_to_service;
    struct ringmc_conn *next_busy;

    ringmc_channel *channel;
    struct ringmc_server *server;
    const struct ringmc_codec *codec;
    uint32_t epoch; /* the server's, when the link was opened */
    struct ringmc_watcher watcher;
    struct ringmc_link link;

    int64_t silent_since;
    bool was_excused;   /* this silence, as the process itself had stopped */
    int64_t timed_from; /* the write whose round trip is being measured, or 0 */

    bool has_served;     /* this socket has answered a request */
    bool may_want_login; /* it keeps hanging up, so the next socket asks something short first */
    uint32_t strikes;    /* sockets in a row that broke before that, or that sent nonsense */
    uint32_t drops;      /* hang-ups in a row on a command that proxies hang up on */

    /* Encoded but not yet written. A large value stays where its owner has it. */
    struct iovec out[RINGMC_OUT_PARTS];
    struct ringmc_buffer unwritten;
    struct ringmc_buffer unread; /* the start of a line */
    bool reads_large_values;

    struct ringmc_request greeting; /* our own question to the server; always first, and alone */
    struct ringmc_decoder decoder;  /* its `cause` also takes the link's */
};

/* NULL if out of memory. */
struct ringmc_conn *ringmc_conn_new(ringmc_channel *channel, struct ringmc_server *server);

/* Its requests are dropped unended. Accepts NULL. */
void ringmc_conn_free(struct ringmc_conn *conn);

/* Have the channel call ringmc_conn_service() before it next waits. */
void ringmc_conn_want_service(struct ringmc_conn *conn);

static inline void ringmc_conn_push(struct ringmc_conn *conn, struct ringmc_request *request)
{
    struct ringmc_command *command = &request->command;
    request->server = conn->server;
    command->next = NULL;
    *(conn->first ? &conn->last->next : &conn->first) = command;
    conn->last = command;
    conn->has_once |= ringmc_command_is(command, RINGMC_ONCE);
    if (!conn->unsent) {
        conn->unsent = command;
        ringmc_conn_want_service(conn);
    }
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

/* End its rest, if it is resting. That may close a link that is no longer good. */
void ringmc_conn_wake(struct ringmc_conn *conn);

/* Connect if need be, and write what can be written. */
void ringmc_conn_service(struct ringmc_conn *conn);

/* One of its descriptors is ready for `events`. */
void ringmc_conn_ready(struct ringmc_conn *conn, short events);

/* When ringmc_conn_check_time() is next due. */
int64_t ringmc_conn_timer(const struct ringmc_conn *conn);
void ringmc_conn_check_time(struct ringmc_conn *conn);

/* Close the socket and forget what was under way on it. The queue stays, all of it unsent. */
void ringmc_conn_reset(struct ringmc_conn *conn);

/* Put a question of our own before the queue. Nothing may be in flight. */
void ringmc_conn_greet(struct ringmc_conn *conn, enum ringmc_verb verb, ringmc_request_fn *on_end);

/* conn_send.c and conn_receive.c */

enum ringmc_io ringmc_conn_send(struct ringmc_conn *conn);

/* Read what has arrived. With `waits`, first wait for RINGMC_READ_SLICE at most. */
void ringmc_conn_receive(struct ringmc_conn *conn, bool waits);

/*
 * The same in steps, for a volley. The first encodes into the scratch buffer from `room` on, and is
 * false if there is nothing to write. The second is false if the connection has ended.
 */
bool ringmc_conn_prepare(struct ringmc_conn *conn, char *room);
bool ringmc_conn_was_written(struct ringmc_conn *conn, ssize_t result);
void ringmc_conn_was_read(struct ringmc_conn *conn, struct iovec buffer, ssize_t result);

/* conn_failure.c. Unless a call takes the cause, it is in the decoder. */

/* End the first request, which is not in flight. */
void ringmc_conn_refuse_first(struct ringmc_conn *conn, ringmc_status status, const char *cause);

/* The link said RINGMC_IO_CLOSED or RINGMC_IO_FAILED. */
void ringmc_conn_broke(struct ringmc_conn *conn, enum ringmc_io how);

/* The stream is out of step: start again on a new socket. */
void ringmc_conn_restart(struct ringmc_conn *conn);

/* As that, but the server sent nonsense. */
void ringmc_conn_strike(struct ringmc_conn *conn);

/* End all requests without blaming the server. */
void ringmc_conn_fail(struct ringmc_conn *conn, ringmc_status status);

/* Eject the server and end all requests, which may then move. */
void ringmc_conn_blame(struct ringmc_conn *conn, ringmc_status status);

/* End one that is off the queue. If it was sent and cannot be again, its status is "unknown". */
void ringmc_conn_end_request(struct ringmc_conn *conn, struct ringmc_request *request,
                             ringmc_status status, const char *cause);

/* conn_withdraw.c: end the requests of batches that are stopping, and carry on with the rest. */
void ringmc_conn_withdraw(struct ringmc_conn *conn);

#endif
