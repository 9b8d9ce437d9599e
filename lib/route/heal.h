/*
 * Chooses the hits whose other copies are checked and repaired, which plan_mend.c does. That
 * happens when a batch has all its results, so the first gap that it finds can still help its other
 * keys. A hit is chosen if:
 *
 * - its entry has seen a server without it;
 * - another home is owed checks (see cluster/gaps.h), and has not had this key's;
 * - another home has shown this client no item on a connection that is still open;
 * - a write of this client has left it with one copy;
 * - or it is drawn as a sample.
 *
 * A new client may meet only copies that others have repaired. So before it lets a hit go
 * unchecked, it reads the alarm once: see alarm.h.
 */
#ifndef RINGMC_ROUTE_HEAL_H
#define RINGMC_ROUTE_HEAL_H

#include "route/router.h"

static inline bool ringmc_heal_may_choose(const struct ringmc_command *command)
{
    return (ringmc_command_is(command, RINGMC_READS) || command->verb == RINGMC_VERB_TOUCH) &&
           !command->is_transient;
}

/* Take the first batch of `to_review`. It ends, or comes back when some repairs have. */
void ringmc_heal_review(struct ringmc_router *router);

#endif
