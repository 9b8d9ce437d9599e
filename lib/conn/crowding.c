/*
 * A server at its limit on connections. If this client's own are among them, that is no evidence
 * against it: they are closed as they fall idle, and the one that was turned away dials again.
 *
 * A call or a step of the upkeep is sure to end. An event loop may never take another turn, and
 * others may take the room that was made. So without the first kind, dialling goes on only for a
 * while after the last sign of life: an answer, also to a fence, or the closing of a connection
 * that had one.
 */
#include "conn/conn.h"

/* For how long after a refusal a connection that falls idle is closed; and the very last one. */
#define CROWDED_FOR RINGMC_SECOND
#define PRESSED_FOR (20 * RINGMC_MS)

#define SHORTEST_PAUSE (2 * RINGMC_MS)

static uint64_t signs_of_life(const struct ringmc_server *server)
{
    return server->crowd.stirrings + server->totals[RINGMC_METRIC_REQUESTS] -
           server->totals[RINGMC_METRIC_ERRORS];
}

static void take_seat(struct ringmc_conn *conn, enum ringmc_seat seat)
{
    struct ringmc_crowd *crowd = &conn->server->crowd;
    crowd->open += (seat != RINGMC_SEAT_NONE) - (conn->seat != RINGMC_SEAT_NONE);
    crowd->yielding += (seat == RINGMC_SEAT_YIELDING) - (conn->seat == RINGMC_SEAT_YIELDING);
    conn->seat = seat;
}

void ringmc_conn_count(struct ringmc_conn *conn)
{
    const struct ringmc_crowd *crowd = &conn->server->crowd;
    conn->signs_at_dial = signs_of_life(conn->server);
    /* Those that are all turned away must not wait for each other for ever. */
    const bool is_hopeful = conn->has_served || conn->signs_at_dial != crowd->signs_seen ||
                            crowd->in_vain_for < conn->desk->options->timeout / 4;
    take_seat(conn,
              is_hopeful && !conn->desk->watches.tell ? RINGMC_SEAT_YIELDING : RINGMC_SEAT_TAKEN);
}

void ringmc_conn_uncount(struct ringmc_conn *conn)
{
    if (conn->seat != RINGMC_SEAT_NONE) {
        /* First, as whoever sees the seat empty must also see why. */
        conn->server->crowd.stirrings += conn->has_served;
        take_seat(conn, RINGMC_SEAT_NONE);
    }
}

bool ringmc_conn_is_in_the_way(const struct ringmc_conn *conn, int64_t now)
{
    const struct ringmc_crowd *crowd = &conn->server->crowd;
    const int64_t refused_at = crowd->refused_at;
    return refused_at != 0 && now - refused_at < (crowd->open > 1 ? CROWDED_FOR : PRESSED_FOR);
}

/* A long gap between refusals counts as a short one: nobody was asking, or the process stood still.
 */
static int64_t note_refusal(struct ringmc_crowd *crowd, uint64_t signs, int64_t now,
                            int64_t timeout)
{
    const int64_t gap = now - atomic_exchange(&crowd->refused_at, now);
    if (atomic_exchange(&crowd->signs_seen, signs) != signs) {
        crowd->in_vain_for = 0;
        return 0;
    }
    const int64_t more = ringmc_earlier(ringmc_later(gap, 0), timeout / 8);
    return atomic_fetch_add(&crowd->in_vain_for, more) + more;
}

static bool may_get_room(const struct ringmc_conn *conn)
{
    struct ringmc_crowd *crowd = &conn->server->crowd;
    const int64_t timeout = conn->desk->options->timeout;
    const bool will_yield = crowd->yielding > 0;
    /* A fence keeps its seat until the server has sent all that was asked of it. */
    const bool has_seats = crowd->open > 0 || conn->server->fences > 0;
    const uint64_t signs = signs_of_life(conn->server);
    const int64_t in_vain_for = note_refusal(crowd, signs, conn->desk->now, timeout);
    /* The server takes a moment to notice that one was closed. */
    const int64_t patience = has_seats ? timeout : signs > 0 ? timeout / 4 : 0;
    return will_yield || signs != conn->signs_at_dial || in_vain_for < patience;
}

bool ringmc_conn_plan_redial(struct ringmc_conn *conn)
{
    struct ringmc_desk *desk = conn->desk;
    ringmc_conn_uncount(conn);
    const bool dials_again = may_get_room(conn);
    desk->wiring->cluster->next_sweep = 0;
    /* The upkeep may have a connection there, and needs its steps to finish with it. */
    desk->needs_upkeep = true;
    if (conn->turned_away_since == 0) {
        conn->turned_away_since = desk->now;
    }
    const int64_t pause =
        ringmc_earlier((desk->now - conn->turned_away_since) / 4, PRESSED_FOR / 2);
    conn->redial_at = dials_again ? desk->now + SHORTEST_PAUSE + pause : 0;
    return dials_again;
}
