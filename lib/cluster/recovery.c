#include "cluster/recovery.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/hash.h"
#include "cluster/cleaning.h"
#include "cluster/sharing.h"

#define LONGEST_RETRY (5 * RINGMC_SECOND)

/* A server that fails again within this time of its return is flapping. */
#define STEADY_AFTER (30 * RINGMC_SECOND)

/* How often to look for replies. Looking costs the caller a system call. */
#define BUSY_INTERVAL (1 * RINGMC_MS)
#define WAITING_INTERVAL (5 * RINGMC_MS)

/* For how long a refusal stays news, per server, so that calls do not redial a whole pool each. */
#define REFUSAL_LIFETIME INT64_C(100)

enum {
    MOST_DOUBLINGS = 16,
    FOLDED_AT_ONCE = 1024 /* more is done with the deletes, as the caller has time */
};

/* Up to a quarter less, so that a fleet of clients does not probe in step. */
static int64_t retry_wait(const ringmc_options *options, uint32_t doublings, int64_t now)
{
    const int64_t wait =
        ringmc_earlier(options->retry << (doublings < MOST_DOUBLINGS ? doublings : MOST_DOUBLINGS),
                       ringmc_later(options->retry, LONGEST_RETRY));
    return wait - (int64_t)(ringmc_mix((uint64_t)now) % (uint64_t)(wait / 4 + 1));
}

static void back_off(const struct ringmc_cluster *cluster, struct ringmc_recovery *recovery,
                     uint32_t doublings, int64_t now)
{
    recovery->backoff = doublings;
    recovery->next_attempt = now + retry_wait(cluster->options, doublings, now);
}

static void note_failure(struct ringmc_server *server, bool is_silence, const char *cause,
                         int64_t when)
{
    server->recovery.cleaning = false;
    server->recovery.failed_at = when;
    server->recovery.was_silent = is_silence;
    ringmc_describe(&server->cause, "%s", cause);
}

/* `returned` is the mark of a server that is up again, or 0. */
static bool publish_health(struct ringmc_cluster *cluster, uint64_t returned)
{
    const bool recomputes = cluster->options->failover == RINGMC_FAILOVER_RECOMPUTE;
    if (!ringmc_cluster_publish(cluster, cluster->view->layout, recomputes || returned != 0)) {
        return false;
    }
    ringmc_cluster_recall(cluster, recomputes ? UINT64_MAX : returned);
    ringmc_cluster_want_upkeep(cluster, 0);
    return true;
}

/* Ejection */

static void hold_out(struct ringmc_cluster *cluster, const struct ringmc_blame *blame, int64_t now)
{
    struct ringmc_server *server = blame->server;
    struct ringmc_recovery *recovery = &server->recovery;
    server->epoch++;
    cluster->next_sweep = 0;
    /* Its own guests will be written elsewhere from now on. */
    ringmc_journal_recall(&server->journal, UINT64_MAX);
    const bool flapping = recovery->returned_at != 0 && now - recovery->returned_at < STEADY_AFTER;
    recovery->flaps = flapping ? recovery->flaps + 1 : 0;
    back_off(cluster, recovery, recovery->flaps, now);
    note_failure(server, blame->is_silence, blame->cause, now);
    ringmc_server_count(server, RINGMC_METRIC_EJECTIONS, 1);
}

static bool eject(struct ringmc_cluster *cluster, struct ringmc_blame *first, int64_t now)
{
    bool has_news = false;
    for (struct ringmc_blame *blame = first; blame; blame = blame->next) {
        struct ringmc_server *server = blame->server;
        /* Many connections may report one outage, even after it has ended. */
        blame->is_news = server->up && server->listed && server->epoch == blame->epoch;
        server->up = server->up && !blame->is_news;
        has_news |= blame->is_news;
    }
    const bool published = !has_news || publish_health(cluster, 0);
    for (struct ringmc_blame *blame = first; blame; blame = blame->next) {
        if (blame->is_news && published) {
            hold_out(cluster, blame, now);
        } else if (blame->is_news) {
            blame->server->up = true;
        }
    }
    if (has_news && ringmc_view_all_out(cluster->view)) {
        cluster->emptied_at = now;
    }
    return published;
}

bool ringmc_recovery_eject(struct ringmc_cluster *cluster, struct ringmc_blame *first, int64_t now)
{
    ringmc_cluster_lock(cluster);
    const bool ejected = eject(cluster, first, now);
    ringmc_cluster_unlock(cluster);
    for (const struct ringmc_blame *blame = first; ejected && blame; blame = blame->next) {
        if (blame->is_news) {
            ringmc_cluster_tell(cluster, RINGMC_EVENT_EJECTED, blame->server, blame->cause);
            ringmc_cluster_tell(cluster, RINGMC_EVENT_RING_REBUILT, blame->server,
                                "a server was ejected");
        }
    }
    return ejected;
}

void ringmc_recovery_cause(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                           ringmc_error *cause)
{
    ringmc_cluster_lock(cluster);
    *cause = server->cause;
    ringmc_cluster_unlock(cluster);
}

/* With no server left */

static bool hurry(const struct ringmc_cluster *cluster, struct ringmc_server *server, int64_t began,
                  int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    if (recovery->cleaning) {
        return true;
    }
    const bool is_untried = recovery->failed_at < began;
    if (!recovery->was_silent) {
        recovery->is_hurried |= is_untried && !recovery->asking;
        return is_untried;
    }
    /* Probes follow each other without a gap, but a frozen pool must not stall every call. */
    recovery->is_hurried = true;
    return is_untried && (recovery->failed_at < cluster->emptied_at ||
                          now - recovery->failed_at > 2 * cluster->options->timeout);
}

bool ringmc_recovery_hurry(struct ringmc_cluster *cluster, int64_t began, int64_t now)
{
    bool has_hope = false;
    bool has_chore = false;
    ringmc_cluster_lock(cluster);
    const struct ringmc_layout *layout = cluster->view->layout;
    const int64_t fresh_from = began - (int64_t)(layout->current.count - 1) * REFUSAL_LIFETIME;
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *server = layout->members[i];
        const bool may_serve = server->up || hurry(cluster, server, fresh_from, now);
        has_hope |= may_serve && i < layout->current.count;
        has_chore |= server->recovery.is_hurried && !server->recovery.asking;
    }
    ringmc_cluster_unlock(cluster);
    if (has_hope || has_chore) {
        ringmc_cluster_want_upkeep(cluster, now);
    }
    return has_hope;
}

enum ringmc_prospect ringmc_recovery_hurry_one(struct ringmc_cluster *cluster,
                                               struct ringmc_server *server, int64_t began,
                                               bool *is_silent)
{
    struct ringmc_recovery *recovery = &server->recovery;
    enum ringmc_prospect prospect = RINGMC_MAY_RETURN;
    ringmc_cluster_lock(cluster);
    *is_silent = recovery->was_silent;
    if (server->up) {
        prospect = RINGMC_IS_UP;
    } else if (!recovery->cleaning && recovery->asking) {
        const bool is_old = began - recovery->asked_at > 2 * cluster->options->timeout;
        prospect = is_old ? RINGMC_HAS_OLD_PROBE : prospect;
    } else if (!recovery->cleaning) {
        recovery->is_hurried = recovery->asked_at < began;
        prospect = recovery->is_hurried ? prospect : RINGMC_HAS_FAILED;
    }
    ringmc_cluster_unlock(cluster);
    return prospect;
}

/* The way back */

static void end_recheck(struct ringmc_cluster *cluster, struct ringmc_recovery *recovery)
{
    cluster->rechecks -= recovery->is_rechecked;
    recovery->is_rechecked = false;
}

static bool readmit(struct ringmc_cluster *cluster, struct ringmc_server *server, int64_t now)
{
    server->up = true;
    if (!publish_health(cluster, ringmc_server_mark(server))) {
        server->up = false;
        return false;
    }
    server->recovery.cleaning = false;
    server->recovery.returned_at = now;
    end_recheck(cluster, &server->recovery);
    /* The next outage gets its own overflow events, also for the stand-ins. */
    const struct ringmc_layout *layout = cluster->view->layout;
    for (size_t i = 0; i < layout->member_count; i++) {
        layout->members[i]->overflowed &= !layout->members[i]->up;
    }
    return true;
}

static enum ringmc_chore ask(struct ringmc_server *server, enum ringmc_chore chore, int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    recovery->asked_in = server->epoch;
    recovery->asking = true;
    recovery->asked_at = now;
    recovery->is_hurried = false;
    return chore;
}

static enum ringmc_chore choose(const struct ringmc_cluster *cluster, struct ringmc_server *server,
                                int64_t now, int64_t *wake)
{
    struct ringmc_recovery *recovery = &server->recovery;
    const bool answers = server->up || recovery->cleaning;
    *wake = now + (recovery->is_rechecked ? BUSY_INTERVAL : WAITING_INTERVAL);
    if (recovery->asking) {
        return RINGMC_CHORE_WAIT;
    }
    if (!answers && now < recovery->next_attempt && !recovery->is_hurried) {
        *wake = recovery->next_attempt;
        return RINGMC_CHORE_WAIT;
    }
    if (!answers || ((server->fences > 0 || server->doubted) && now >= recovery->next_attempt)) {
        return ask(server, RINGMC_CHORE_PROBE, now);
    }
    if (server->fences > 0) {
        return RINGMC_CHORE_WAIT;
    }
    if (server->journal.all_since != 0 && now >= recovery->next_delete) {
        if (!ringmc_journal_fold(&server->journal, FOLDED_AT_ONCE)) {
            *wake = now + BUSY_INTERVAL;
            return RINGMC_CHORE_DELETE;
        }
        if (!ringmc_kin_claim_flush(&cluster->kin, server, now,
                                    now + 2 * cluster->options->timeout)) {
            return RINGMC_CHORE_WAIT;
        }
        recovery->flush_sent_at = server->journal.clock;
        return ask(server, RINGMC_CHORE_FLUSH, now);
    }
    if (ringmc_cleaning_has_work(server, now)) {
        *wake = now + BUSY_INTERVAL;
        return RINGMC_CHORE_DELETE;
    }
    if (server->up && !server->doubted) {
        *wake = ringmc_later(*wake, recovery->next_delete);
    }
    return RINGMC_CHORE_WAIT;
}

enum ringmc_chore ringmc_recovery_next(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                       int64_t now, int64_t *wake)
{
    if (ringmc_recovery_is_done(server)) {
        return RINGMC_CHORE_NONE;
    }
    const struct ringmc_recovery *recovery = &server->recovery;
    int64_t own_wake = RINGMC_NEVER;
    ringmc_error cause;
    ringmc_cluster_lock(cluster);
    ringmc_kin_compare_notes(&cluster->kin, server);
    const bool is_known = server->shared.may_return || !ringmc_is_sharing(cluster->options);
    const bool readmitted = recovery->cleaning && !recovery->asking && is_known &&
                            (recovery->is_rechecked || ringmc_cleaning_is_done(cluster, server)) &&
                            readmit(cluster, server, now);
    const enum ringmc_chore chore = choose(cluster, server, now, &own_wake);
    /* A hurried probe may come with every call, which is no news. */
    const bool is_retry = chore == RINGMC_CHORE_PROBE && !server->up && !recovery->cleaning &&
                          now >= recovery->next_attempt;
    if (is_retry) {
        cause = server->cause;
    }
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

/* After a fork */

void ringmc_recovery_recheck(struct ringmc_cluster *cluster, int64_t now)
{
    ringmc_cluster_lock(cluster);
    const struct ringmc_layout *layout = cluster->view->layout;
    cluster->rechecks = 0;
    cluster->rechecks_until = now + cluster->options->timeout;
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *server = layout->members[i];
        struct ringmc_recovery *recovery = &server->recovery;
        const bool costs_timeout =
            recovery->was_silent && !recovery->cleaning && now < recovery->next_attempt;
        recovery->is_rechecked = !server->up && !costs_timeout;
        recovery->is_hurried = recovery->is_rechecked;
        recovery->cleaning = false;
        cluster->rechecks += recovery->is_rechecked;
    }
    (void)pthread_mutex_unlock(&cluster->lock);
}

/* Outcomes */

static void stay_out(struct ringmc_cluster *cluster, struct ringmc_server *server,
                     enum ringmc_outcome outcome, const char *cause, int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    const bool is_silence = outcome == RINGMC_OUTCOME_SILENCE;
    if (recovery->cleaning || recovery->asked_at >= recovery->next_attempt) {
        back_off(cluster, recovery, recovery->backoff + 1, now);
    }
    /* A refusal may have been waiting since the last call. */
    const int64_t when = is_silence ? now : ringmc_later(recovery->asked_at, recovery->failed_at);
    note_failure(server, is_silence, cause, when);
    end_recheck(cluster, recovery);
}

static void put_off_deletes(const struct ringmc_cluster *cluster, struct ringmc_recovery *recovery,
                            int64_t now)
{
    if (now >= recovery->next_delete) {
        recovery->next_delete = now + retry_wait(cluster->options, recovery->refusals++, now);
    }
}

void ringmc_recovery_asked(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           enum ringmc_chore chore, enum ringmc_outcome outcome, const char *cause,
                           int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    const bool is_probe = chore == RINGMC_CHORE_PROBE;
    const bool is_fit =
        outcome == RINGMC_OUTCOME_DONE || (is_probe && outcome == RINGMC_OUTCOME_REFUSED);
    ringmc_cluster_lock(cluster);
    struct ringmc_blame refusal = {.server = server, .epoch = server->epoch, .cause = cause};
    recovery->asking = false;
    server->doubted = server->doubted && !is_probe;
    if (outcome == RINGMC_OUTCOME_CANCELLED) {
        /* The silence had lasted until the parent last looked. */
        recovery->next_attempt = now + cluster->options->timeout;
    } else if (!is_fit && !server->up) {
        stay_out(cluster, server, outcome, cause, now);
    } else if (is_probe && (server->up || recovery->asked_in == server->epoch)) {
        recovery->next_attempt = now + cluster->options->retry;
        if (!server->up && !recovery->cleaning && server->listed) {
            recovery->next_delete = 0;
            recovery->refused_keys = 0;
            ringmc_cleaning_begin(cluster, server);
        }
    } else if (is_probe) {
        /* An answer from before the ejection, or from an address that it has left. */
        recovery->is_hurried = recovery->asked_at > recovery->failed_at;
    } else if (is_fit) {
        ringmc_journal_flushed(&server->journal, recovery->flush_sent_at);
        ringmc_kin_compare_notes(&cluster->kin, server);
    } else {
        put_off_deletes(cluster, recovery, now);
    }
    ringmc_cluster_unlock(cluster);
    /* Nothing can be read there without the flush, so its keys are better off elsewhere. */
    if (!is_probe && outcome == RINGMC_OUTCOME_REFUSED) {
        (void)ringmc_recovery_eject(cluster, &refusal, now);
    }
}

void ringmc_recovery_delete_ended(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  struct ringmc_key key, uint64_t sent_at,
                                  enum ringmc_outcome outcome, const char *cause, int64_t now)
{
    struct ringmc_recovery *recovery = &server->recovery;
    ringmc_cluster_lock(cluster);
    recovery->deletes_in_flight--;
    if (outcome == RINGMC_OUTCOME_DONE) {
        ringmc_journal_deleted(&server->journal, key, sent_at);
        ringmc_kin_compare_notes(&cluster->kin, server);
        recovery->refusals = 0;
        recovery->refused_keys = 0;
    } else if (outcome == RINGMC_OUTCOME_CANCELLED) {
        server->journal.next_due = server->journal.oldest;
    } else {
        ringmc_journal_postpone(&server->journal, key);
        put_off_deletes(cluster, recovery, now);
        recovery->refused_keys += outcome == RINGMC_OUTCOME_REFUSED;
        recovery->clean_by = ringmc_recovery_refuses_deletes(server) ? 0 : recovery->clean_by;
        if (outcome != RINGMC_OUTCOME_REFUSED && recovery->cleaning) {
            recovery->asked_at = now;
            stay_out(cluster, server, outcome, cause, now);
        }
    }
    ringmc_cluster_unlock(cluster);
}
