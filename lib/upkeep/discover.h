/* Asks the configuration endpoint or DNS for the server list: the I/O for cluster/discovery.h. */
#ifndef RINGMC_UPKEEP_DISCOVER_H
#define RINGMC_UPKEEP_DISCOVER_H

#include "upkeep/upkeep.h"

void ringmc_discover_if_due(struct ringmc_upkeep *upkeep, int64_t now);
void ringmc_discover_ended(struct ringmc_upkeep *upkeep, struct ringmc_request *request);

#endif
