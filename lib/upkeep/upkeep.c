#include "upkeep/upkeep.h"

#include "base/error.h"
#include "base/memory.h"
#include "cluster/copies.h"
#include "upkeep/chores.h"
#include "upkeep/discover.h"
#include "upkeep/fences.h"

#define CHECK_INTERVAL (5 * RINGMC_MS)

#define LINGER (5 * RINGMC_SECOND)

/* Steps that are this far apart may outlast a peer's patience with an idle connection. */
#define RARE_STEPS (50 * RINGMC_MS)
#define LONGEST_COMPANY (100 * RINGMC_MS)

/* Of the shared journal, whatever `max-value` is. */
enum {
    LARGEST_PAGE = 4 * 1024 * 1024
};

static void ask_for_company(struct ringmc_upkeep *upkeep)
{
    const int64_t now = upkeep->group->desk.now;
    if (now - upkeep->last_step >= RARE_STEPS) {
        upkeep->wants_company_until = now + LONGEST_COMPANY;
    }
}

static bool is_worth_resending(const struct ringmc_request *request)
{
    return request->command.status == RINGMC_EAGAIN &&
           !(request->command.verb == RINGMC_VERB_DELETE &&
             ringmc_recovery_refuses_deletes(request->server));
}

static void take_ended(struct ringmc_upkeep *upkeep)
{
    struct ringmc_conn_group *group = upkeep->group;
    for (struct ringmc_request *request; (request = ringmc_queue_pop(&group->desk.ended));) {
        if (request->sender == RINGMC_SENT_BY_FLEET) {
            ringmc_errand_request_ended(request);
        } else if (is_worth_resending(request)) {
            /* Its connection exists, so this needs no memory. */
            (void)ringmc_group_push(group, request->server, request);
            ask_for_company(upkeep);
        } else if (request->server == upkeep->wiring->cluster->discovery.endpoint) {
            ringmc_discover_ended(upkeep, request);
        } else {
            ringmc_chores_ended(upkeep, request);
        }
    }
    ringmc_group_drop_causes(group);
}

static void take_turn(struct ringmc_upkeep *upkeep, int64_t now)
{
    ringmc_group_begin_turn(upkeep->group, now);
    take_ended(upkeep);
    if (ringmc_cluster_update_view(upkeep->wiring->cluster, &upkeep->view)) {
        ringmc_group_follow_view(upkeep->group, upkeep->view, false);
        take_ended(upkeep);
    }
}

static bool open_group(struct ringmc_upkeep *upkeep)
{
    if (!upkeep->group) {
        upkeep->group =
            ringmc_allocate(&upkeep->wiring->options->allocator, 1, sizeof *upkeep->group);
        if (!upkeep->group) {
            return false;
        }
        ringmc_group_init(upkeep->group, upkeep->wiring);
        upkeep->group->desk.max_value = LARGEST_PAGE;
        upkeep->view = ringmc_cluster_view(upkeep->wiring->cluster);
    }
    return true;
}

static void close_group(struct ringmc_upkeep *upkeep)
{
    struct ringmc_conn_group *group = upkeep->group;
    if (group) {
        /* First, since it may queue some of them again. */
        take_ended(upkeep);
        ringmc_group_end_all(group, RINGMC_ECANCELED, "cancelled");
        take_ended(upkeep);
        ringmc_group_release(group);
        ringmc_release(&upkeep->wiring->options->allocator, group);
        ringmc_view_release(upkeep->view);
        upkeep->group = NULL;
        upkeep->view = NULL;
    }
}

/* Returns when its connections next need a look. */
static int64_t send_requests(struct ringmc_upkeep *upkeep, int64_t now)
{
    struct ringmc_conn_group *group = upkeep->group;
    ringmc_group_send(group, false);
    /* A refusal comes at once, and a call may be waiting for the news. */
    if (group->desk.ended.first) {
        take_turn(upkeep, now);
        ringmc_group_send(group, false);
    }
    const int64_t timer = ringmc_group_begin_wait(group, ringmc_now());
    return timer == RINGMC_NEVER
               ? timer
               : ringmc_later(ringmc_earlier(timer, now + CHECK_INTERVAL), now + RINGMC_MS);
}

/* After a change of list, any write of a key that has moved brings more to do. So it lingers. */
static int64_t close_if_done(struct ringmc_upkeep *upkeep, bool is_done, int64_t now)
{
    const int64_t idle_timeout = upkeep->wiring->options->idle_timeout;
    if (!is_done && upkeep->view->former_count > 0) {
        upkeep->lingers_until =
            now + (idle_timeout > 0 ? ringmc_earlier(idle_timeout, LINGER) : LINGER);
    }
    if (is_done && now >= upkeep->lingers_until) {
        close_group(upkeep);
    }
    return is_done && upkeep->group ? upkeep->lingers_until : RINGMC_NEVER;
}

static int64_t share(struct ringmc_upkeep *upkeep)
{
    return ringmc_is_sharing(upkeep->wiring->options)
               ? ringmc_fleet_step(&upkeep->fleet, upkeep->group, upkeep->view)
               : RINGMC_NEVER;
}

static int64_t step(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    if (!open_group(upkeep)) {
        return now + CHECK_INTERVAL;
    }
    ringmc_group_poll(upkeep->group, 0);
    upkeep->group->desk.was_away = now - upkeep->last_step >= RARE_STEPS;
    take_turn(upkeep, now);
    upkeep->group->desk.was_away = false;
    int64_t wake = ringmc_fences_check(upkeep, now) ? now + CHECK_INTERVAL : RINGMC_NEVER;
    wake = ringmc_earlier(wake, share(upkeep));
    wake = ringmc_earlier(wake, ringmc_chores_begin(upkeep, now, spare));
    ringmc_discover_if_due(upkeep, now);
    wake = ringmc_earlier(wake, send_requests(upkeep, now));
    upkeep->last_step = now;
    if (wake > now + CHECK_INTERVAL) {
        upkeep->wants_company_until = 0;
    }
    wake = ringmc_earlier(wake, close_if_done(upkeep, wake == RINGMC_NEVER, now));
    wake = ringmc_earlier(wake, ringmc_name_checks_step(&upkeep->names, cluster, now));
    wake = ringmc_earlier(wake, ringmc_copies_expire(cluster, now));
    return ringmc_earlier(wake, ringmc_discovery_next_step(cluster, now));
}

static void step_and_release(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    /* First, so that a wish that comes during the step is not overwritten. */
    cluster->next_upkeep = RINGMC_NEVER;
    ringmc_cluster_want_upkeep(cluster, step(upkeep, ringmc_later(now, upkeep->last_step), spare));
    upkeep->is_held = false;
}

void ringmc_upkeep_step(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare)
{
    if (!atomic_exchange(&upkeep->is_held, true)) {
        step_and_release(upkeep, now, spare);
    }
}

void ringmc_upkeep_await(struct ringmc_upkeep *upkeep, int64_t spare)
{
    if (atomic_exchange(&upkeep->is_held, true)) {
        (void)ringmc_socket_poll(NULL, 0, 1);
        return;
    }
    if (upkeep->group && upkeep->wiring->cluster->next_upkeep > upkeep->last_step) {
        ringmc_group_poll(upkeep->group, 1);
    }
    step_and_release(upkeep, ringmc_now(), spare);
}

void ringmc_upkeep_shed(struct ringmc_upkeep *upkeep, int64_t now)
{
    if (!atomic_exchange(&upkeep->is_held, true)) {
        if (upkeep->group) {
            (void)ringmc_group_shed(upkeep->group, now);
        }
        upkeep->is_held = false;
    }
}

void ringmc_upkeep_cancel(struct ringmc_upkeep *upkeep, const struct ringmc_server *server)
{
    if (!atomic_exchange(&upkeep->is_held, true)) {
        struct ringmc_conn *conn = upkeep->group ? ringmc_group_find(upkeep->group, server) : NULL;
        if (conn && conn->first) {
            ringmc_conn_end(conn, RINGMC_FAIL(&conn->decoder.cause, RINGMC_ECANCELED, "cancelled"));
            take_ended(upkeep);
        }
        upkeep->is_held = false;
    }
}

void ringmc_upkeep_after_fork(struct ringmc_upkeep *upkeep)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    /* If another thread was in the middle of a step, none of this can be touched. */
    const bool is_torn = upkeep->is_held;
    if (is_torn) {
        *upkeep = (struct ringmc_upkeep){.wiring = upkeep->wiring};
    }
    ringmc_discovery_after_fork(cluster, is_torn);
    ringmc_services_cancel(&upkeep->services, cluster, true);
    /* First, as the end of a probe has them read. */
    ringmc_fences_inherit(upkeep, is_torn);
    if (upkeep->group) {
        ringmc_group_abandon(upkeep->group);
    }
    close_group(upkeep);
    /* Its cleaning and its chance are the parent's. */
    ringmc_fleet_release(&upkeep->fleet);
    ringmc_name_checks_stop(&upkeep->names, true);
    for (struct ringmc_server *server = cluster->registry.first; is_torn && server;
         server = server->next_known) {
        server->recovery.asking = false;
        server->recovery.deletes_in_flight = 0;
        server->journal.next_due = server->journal.oldest;
    }
}

void ringmc_upkeep_destroy(struct ringmc_upkeep *upkeep)
{
    ringmc_services_cancel(&upkeep->services, upkeep->wiring->cluster, false);
    close_group(upkeep);
    ringmc_fleet_release(&upkeep->fleet);
    ringmc_name_checks_stop(&upkeep->names, false);
    ringmc_fences_close(upkeep);
}
