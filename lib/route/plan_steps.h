/* What the steps of reads and writes share. */
#ifndef RINGMC_ROUTE_PLAN_STEPS_H
#define RINGMC_ROUTE_PLAN_STEPS_H

#include "route/plan.h"

static inline enum ringmc_verb ringmc_plan_verb(const struct ringmc_plan *plan)
{
    return plan->entry->request.command.verb;
}

static inline bool ringmc_plan_has_succeeded(const struct ringmc_plan *plan)
{
    return plan->rank > RINGMC_RANK_NONE && plan->entry->request.command.status == RINGMC_OK;
}

static inline void ringmc_plan_find_targets(const struct ringmc_plan *plan,
                                            struct ringmc_route *targets)
{
    ringmc_view_targets(plan->router->view, plan->entry->request.hash, targets);
}

/* A lease or a fill's note is not worth a search or a repair, and so needs no tombstone. */
static inline bool ringmc_plan_is_transient(const struct ringmc_plan *plan)
{
    return plan->entry->request.command.is_transient;
}

static inline bool ringmc_verb_voids_item(enum ringmc_verb verb)
{
    return verb == RINGMC_VERB_DELETE || verb == RINGMC_VERB_INVALIDATE;
}

/* plan_tombstones.c */

/* Before `verb`, on the same connection. */
void ringmc_plan_mark_if_removing(struct ringmc_plan *plan, enum ringmc_verb verb,
                                  struct ringmc_server *server);

/* A server has failed since they were set. */
void ringmc_plan_prolong_tombstones(struct ringmc_plan *plan);

/* plan_targets.c */

void ringmc_plan_send_own(struct ringmc_plan *plan, struct ringmc_server *server,
                          ringmc_step *then);

/* To those of `route` that have not had it. Then `again`, in case one fails or is left, or else
 * `then`. */
void ringmc_plan_send_to_all(struct ringmc_plan *plan, const struct ringmc_route *route,
                             enum ringmc_verb verb, ringmc_step *again, ringmc_step *then);

/* For the commands that one copy decides: send it, or search. False if there is no more to do. */
bool ringmc_plan_ask_decider(struct ringmc_plan *plan, ringmc_step *then);

bool ringmc_plan_gives_cas(const struct ringmc_plan *plan);

/* After that has succeeded. Those that missed before are other copies like the rest. */
void ringmc_plan_note_decider(struct ringmc_plan *plan);

/* Have the item repaired when its batch is reviewed, if a server has been seen to lack it. */
void ringmc_plan_note_gaps(const struct ringmc_plan *plan);

#endif
