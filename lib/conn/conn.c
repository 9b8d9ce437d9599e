#include "conn/conn.h"

#include "base/memory.h"

#include <string.h>

static bool watch(struct ringmc_watcher *watcher, int fd, short events)
{
    struct ringmc_conn *conn = RINGMC_CONTAINER_OF(watcher, struct ringmc_conn, watcher);
    return ringmc_watches_set(&conn->desk->watches, fd, events, conn);
}

void ringmc_conn_init(struct ringmc_conn *conn, struct ringmc_desk *desk,
                      struct ringmc_server *server)
{
    const ringmc_options *options = desk->options;
    *conn = (struct ringmc_conn){.desk = desk,
                                 .server = server,
                                 .is_resting = true,
                                 .watcher.watch = watch,
                                 .decoder.allocator = &options->allocator};
    /* A configuration endpoint answers in text, unless SASL has made it forget how. */
    const bool is_endpoint = server == desk->wiring->cluster->discovery.endpoint;
    conn->codec =
        is_endpoint && options->auth != RINGMC_AUTH_SASL ? &ringmc_text_codec : desk->wiring->codec;
    conn->decoder.max_value = is_endpoint ? RINGMC_DISCOVERY_REPLY_MAX : desk->max_value;
    conn->decoder.peer = conn->codec->first_peer;
    ringmc_link_init(&conn->link, options, &conn->watcher, &conn->decoder.cause);
}

void ringmc_conn_want_service(struct ringmc_conn *conn)
{
    struct ringmc_desk *desk = conn->desk;
    if (!conn->wants_service) {
        conn->wants_service = true;
        conn->next_to_service = desk->to_service;
        desk->to_service = conn;
    }
    if (!conn->is_busy) {
        conn->is_busy = true;
        conn->next_busy = desk->busy;
        desk->busy = conn;
    }
}

void ringmc_conn_greet(struct ringmc_conn *conn, enum ringmc_verb verb)
{
    conn->greeting = (struct ringmc_request){
        .command = {.next = conn->first, .verb = (uint8_t)verb},
        .server = conn->server,
    };
    if (!conn->first) {
        conn->last = &conn->greeting.command;
    }
    conn->first = &conn->greeting.command;
    conn->unsent = conn->first;
}

static void release_buffers(struct ringmc_conn *conn)
{
    ringmc_buffer_release(&conn->unwritten, conn->decoder.allocator);
    ringmc_buffer_release(&conn->unread, conn->decoder.allocator);
}

static void close_link(struct ringmc_conn *conn)
{
    ringmc_link_close(&conn->link);
    ringmc_conn_uncount(conn);
    ringmc_decoder_reset(&conn->decoder);
    release_buffers(conn);
    memset(conn->out, 0, sizeof conn->out);
    conn->decoder.peer = conn->codec->first_peer;
    conn->decoder.may_owe_end = false;
    conn->decoder.errors_end_gets = false;
    conn->is_hung_up = false;
    conn->has_heard = false;
    conn->has_served = false;
    conn->was_pinged = false;
    conn->was_nudged = false;
    conn->has_input = false;
    conn->timed_from = 0;
    conn->sent = 0;
    conn->lag = (struct ringmc_lag){0};
    conn->has_shown_item = false;
    if (conn->first == &conn->greeting.command) {
        conn->first = conn->first->next;
    }
    conn->unsent = conn->first;
}

void ringmc_conn_note_progress(struct ringmc_conn *conn)
{
    struct ringmc_witness *witness = conn->witness;
    conn->silence = (struct ringmc_silence){0};
    if (witness && witness->was_called && !conn->is_hung_up) {
        witness->was_called = false;
        witness->conn.first = NULL;
        close_link(&witness->conn);
    }
}

void ringmc_conn_note_heard(struct ringmc_conn *conn)
{
    conn->heard_at = conn->used_at;
    conn->used_at = conn->desk->now;
    ringmc_conn_note_progress(conn);
}

void ringmc_conn_reset(struct ringmc_conn *conn)
{
    close_link(conn);
    ringmc_conn_note_progress(conn);
}

static void free_orphans(struct ringmc_conn *conn)
{
    for (struct ringmc_command *command = conn->first, *next = NULL; command; command = next) {
        next = command->next;
        if (ringmc_request_of(command)->sender == RINGMC_ORPHAN) {
            ringmc_release(conn->decoder.allocator, command);
        }
    }
}

void ringmc_conn_free(struct ringmc_conn *conn)
{
    if (conn) {
        ringmc_conn_reset(conn);
        free_orphans(conn);
        ringmc_release(conn->decoder.allocator, conn->witness);
        ringmc_release(conn->decoder.allocator, conn);
    }
}

void ringmc_conn_rest(struct ringmc_conn *conn)
{
    if (conn->link.state != RINGMC_LINK_OPEN || !conn->server->listed || conn->is_witness) {
        ringmc_conn_reset(conn);
    } else if (conn->unwritten.bytes || conn->unread.bytes) {
        release_buffers(conn);
    }
    (void)ringmc_link_watch(&conn->link, 0);
    conn->desk->servers_at_work -= !conn->is_resting && !conn->is_witness;
    conn->is_resting = true;
    conn->has_once = false;
    conn->turned_away_since = 0;
    conn->redial_at = 0;
    if (conn->server->crowd.refused_at != 0) {
        (void)ringmc_conn_shed(conn, conn->desk->now);
    }
}

static bool is_past_idle_timeout(const struct ringmc_conn *conn, int64_t now)
{
    const int64_t idle_timeout = conn->desk->options->idle_timeout;
    return now - conn->used_at >= idle_timeout && idle_timeout > 0;
}

bool ringmc_conn_shed(struct ringmc_conn *conn, int64_t now)
{
    if (!conn->is_resting || conn->first || conn->link.state != RINGMC_LINK_OPEN) {
        return false;
    }
    if (conn->server->listed && !ringmc_conn_is_outdated(conn) &&
        !is_past_idle_timeout(conn, now) && !ringmc_conn_is_in_the_way(conn, now)) {
        return false;
    }
    /* A forked child may hold the socket too, and keep a mere close from reaching the server. */
    ringmc_socket_finish(conn->link.fd);
    ringmc_conn_reset(conn);
    return true;
}

void ringmc_conn_abandon(struct ringmc_conn *conn)
{
    if (conn->witness) {
        ringmc_link_abandon(&conn->witness->conn.link);
    }
    ringmc_link_abandon(&conn->link);
    ringmc_conn_reset(conn);
}

/* A firewall that has forgotten one idle connection has probably forgotten them all. */
static bool may_be_forgotten(const struct ringmc_conn *conn)
{
    return conn->desk->now - conn->heard_at >= RINGMC_IDLE_AFTER &&
           (conn->heard_at < conn->desk->wiring->forgotten_at ||
            is_past_idle_timeout(conn, conn->desk->now));
}

/*
 * Most requests are simply sent again if the server closed the connection while it rested, which
 * saves them the system call.
 */
void ringmc_conn_wake(struct ringmc_conn *conn, bool expects_more)
{
    if (ringmc_conn_is_outdated(conn) && !ringmc_conn_has_in_flight(conn)) {
        ringmc_conn_reset(conn);
    }
    if (!conn->is_resting) {
        return;
    }
    conn->is_resting = false;
    conn->desk->servers_at_work += !conn->is_witness;
    if (conn->link.state != RINGMC_LINK_OPEN) {
        return;
    }
    if (may_be_forgotten(conn)) {
        ringmc_conn_reset(conn);
    } else if ((conn->has_once || expects_more) && !ringmc_link_is_quiet(&conn->link)) {
        /* It may have been started again, with other settings. */
        conn->server->rapport = RINGMC_STRANGER;
        ringmc_gaps_note_break(&conn->server->gaps);
        ringmc_conn_reset(conn);
    }
}
