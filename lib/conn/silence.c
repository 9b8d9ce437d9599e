/*
 * Decides when a server has been silent for too long. Blame needs evidence about that server:
 *
 * - A silence is timed from a clock reading after the last write, and is judged by a look at the
 *   socket after the turn's clock reading. So a pause of this process, wherever it falls, can only
 *   make the silence seem shorter.
 * - Progress of any kind ends it: a step of opening, a byte received, or an upload that the peer is
 *   still taking from the kernel's buffer.
 * - A connection that was idle may have been forgotten by a firewall. While its time runs, a
 *   witness asks the server on a new one, so that the answer costs no second timeout.
 * - A server that has never answered may speak something else. The witness finds that out too.
 */
#include "base/error.h"
#include "base/memory.h"
#include "conn/conn.h"

#include <inttypes.h>

enum {
    /* Less than this is one packet, which arrives whole or not at all. */
    SMALLEST_UPLOAD = 1200,
    SAMPLES_PER_TIMEOUT = 8
};

/* How often to look whether the fences that hold back a write have gone. */
#define HELD_INTERVAL (5 * RINGMC_MS)

/* After this much silence, a listing may be one of those that have no END. */
#define NUDGE_INTERVAL (100 * RINGMC_MS)

/* How often the probes of a server that has never answered get a witness. */
#define INQUIRY_INTERVAL (10 * RINGMC_SECOND)

/* A short connect-timeout is about the server, and must not cut a name server short. */
static int64_t timeout_of(const struct ringmc_conn *conn)
{
    const ringmc_options *options = conn->desk->options;
    if (conn->link.state == RINGMC_LINK_RESOLVING) {
        return ringmc_later(options->timeout, options->connect_timeout);
    }
    return conn->link.state == RINGMC_LINK_CONNECTING ? ringmc_connect_timeout(options)
                                                      : options->timeout;
}

static int64_t end_of_patience(const struct ringmc_conn *conn)
{
    const struct ringmc_witness *witness = (const void *)conn;
    return conn->silence.since + (conn->is_witness ? witness->patience : timeout_of(conn));
}

static bool is_held_back(const struct ringmc_conn *conn)
{
    return conn->link.state == RINGMC_LINK_OPEN && !ringmc_conn_has_in_flight(conn);
}

/* Uploads */

static int64_t next_sample(const struct ringmc_conn *conn)
{
    const struct ringmc_silence *silence = &conn->silence;
    if (conn->sent < SMALLEST_UPLOAD || (silence->sampled_at != 0 && silence->undelivered == 0)) {
        return RINGMC_NEVER;
    }
    return ringmc_later(silence->since, silence->sampled_at) +
           timeout_of(conn) / SAMPLES_PER_TIMEOUT;
}

/* Only what was waiting at first counts: a frozen server's kernel still takes later requests. */
static void sample_upload(struct ringmc_conn *conn)
{
    struct ringmc_silence *silence = &conn->silence;
    const int64_t now = conn->desk->now;
    const size_t backlog = ringmc_socket_backlog(conn->link.fd);
    const size_t offered = silence->backlog + (conn->sent - silence->sent);
    if (silence->sampled_at == 0) {
        silence->undelivered = backlog;
        for (size_t part = 0; part < RINGMC_OUT_PARTS; part++) {
            silence->undelivered += conn->out[part].iov_len;
        }
        if (silence->undelivered > 0) {
            silence->since =
                ringmc_later(silence->since, now - timeout_of(conn) / SAMPLES_PER_TIMEOUT);
        }
    } else if (offered > backlog) {
        const size_t taken = offered - backlog;
        silence->undelivered -= taken < silence->undelivered ? taken : silence->undelivered;
        silence->since = 0;
        conn->heard_at = now;
    }
    silence->sampled_at = now;
    silence->backlog = backlog;
    silence->sent = conn->sent;
}

/* Listings */

static int64_t next_nudge(const struct ringmc_conn *conn)
{
    return ringmc_conn_is_listing(conn)
               ? ringmc_later(conn->silence.since, conn->silence.nudged_at) +
                     ringmc_earlier(timeout_of(conn) / 4, NUDGE_INTERVAL)
               : RINGMC_NEVER;
}

/* The witness */

static bool has_called_witness(const struct ringmc_conn *conn)
{
    return conn->witness && conn->witness->was_called;
}

static bool awaits_witness(const struct ringmc_conn *conn)
{
    return has_called_witness(conn) && conn->witness->is_awaited &&
           conn->witness->step != RINGMC_INQUIRY_OVER;
}

static bool was_idle(const struct ringmc_conn *conn)
{
    return conn->link.state >= RINGMC_LINK_SHAKING_HANDS &&
           conn->silence.since - conn->heard_at >= RINGMC_IDLE_AFTER;
}

static bool may_be_forgotten(const struct ringmc_conn *conn)
{
    return was_idle(conn) && conn->server->up;
}

static bool may_be_foreign(const struct ringmc_conn *conn)
{
    const struct ringmc_server *server = conn->server;
    return !conn->has_heard && conn->link.state == RINGMC_LINK_OPEN &&
           server->rapport != RINGMC_UNDERSTOOD &&
           (server->up || server->rapport == RINGMC_MISFIT || server->inquired_at == 0 ||
            conn->silence.since - server->inquired_at >= INQUIRY_INTERVAL);
}

/* A server that is known to be slow would otherwise get a second request with every other one. */
static int64_t usual_silence(const struct ringmc_conn *conn)
{
    const int64_t round_trip = conn->server->tempo.round_trip;
    return ringmc_later(timeout_of(conn) / 4,
                        ringmc_earlier(round_trip + round_trip / 2, timeout_of(conn) * 3 / 4));
}

static int64_t time_for_witness(const struct ringmc_conn *conn)
{
    if (conn->is_witness || conn->is_sideline || has_called_witness(conn)) {
        return RINGMC_NEVER;
    }
    if (may_be_forgotten(conn)) {
        return conn->silence.since + usual_silence(conn);
    }
    return may_be_foreign(conn) ? conn->silence.since + ringmc_conn_patience_with_stranger(conn)
                                : RINGMC_NEVER;
}

static void call_witness(struct ringmc_conn *conn)
{
    conn->server->inquired_at = conn->desk->now;
    if (!ringmc_conn_call_witness(conn, may_be_forgotten(conn))) {
        ringmc_conn_end(conn, RINGMC_FAIL_NOMEM(&conn->decoder.cause));
    }
}

static void hear_witness(struct ringmc_conn *conn)
{
    const enum ringmc_tongue tongue = ringmc_conn_hear_witness(conn);
    if (tongue != RINGMC_TONGUE_UNKNOWN) {
        ringmc_conn_misfit(conn, tongue);
    } else if (conn->is_hung_up && !awaits_witness(conn)) {
        ringmc_conn_count_hang_up(conn);
    }
}

static bool witness_clears_server(const struct ringmc_conn *conn)
{
    return has_called_witness(conn) && conn->witness->clears_server;
}

/* The verdict */

int64_t ringmc_conn_begin_wait(struct ringmc_conn *conn, int64_t now)
{
    struct ringmc_silence *silence = &conn->silence;
    if (conn->link.state == RINGMC_LINK_CLOSED) {
        silence->due = conn->redial_at;
        return conn->redial_at != 0 ? conn->redial_at : RINGMC_NEVER;
    }
    if (conn->is_hung_up || ringmc_conn_has_testimony(conn)) {
        silence->due = ringmc_conn_has_testimony(conn) ? now : RINGMC_NEVER;
        return silence->due;
    }
    if (is_held_back(conn)) {
        silence->due = silence->due > conn->desk->now ? silence->due : now + HELD_INTERVAL;
        return silence->due;
    }
    if (silence->since == 0) {
        silence->since = now;
        ringmc_link_begin_wait(&conn->link, now);
    }
    const int64_t verdict = awaits_witness(conn) ? RINGMC_NEVER : end_of_patience(conn);
    silence->due = ringmc_earlier(ringmc_earlier(verdict, conn->link.timer),
                                  ringmc_earlier(next_sample(conn), time_for_witness(conn)));
    silence->due = ringmc_earlier(silence->due, next_nudge(conn));
    return silence->due;
}

/* The whole machine may have stood still, or a lost query for the name was not sent again in time.
 */
static void excuse_if_late(struct ringmc_conn *conn)
{
    struct ringmc_silence *silence = &conn->silence;
    const int64_t now = conn->desk->now;
    const int64_t since = now - timeout_of(conn) / 2;
    if (now - silence->due > timeout_of(conn) / 4 && since > silence->since &&
        !silence->was_excused && !has_called_witness(conn)) {
        silence->was_excused = true;
        silence->since = since;
    }
}

/* Nobody has looked for a whole timeout, so a new connection has to tell how the server is now. */
static bool is_old_news(const struct ringmc_conn *conn)
{
    return conn->has_heard && conn->silence.due != 0 &&
           conn->desk->now - conn->silence.due > timeout_of(conn);
}

void ringmc_conn_time_out(struct ringmc_conn *conn)
{
    if (ringmc_link_has_other_way(&conn->link) && !conn->is_witness) {
        ringmc_conn_try_other_way(conn);
        return;
    }
    ringmc_server_count(conn->server, RINGMC_METRIC_TIMEOUTS, !conn->is_witness);
    ringmc_describe(&conn->decoder.cause, "timed out after %" PRId64 " ms waiting for %s",
                    timeout_of(conn) / RINGMC_MS, ringmc_link_awaited(&conn->link));
    /* Between rare calls a witness may have been forgotten itself. */
    if (conn->is_witness ? was_idle(conn) : is_old_news(conn)) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else if (witness_clears_server(conn)) {
        conn->desk->wiring->forgotten_at = conn->desk->now;
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else {
        ringmc_conn_blame(conn, RINGMC_ETIMEOUT);
    }
}

void ringmc_conn_check_silence(struct ringmc_conn *conn)
{
    const int64_t now = conn->desk->now;
    ringmc_conn_attend(conn);
    ringmc_conn_service(conn, false);
    if (ringmc_conn_has_testimony(conn)) {
        hear_witness(conn);
    }
    if (!conn->first || conn->silence.since == 0 || is_held_back(conn)) {
        return;
    }
    excuse_if_late(conn);
    if (now >= ringmc_earlier(next_sample(conn), end_of_patience(conn)) &&
        next_sample(conn) != RINGMC_NEVER) {
        sample_upload(conn);
    }
    if (conn->silence.since == 0) {
        return;
    }
    if (now >= next_nudge(conn)) {
        ringmc_conn_nudge(conn);
    }
    if (now >= time_for_witness(conn)) {
        call_witness(conn);
    } else if (now >= end_of_patience(conn) && !awaits_witness(conn)) {
        ringmc_conn_time_out(conn);
    }
}
