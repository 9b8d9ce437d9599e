#include "cluster/recovery.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/hash.h"
#include "cluster/copies.h"

#define LONGEST_RETRY (5 * RINGMC_SECOND)

/* A server that fails again within this time of its return is flapping. */
#define STEADY_AFTER (30 * RINGMC_SECOND)

/* How often to look for replies. Looking costs the caller a system call. */
#define BUSY_INTERVAL (1 * RINGMC_MS)
#define WAITING_INTERVAL (5 * RINGMC_MS)

enum {
    MOST_DOUBLINGS = 16
};

/* Up to a quarter less, so that a fleet of clients does not probe in step. */
static int64_t retry_wait(const ringmc_options *options, uint32_t doublings, int64_t now)
{
    const int64_t longest = options->retry > LONGEST_RETRY ? options->retry : LONGEST_RETRY;
    const int64_t wait = ringmc_earlier(options->retry << doublings, longest);
    return wait - (int64_t)(ringmc_mix((uint64_t)now) % (uint64_t)(wait / 4 + 1));
}

static void hold_out(const struct ringmc_cluster *cluster, struct ringmc_server *server,
                     uint32_t doublings, const char *cause, int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    recovery->cleaning = false;
    recovery->backoff = doublings < MOST_DOUBLINGS ? doublings : MOST_DOUBLINGS;
    recovery->next_attempt = now + retry_wait(cluster->options, recovery->backoff, now);
    ringmc_describe(&server->cause, "%s", cause);
}

static bool set_up(struct ringmc_cluster *cluster, struct ringmc_server *server, bool up)
{
    const bool recomputes = cluster->options->failover == RINGMC_FAILOVER_RECOMPUTE;
    const uint64_t recalled = recomputes ? UINT64_MAX : up ? ringmc_server_mark(server) : 0;
    server->up = up;
    if (!ringmc_cluster_publish(cluster, cluster->view->layout, recalled)) {
        server->up = !up;
        return false;
    }
    ringmc_cluster_want_care(cluster, 0);
    return true;
}

static bool eject(struct ringmc_cluster *cluster, struct ringmc_server *server, const char *cause,
                  int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    if (!set_up(cluster, server, false)) {
        return false;
    }
    server->epoch++;
    /* Its own guests will be written elsewhere from now on. */
    ringmc_journal_recall(&server->journal, UINT64_MAX);
    const bool flapping = recovery->returned_at != 0 && now - recovery->returned_at < STEADY_AFTER;
    recovery->flaps = flapping ? recovery->flaps + 1 : 0;
    hold_out(cluster, server, recovery->flaps, cause, now);
    ringmc_server_count(server, RINGMC_METRIC_EJECTIONS, 1);
    return true;
}

bool ringmc_recovery_eject(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           uint32_t epoch, const char *cause, int64_t now)
{
    ringmc_cluster_lock(cluster);
    /* Many connections may report one outage, even after it has ended. */
    const bool is_news = server->up && server->listed && server->epoch == epoch;
    const bool ejected = is_news && eject(cluster, server, cause, now);
    ringmc_cluster_unlock(cluster);
    if (ejected) {
        ringmc_cluster_tell(cluster, RINGMC_EVENT_EJECTED, server, cause);
        ringmc_cluster_tell(cluster, RINGMC_EVENT_RING_REBUILT, server, "a server was ejected");
    }
    return ejected || !is_news;
}

void ringmc_recovery_cause(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                           ringmc_error *cause)
{
    ringmc_cluster_lock(cluster);
    *cause = server->cause;
    ringmc_cluster_unlock(cluster);
}

static bool owes_deletes(const struct ringmc_server *server)
{
    const struct ringmc_recovery *recovery = &server->recovery;
    return (recovery->deletes_awaited > 0 && server->journal.suspects > 0) ||
           (server->journal.recalled != 0 && recovery->next_delete == 0);
}

static bool wants_flush(const struct ringmc_cluster *cluster, const struct ringmc_server *server)
{
    return server->recovery.cleaning && server->lost_suspect && cluster->options->flush_on_overflow;
}

static bool is_clean(const struct ringmc_cluster *cluster, const struct ringmc_server *server)
{
    if (!server->recovery.cleaning || server->recovery.asking || server->fences > 0 ||
        owes_deletes(server) || wants_flush(cluster, server)) {
        return false;
    }
    const struct ringmc_layout *layout = cluster->view->layout;
    for (size_t i = 0; i < layout->member_count; i++) {
        const struct ringmc_server *stand_in = layout->members[i];
        if (stand_in->up && stand_in->fences == 0 && owes_deletes(stand_in)) {
            return false;
        }
    }
    return true;
}

static bool readmit(struct ringmc_cluster *cluster, struct ringmc_server *server, int64_t now)
{
    if (!set_up(cluster, server, true)) {
        return false;
    }
    server->recovery.cleaning = false;
    server->recovery.returned_at = now;
    server->lost_suspect = false;
    /* The next outage gets its own overflow events, also for the stand-ins. */
    const struct ringmc_layout *layout = cluster->view->layout;
    for (size_t i = 0; i < layout->member_count && !cluster->overflowed; i++) {
        layout->members[i]->overflowed &= !layout->members[i]->up;
    }
    return true;
}

static enum ringmc_chore choose(const struct ringmc_cluster *cluster, struct ringmc_server *server,
                                int64_t now, int64_t *wake)
{
    struct ringmc_recovery *recovery = &server->recovery;
    const bool answers = server->up || recovery->cleaning;
    *wake = now + WAITING_INTERVAL;
    if (recovery->asking) {
        return RINGMC_CHORE_WAIT;
    }
    if (!answers && now < recovery->next_attempt) {
        *wake = recovery->next_attempt;
        return RINGMC_CHORE_WAIT;
    }
    if (!answers || server->fences > 0 || server->doubted) {
        recovery->asking = now >= recovery->next_attempt;
        return recovery->asking ? RINGMC_CHORE_PROBE : RINGMC_CHORE_WAIT;
    }
    if (wants_flush(cluster, server)) {
        ringmc_journal_clear(&server->journal);
        server->lost_suspect = false;
        recovery->asking = true;
        return RINGMC_CHORE_FLUSH;
    }
    if (!ringmc_server_has_suspects(server) || now < recovery->next_delete) {
        return RINGMC_CHORE_WAIT;
    }
    *wake = now + BUSY_INTERVAL;
    return RINGMC_CHORE_DELETE;
}

enum ringmc_chore ringmc_recovery_next(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                       int64_t now, int64_t *wake)
{
    if (server->up && server->fences == 0 && !server->doubted &&
        !ringmc_server_has_suspects(server)) {
        return RINGMC_CHORE_NONE;
    }
    int64_t own_wake = RINGMC_NEVER;
    ringmc_cluster_lock(cluster);
    const bool readmitted = is_clean(cluster, server) && readmit(cluster, server, now);
    const enum ringmc_chore chore = choose(cluster, server, now, &own_wake);
    const bool is_retry = chore == RINGMC_CHORE_PROBE && !server->up && !server->recovery.cleaning;
    const ringmc_error cause = server->cause;
    ringmc_cluster_unlock(cluster);

    *wake = ringmc_earlier(*wake, own_wake);
    if (is_retry) {
        ringmc_cluster_tell(cluster, RINGMC_EVENT_PROBING, server, cause.message);
    }
    if (readmitted) {
        ringmc_cluster_tell(cluster, RINGMC_EVENT_READMITTED, server, "it answered a probe");
        ringmc_cluster_tell(cluster, RINGMC_EVENT_RING_REBUILT, server, "a server was readmitted");
    }
    return chore;
}

static void begin_cleaning(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    server->recovery.cleaning = true;
    const struct ringmc_layout *layout = cluster->view->layout;
    ringmc_copies_recall(layout, ringmc_server_mark(server));
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *member = layout->members[i];
        if (member == server || member->up) {
            member->recovery.next_delete = 0;
            member->recovery.deletes_awaited =
                member->journal.suspects + member->recovery.deletes_in_flight;
        }
    }
}

void ringmc_recovery_asked(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           enum ringmc_chore chore, const char *cause, int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    ringmc_cluster_lock(cluster);
    recovery->asking = false;
    server->doubted = false;
    if (cause && !server->up) {
        server->lost_suspect |= chore == RINGMC_CHORE_FLUSH;
        hold_out(cluster, server, recovery->backoff + 1, cause, now);
    } else {
        recovery->next_attempt = now + cluster->options->retry;
        if (!server->up && !recovery->cleaning) {
            begin_cleaning(cluster, server);
        }
    }
    ringmc_cluster_unlock(cluster);
}

void ringmc_recovery_take_deletes(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  size_t most_in_flight, ringmc_delete_fn *send, void *data)
{
    struct ringmc_journal *journal = &server->journal;
    size_t *in_flight = &server->recovery.deletes_in_flight;
    struct ringmc_key key;
    ringmc_cluster_lock(cluster);
    if (*in_flight == 0 && !journal->first_due && !ringmc_journal_is_scanning(journal)) {
        ringmc_journal_retry(journal);
    }
    server->recovery.deletes_awaited += ringmc_journal_scan(journal, most_in_flight);
    while (server->fences == 0 && *in_flight < most_in_flight &&
           ringmc_journal_take_due(journal, &key) && send(data, server, key, journal->clock)) {
        ++*in_flight;
    }
    ringmc_cluster_unlock(cluster);
}

void ringmc_recovery_delete_ended(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  const char *cause, bool alive, int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    ringmc_cluster_lock(cluster);
    recovery->deletes_in_flight--;
    recovery->deletes_awaited -= recovery->deletes_awaited > 0;
    if (cause) {
        /* Readmission need not wait: a suspect is deleted before it is read. */
        recovery->deletes_awaited = 0;
        recovery->next_delete = now + cluster->options->retry;
        if (!alive && recovery->cleaning) {
            hold_out(cluster, server, recovery->backoff + 1, cause, now);
        }
    }
    ringmc_cluster_unlock(cluster);
}
