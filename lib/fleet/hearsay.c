/*
 * A client that wakes tries the servers that others have ejected before it makes its calls, and
 * gives them less time than a timeout. One that is awake probes them at its leisure: it would
 * otherwise read their records and offer to clean them, for as long as it has no key there.
 *
 * Each that gives up renews the name, so a server that is only slow would never come back. Now and
 * then one client therefore holds a *trial*: it waits in full, and notes how long an answer took.
 */
#include "cluster/recovery.h"
#include "fleet/fleet.h"

#define TIME_BETWEEN_TRIALS (10 * RINGMC_SECOND)

struct hearsay {
    bool was_ejected;
    int64_t next_trial;
    int64_t answer_time;
};

static struct hearsay hearsay_on(const struct ringmc_fleet *fleet,
                                 const struct ringmc_server *server)
{
    struct hearsay hearsay = {0};
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = ringmc_keeper_name(keeper, server);
        if (name && name->until != 0) {
            hearsay.was_ejected = true;
            hearsay.next_trial = ringmc_later(hearsay.next_trial, name->next_trial);
            hearsay.answer_time = ringmc_later(hearsay.answer_time, name->answer_time);
        }
    }
    return hearsay;
}

void ringmc_hearsay_amend(const struct ringmc_fleet *fleet, struct ringmc_name *name)
{
    const struct ringmc_server *server = ringmc_keepers_member(fleet, name->label);
    if (!server || name->until == 0) {
        return;
    }
    if (name->next_trial == 0 || (server->shared.is_on_trial && name->next_trial < fleet->wall)) {
        name->next_trial = fleet->wall + TIME_BETWEEN_TRIALS;
    }
    if (server->shared.checked_at >
        fleet->now - fleet->options->journal_interval - fleet->options->timeout) {
        name->answer_time = ringmc_later(name->answer_time, server->shared.slow_answer);
    }
}

static bool has_answered_as_keeper(const struct ringmc_fleet *fleet,
                                   const struct ringmc_server *server)
{
    const struct ringmc_keeper *keeper = fleet->keepers;
    while (keeper && keeper->server != server) {
        keeper = keeper->next;
    }
    return keeper && keeper->state != RINGMC_NOTICE_UNKNOWN && keeper->notice_at >= fleet->woke_at;
}

/* Its silence may then be that of a firewall which has forgotten the connection. */
static bool has_old_connection(const struct ringmc_fleet *fleet, const struct ringmc_server *server)
{
    const struct ringmc_conn *conn = ringmc_group_find(fleet->group, server);
    return conn && conn->has_heard;
}

static void probe(const struct ringmc_fleet *fleet, struct ringmc_server *server)
{
    server->shared.checked_at = fleet->now;
    server->shared.slow_answer = 0;
    server->doubted = true;
    ringmc_cluster_lock(fleet->cluster);
    server->recovery.next_attempt = 0;
    ringmc_cluster_unlock(fleet->cluster);
}

static void begin_check(const struct ringmc_fleet *fleet, struct ringmc_server *server,
                        struct hearsay hearsay)
{
    struct ringmc_shared_server *shared = &server->shared;
    shared->check_took = 0;
    shared->is_being_checked = true;
    shared->is_on_trial = hearsay.next_trial != 0 && hearsay.next_trial < fleet->wall;
    shared->check_limit = shared->is_on_trial ? fleet->options->timeout : 2 * hearsay.answer_time;
    probe(fleet, server);
}

static void go_on_checking(const struct ringmc_fleet *fleet, struct ringmc_server *server)
{
    struct ringmc_shared_server *shared = &server->shared;
    const int64_t patience = ringmc_fleet_patience(fleet);
    const int64_t longest = ringmc_earlier(fleet->options->timeout, fleet->options->deadline / 2);
    shared->check_took += fleet->since_last_step;
    shared->is_being_checked =
        server->up && server->doubted && !has_answered_as_keeper(fleet, server);
    if (!shared->is_being_checked && server->up && shared->is_on_trial &&
        shared->check_took > patience / 2) {
        shared->slow_answer = shared->check_took;
    }
    if (shared->is_being_checked &&
        shared->check_took >=
            ringmc_later(patience, ringmc_earlier(shared->check_limit, longest))) {
        struct ringmc_blame blame = {.server = server,
                                     .epoch = server->epoch,
                                     .is_silence = true,
                                     .cause = "another client has ejected it, and it is silent"};
        (void)ringmc_recovery_eject(fleet->cluster, &blame, fleet->now);
        shared->is_being_checked = false;
    }
    shared->is_on_trial &= shared->is_being_checked;
}

static void consider(const struct ringmc_fleet *fleet, struct ringmc_server *server)
{
    const struct hearsay hearsay = hearsay_on(fleet, server);
    const int64_t checked_at = server->shared.checked_at;
    if (!hearsay.was_ejected || has_answered_as_keeper(fleet, server)) {
        return;
    }
    if (checked_at < fleet->woke_at && !has_old_connection(fleet, server)) {
        begin_check(fleet, server, hearsay);
    } else if (fleet->woke_at == 0 && !server->doubted &&
               (checked_at == 0 || fleet->now - checked_at > TIME_BETWEEN_TRIALS)) {
        probe(fleet, server);
        ringmc_cluster_want_upkeep(fleet->cluster, 0);
    }
}

bool ringmc_hearsay_check(struct ringmc_fleet *fleet)
{
    bool is_awaited = false;
    for (size_t i = 0; i < fleet->layout->member_count; i++) {
        struct ringmc_server *server = fleet->ranked[i];
        if (server->shared.is_being_checked) {
            go_on_checking(fleet, server);
        } else if (fleet->has_news && fleet->first_answer != 0 && server->up) {
            consider(fleet, server);
        }
        is_awaited |= server->shared.is_being_checked;
    }
    return is_awaited;
}
