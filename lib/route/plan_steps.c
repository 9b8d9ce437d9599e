/*
 * What each command does to a key's copies.
 *
 *     get                     each target in turn, until one hits
 *     gets, inspect           the first target, as a CAS value is good on one server only
 *     set, touch, invalidate  all targets at once
 *     delete                  the old homes, then all targets
 *     add                     get on the others; if none hits, as replace
 *     replace, cas            the first target; if it stores, set on the others and look again
 *     gat, gats               the first target; if it hits, touch on the others
 *     incr, decr, append,     the first target; if it changes, delete on the others, which could
 *       prepend               otherwise drift apart unnoticed
 *
 * Where the first target decides and has no item, the others are searched, and it is asked again.
 * An item that cannot be brought there is worked on in place, on the first target that has it.
 *
 * A key that has moved is pulled first, unless the command replaces it. A write that changed it
 * then deletes it at its old homes.
 */
#include "route/plan_steps.h"

void ringmc_plan_begin(struct ringmc_plan *plan)
{
    const struct ringmc_view *view = plan->router->view;
    const bool writes = ringmc_command_is(&plan->entry->request.command, RINGMC_WRITES);
    plan->entry->generation = view->generation;
    plan->is_uneventful = ringmc_view_all_up(view);
    plan->next = writes ? ringmc_plan_write : ringmc_plan_read;
}
