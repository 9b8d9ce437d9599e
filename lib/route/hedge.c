#include "route/hedge.h"

#include "base/memory.h"
#include "route/plan.h"

/* Since when it has owed a reply, or 0. */
static int64_t owed_since(const struct ringmc_conn *conn)
{
    if (!conn || !conn->first) {
        return 0;
    }
    return conn->lag.since != 0 ? conn->lag.since : conn->silence.since;
}

static int64_t lateness_of(const struct ringmc_router *router, const struct ringmc_conn *conn)
{
    const int64_t since = owed_since(conn);
    return since != 0 ? ringmc_router_now(router) - since : 0;
}

/* Each look walks its queue, so they get rarer as the wait goes on. */
static int64_t next_look(const struct ringmc_conn *conn)
{
    const int64_t since = owed_since(conn);
    const int64_t threshold = ringmc_tempo_threshold(conn->desk->options);
    if (since == 0) {
        return RINGMC_NEVER;
    }
    if (conn->hedged_at < since + threshold) {
        return since + threshold;
    }
    return conn->hedged_at + ringmc_later((conn->hedged_at - since) / 8, threshold / 4);
}

int64_t ringmc_hedge_due(const struct ringmc_router *router)
{
    int64_t due = RINGMC_NEVER;
    for (const struct ringmc_conn *conn = router->group.desk.busy; conn; conn = conn->next_busy) {
        due = ringmc_earlier(due, next_look(conn));
    }
    return due;
}

void ringmc_hedge_look_again(struct ringmc_router *router)
{
    const int64_t now = ringmc_router_now(router);
    for (struct ringmc_conn *conn = router->group.desk.busy; conn; conn = conn->next_busy) {
        if (next_look(conn) <= now) {
            ringmc_conn_want_read(conn);
        }
    }
    ringmc_group_begin_turn(&router->group, now);
}

static bool is_much_quicker(const struct ringmc_router *router, const struct ringmc_server *server,
                            int64_t waited)
{
    const int64_t lateness = lateness_of(router, ringmc_group_find(&router->group, server));
    return ringmc_later(server->tempo.round_trip, lateness) * RINGMC_SLOWER_BY <= waited;
}

/* NULL unless there is one that `plan`, which may be NULL, has not asked. */
static struct ringmc_server *find_quicker(const struct ringmc_router *router,
                                          const struct ringmc_request *request,
                                          const struct ringmc_plan *plan, int64_t waited)
{
    struct ringmc_route targets;
    ringmc_view_targets(router->view, request->hash, &targets);
    for (size_t i = 0; i < targets.count; i++) {
        struct ringmc_server *server = targets.servers[i];
        if (server != request->server && !(plan && ringmc_plan_has_asked(plan, server)) &&
            is_much_quicker(router, server, waited)) {
            return server;
        }
    }
    return NULL;
}

static struct ringmc_plan *plan_of(struct ringmc_command *command)
{
    struct ringmc_request *request = ringmc_request_of(command);
    return request->sender == RINGMC_SENT_BY_PLAN
               ? RINGMC_CONTAINER_OF(request, struct ringmc_plan_request, request)->plan
               : NULL;
}

/* The call's earlier waits count too, such as for a hedge or for the shared journal. */
static bool is_out_of_patience(const struct ringmc_plan *plan, int64_t waited)
{
    const struct ringmc_router *router = plan->router;
    return waited >= ringmc_tempo_threshold(router->options) &&
           ringmc_router_now(router) - ringmc_entry_batch(plan->entry)->began >=
               ringmc_hedge_patience_with_checks(router);
}

static void hurry(struct ringmc_plan *plan, const struct ringmc_request *late, int64_t waited,
                  bool may_hedge)
{
    struct ringmc_router *router = plan->router;
    if (plan->impatience == RINGMC_SKIPS && is_out_of_patience(plan, waited) &&
        is_much_quicker(router, plan->entry->request.server, waited)) {
        plan->impatience = RINGMC_IS_DONE;
        router->has_outrun = true;
    }
    if (plan->impatience != RINGMC_HEDGES || !may_hedge || plan->sent > 1) {
        return;
    }
    struct ringmc_server *quicker = find_quicker(router, late, plan, waited);
    if (quicker) {
        plan->late_since = ringmc_router_now(router) - waited;
        (void)ringmc_plan_prepare(plan, late->command.verb, true);
        ringmc_plan_send(plan, quicker);
    }
}

static bool has_bare_get_to_hedge(const struct ringmc_router *router,
                                  const struct ringmc_conn *conn, int64_t waited)
{
    for (struct ringmc_command *command = conn->first; command; command = command->next) {
        const struct ringmc_request *request = ringmc_request_of(command);
        if (request->sender == RINGMC_SENT_BY_ENTRY && command->verb == RINGMC_VERB_GET &&
            find_quicker(router, request, NULL, waited)) {
            return true;
        }
    }
    return false;
}

static void hedge_on(struct ringmc_router *router, struct ringmc_conn *conn)
{
    const int64_t waited = lateness_of(router, conn);
    const bool may_hedge =
        router->options->hedge != RINGMC_NEVER && waited >= ringmc_tempo_threshold(router->options);
    conn->hedged_at = ringmc_router_now(router);
    if (may_hedge && has_bare_get_to_hedge(router, conn, waited)) {
        /* Without memory some stay as they are. */
        (void)ringmc_plan_adopt(router, conn);
        ringmc_plan_begin_admitted(router);
    }
    for (struct ringmc_command *command = conn->first; command; command = command->next) {
        struct ringmc_plan *plan = plan_of(command);
        if (plan) {
            hurry(plan, ringmc_request_of(command), waited, may_hedge);
        }
    }
}

void ringmc_hedge(struct ringmc_router *router)
{
    for (struct ringmc_conn *conn = router->group.desk.busy; conn; conn = conn->next_busy) {
        if (next_look(conn) <= ringmc_router_now(router)) {
            hedge_on(router, conn);
        }
    }
}

bool ringmc_hedge_has_left(struct ringmc_request *request)
{
    const struct ringmc_plan *plan = plan_of(&request->command);
    return plan && plan->impatience == RINGMC_IS_DONE;
}

/* A hedge that has lost shows that its server is no quicker, however late it was sent. */
static void note_defeat(const struct ringmc_conn *conn, const struct ringmc_plan *plan)
{
    if (plan->late_since != 0) {
        ringmc_tempo_note_at_least(&conn->server->tempo, conn->desk->now - plan->late_since);
    }
}

static bool mark_unwanted(const struct ringmc_conn *conn)
{
    bool has_any = false;
    for (struct ringmc_command *command = conn->first; command; command = command->next) {
        if (ringmc_hedge_has_left(ringmc_request_of(command))) {
            note_defeat(conn, plan_of(command));
            ringmc_request_of(command)->fate = RINGMC_UNWANTED;
            has_any = true;
        }
    }
    return has_any;
}

void ringmc_hedge_withdraw(struct ringmc_router *router)
{
    router->has_outrun = false;
    for (struct ringmc_conn *conn = router->group.desk.busy; conn; conn = conn->next_busy) {
        if (!mark_unwanted(conn)) {
            continue;
        }
        const int64_t waited = lateness_of(router, conn);
        if (waited >= ringmc_tempo_threshold(router->options)) {
            ringmc_tempo_note_late(&conn->server->tempo, waited, ringmc_router_now(router));
        }
        (void)ringmc_conn_withdraw(conn, RINGMC_EAGAIN);
        ringmc_router_doubt_if_left(router, conn);
    }
}
