/* Which writes leave a tombstone, and for how long. */
#include "proto/lifetime.h"
#include "route/plan_steps.h"

static bool has_any_out(const struct ringmc_view *view, const struct ringmc_route *route)
{
    for (size_t i = 0; i < route->count; i++) {
        if (ringmc_view_is_out(view, route->servers[i])) {
            return true;
        }
    }
    return false;
}

/* Whether a server that other clients may copy the key from is out of this one's reach. */
static bool leaves_copy_behind(const struct ringmc_plan *plan)
{
    const struct ringmc_view *view = plan->router->view;
    struct ringmc_route homes;
    struct ringmc_route old_homes;
    if (ringmc_view_all_up(view)) {
        return false;
    }
    ringmc_view_homes(view, plan->entry->request.hash, &homes);
    ringmc_view_old_homes(view, plan->entry->request.hash, &old_homes);
    return has_any_out(view, &homes) || has_any_out(view, &old_homes);
}

/* A lifetime that is over is a delete by another name. */
static bool removes_item(const struct ringmc_plan *plan)
{
    const struct ringmc_command *command = &plan->entry->request.command;
    const uint32_t exptime = plan->entry->is_absolute ? ringmc_entry_exptime(plan->entry) : 0;
    return command->verb == RINGMC_VERB_DELETE ||
           (exptime > RINGMC_LONGEST_RELATIVE_S && exptime <= ringmc_unix_time());
}

void ringmc_plan_mark_if_removing(struct ringmc_plan *plan, enum ringmc_verb verb,
                                  struct ringmc_server *server)
{
    const ringmc_options *options = plan->router->options;
    const bool removes = removes_item(plan);
    if ((!removes && !ringmc_verb_voids_item(verb)) || !plan->router->view->has_copies ||
        ringmc_plan_is_transient(plan) || !ringmc_plan_is_home(plan, server)) {
        return;
    }
    const bool lasts = leaves_copy_behind(plan);
    plan->has_brief_tombstones |= !lasts;
    if (lasts || (removes && options->replicas > 1)) {
        ringmc_plan_send_aside(plan, server,
                               lasts ? RINGMC_TOMBSTONE_LASTING : RINGMC_TOMBSTONE_BRIEF);
    }
}

void ringmc_plan_prolong_tombstones(struct ringmc_plan *plan)
{
    if (!plan->has_brief_tombstones || !leaves_copy_behind(plan)) {
        return;
    }
    struct ringmc_route homes;
    ringmc_view_homes(plan->router->view, plan->entry->request.hash, &homes);
    for (size_t i = 0; i < homes.count; i++) {
        ringmc_plan_send_aside(plan, homes.servers[i], RINGMC_TOMBSTONE_LASTING);
    }
}
