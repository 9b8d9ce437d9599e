/* Sends the probes, flushes and deletes that cluster/recovery.h asks for, and reports their ends.
 */
#ifndef RINGMC_UPKEEP_CHORES_H
#define RINGMC_UPKEEP_CHORES_H

#include "upkeep/upkeep.h"

/* Queue what is due, and readmit the servers that are ready. Returns when more is due. */
int64_t ringmc_chores_begin(struct ringmc_upkeep *upkeep, int64_t now, int64_t spare);

/*
 * For a request whose connection was closed. True if the server takes connections but closes them
 * as idle between rare steps, so that sending it again would never end. It then counts as refused.
 */
bool ringmc_chores_are_outpaced(const struct ringmc_upkeep *upkeep,
                                const struct ringmc_request *request);

/* It frees the request. */
void ringmc_chores_ended(struct ringmc_upkeep *upkeep, struct ringmc_request *request);

#endif
