/* Sends the probes, flushes and deletes that cluster/recovery.h asks for, and reports their ends.
 */
#ifndef RINGMC_UPKEEP_CHORES_H
#define RINGMC_UPKEEP_CHORES_H

#include "upkeep/upkeep.h"

/* Queue what is due, and readmit the servers that are ready. Returns when more is due. */
int64_t ringmc_chores_begin(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare);

/* It frees the request. */
void ringmc_chores_ended(struct ringmc_upkeep *upkeep, struct ringmc_request *request);

#endif
