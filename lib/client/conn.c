#include "client/conn.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/memory.h"
#include "client/channel.h"

#include <inttypes.h>

static bool watch(struct ringmc_watcher *watcher, int fd, short events)
{
    struct ringmc_conn *conn = RINGMC_CONTAINER_OF(watcher, struct ringmc_conn, watcher);
    return ringmc_watches_set(&conn->channel->watches, fd, events, conn);
}

struct ringmc_conn *ringmc_conn_new(ringmc_channel *channel, struct ringmc_server *server)
{
    const ringmc_options *options = channel->options;
    struct ringmc_conn *conn = ringmc_allocate_zeroed(&options->allocator, 1, sizeof *conn);
    if (conn) {
        conn->channel = channel;
        conn->server = server;
        conn->is_resting = true;
        conn->watcher.watch = watch;
        conn->decoder.allocator = &options->allocator;
        /* A configuration endpoint answers in text, unless SASL has made it forget how. */
        const bool is_endpoint = server == channel->cluster->discovery.endpoint;
        conn->codec = is_endpoint && options->auth != RINGMC_AUTH_SASL ? &ringmc_text_codec
                                                                       : channel->client->codec;
        conn->decoder.max_value = is_endpoint ? RINGMC_DISCOVERY_REPLY_MAX : options->max_value;
        conn->decoder.peer = conn->codec->first_peer;
        ringmc_link_init(&conn->link, options, &conn->watcher, &conn->decoder.cause);
    }
    return conn;
}

static void release_buffers(struct ringmc_conn *conn)
{
    ringmc_buffer_release(&conn->unwritten, conn->decoder.allocator);
    ringmc_buffer_release(&conn->unread, conn->decoder.allocator);
}

void ringmc_conn_reset(struct ringmc_conn *conn)
{
    ringmc_link_close(&conn->link);
    ringmc_decoder_reset(&conn->decoder);
    release_buffers(conn);
    memset(conn->out, 0, sizeof conn->out);
    conn->decoder.peer = conn->codec->first_peer;
    conn->has_served = false;
    conn->timed_from = 0;
    if (conn->first == &conn->greeting.command) {
        conn->first = conn->first->next;
    }
    conn->unsent = conn->first;
}

void ringmc_conn_free(struct ringmc_conn *conn)
{
    if (conn) {
        ringmc_conn_reset(conn);
        ringmc_release(conn->decoder.allocator, conn);
    }
}

void ringmc_conn_want_service(struct ringmc_conn *conn)
{
    ringmc_channel *channel = conn->channel;
    if (!conn->wants_service) {
        conn->wants_service = true;
        conn->next_to_service = channel->to_service;
        channel->to_service = conn;
    }
    if (!conn->is_busy) {
        conn->is_busy = true;
        conn->next_busy = channel->busy;
        channel->busy = conn;
    }
}

void ringmc_conn_greet(struct ringmc_conn *conn, enum ringmc_verb verb, ringmc_request_fn *on_end)
{
    conn->greeting = (struct ringmc_request){
        .command = {.next = conn->first, .verb = (uint8_t)verb},
        .on_end = on_end,
        .server = conn->server,
    };
    if (!conn->first) {
        conn->last = &conn->greeting.command;
    }
    conn->first = &conn->greeting.command;
    conn->unsent = conn->first;
}

static void rest(struct ringmc_conn *conn)
{
    if (conn->link.state != RINGMC_LINK_OPEN || !conn->server->listed) {
        ringmc_conn_reset(conn);
    } else if (conn->unwritten.bytes || conn->unread.bytes) {
        release_buffers(conn);
    }
    (void)ringmc_link_watch(&conn->link, 0);
    conn->is_resting = true;
    conn->has_once = false;
}

/*
 * Other requests are simply sent again if the server closed the connection while it rested, which
 * saves them the system call.
 */
void ringmc_conn_wake(struct ringmc_conn *conn)
{
    if (!conn->is_resting) {
        return;
    }
    const bool may_carry_once = conn->has_once || conn->channel->feeding;
    conn->is_resting = false;
    conn->silent_since = conn->channel->now;
    conn->was_excused = false;
    if (conn->link.state == RINGMC_LINK_OPEN &&
        (conn->epoch != conn->server->epoch ||
         (may_carry_once && !ringmc_link_is_quiet(&conn->link)))) {
        ringmc_conn_reset(conn);
    }
}

/* A refusal closes the connection, and never comes here. */
static void on_greeted(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    (void)channel;
    (void)request;
    (void)cause;
}

static void on_opened(struct ringmc_conn *conn)
{
    const struct ringmc_login *login = &conn->channel->client->login;
    const struct ringmc_address *peer = &conn->link.address;
    conn->server->peer = ringmc_hash_bytes((const char *)&peer->any, peer->length) | 1;
    ringmc_server_count(conn->server, RINGMC_METRIC_CONNECTS, 1);
    ringmc_server_count(conn->server, RINGMC_METRIC_TLS_RESUMPTIONS,
                        conn->link.tls && ringmc_tls_was_resumed(conn->link.tls));
    if (login->bytes) {
        ringmc_conn_greet(conn, RINGMC_VERB_LOGIN, on_greeted);
        conn->greeting.command.value = login->bytes;
        conn->greeting.command.value_len = login->length;
    } else if (conn->may_want_login) {
        /* A server that wants a login hangs up on a long request, but answers a short one. */
        ringmc_conn_greet(conn, RINGMC_VERB_VERSION, on_greeted);
    }
    conn->may_want_login = false;
}

/* True if the link is now open. */
static bool follow_link(struct ringmc_conn *conn, enum ringmc_io progress)
{
    if (progress == RINGMC_IO_DONE) {
        on_opened(conn);
    } else if (progress != RINGMC_IO_WAIT) {
        ringmc_conn_broke(conn, progress);
    }
    return progress == RINGMC_IO_DONE;
}

static bool open_link(struct ringmc_conn *conn)
{
    struct ringmc_server *server = conn->server;
    struct ringmc_ip ip;
    conn->epoch = server->epoch;
    const bool has_ip = ringmc_discovery_ip(conn->channel->cluster, server, &ip);
    const struct ringmc_endpoint endpoint = {server->host, server->port, has_ip ? ip.text : NULL,
                                             conn->channel->client->tls, &server->tls_ticket};
    conn->was_excused = false;
    return follow_link(conn, ringmc_link_open(&conn->link, &endpoint, ringmc_now()));
}

void ringmc_conn_service(struct ringmc_conn *conn)
{
    if (!conn->first) {
        rest(conn);
        return;
    }
    ringmc_conn_wake(conn);
    if (conn->link.state == RINGMC_LINK_CLOSED ? !open_link(conn)
                                               : conn->link.state != RINGMC_LINK_OPEN) {
        return;
    }
    const enum ringmc_io sent = ringmc_conn_send(conn);
    if (sent != RINGMC_IO_DONE && sent != RINGMC_IO_WAIT) {
        ringmc_conn_broke(conn, sent);
    } else if (!conn->first) {
        rest(conn);
    } else if (!ringmc_link_watch(&conn->link,
                                  sent == RINGMC_IO_WAIT ? POLLIN | POLLOUT : POLLIN)) {
        ringmc_conn_fail(conn, RINGMC_FAIL_NOMEM(&conn->decoder.cause));
    }
}

void ringmc_conn_ready(struct ringmc_conn *conn, short events)
{
    if (conn->link.state == RINGMC_LINK_OPEN) {
        if (events & ~POLLOUT) {
            ringmc_conn_receive(conn, false);
        }
    } else if (conn->link.state != RINGMC_LINK_CLOSED) {
        (void)follow_link(conn, ringmc_link_advance(&conn->link, conn->channel->now));
    }
    ringmc_conn_want_service(conn);
}

static int64_t end_of_patience(const struct ringmc_conn *conn)
{
    const int64_t began = conn->link.step_began;
    return (conn->silent_since > began ? conn->silent_since : began) +
           conn->channel->options->timeout;
}

int64_t ringmc_conn_timer(const struct ringmc_conn *conn)
{
    return ringmc_earlier(end_of_patience(conn), conn->link.timer);
}

void ringmc_conn_check_time(struct ringmc_conn *conn)
{
    /* If this process was stopped, the answer may have been waiting for it. */
    ringmc_conn_ready(conn, POLLIN);
    const int64_t now = conn->channel->now;
    const int64_t timeout = conn->channel->options->timeout;
    const int64_t overdue = now - end_of_patience(conn);
    if (!conn->first || conn->link.state == RINGMC_LINK_CLOSED || overdue < 0) {
        return;
    }
    /* We woke late, so the request may have left late, or the whole machine stood still. */
    if (overdue > timeout / 4 && !conn->was_excused) {
        conn->was_excused = true;
        conn->silent_since = now - timeout / 2;
        return;
    }
    ringmc_server_count(conn->server, RINGMC_METRIC_TIMEOUTS, 1);
    ringmc_describe(&conn->decoder.cause, "timed out after %" PRId64 " ms waiting for %s",
                    timeout / RINGMC_MS, ringmc_link_awaited(&conn->link));
    ringmc_conn_blame(conn, RINGMC_ETIMEOUT);
}
