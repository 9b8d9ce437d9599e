/*
 * The alarm is an empty item on the homes of hash 0. A client that finds a lost copy sets it, and a
 * new client that sees it treats all servers as if they had just been restarted.
 */
#ifndef RINGMC_ROUTE_ALARM_H
#define RINGMC_ROUTE_ALARM_H

#include "route/plan.h"

/* From the step that has restored a copy. */
void ringmc_alarm_raise(struct ringmc_plan *plan);

/* If it is set, the entry's batch is reviewed again. */
ringmc_step ringmc_alarm_read;

#endif
