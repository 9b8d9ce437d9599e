/* Asks the name server for the servers of dns+ and dnssrv+ entries: I/O for cluster/discovery.h. */
#ifndef RINGMC_UPKEEP_SERVICES_H
#define RINGMC_UPKEEP_SERVICES_H

#include "cluster/cluster.h"

/* All zeros between polls, but for `pace`. */
struct ringmc_service_poll {
    struct ringmc_service_lookup *lookups[RINGMC_MOST_SERVICES]; /* NULL once it has ended */
    int64_t pace; /* the longest time between two steps of the last poll */
};

/* Begin a poll if one is due, or take it a step further. */
void ringmc_services_step(struct ringmc_service_poll *poll, struct ringmc_cluster *cluster,
                          int64_t now);

/* Give up the poll. In a forked child, `is_inherited` keeps it from touching any descriptor. */
void ringmc_services_cancel(struct ringmc_service_poll *poll, struct ringmc_cluster *cluster,
                            bool is_inherited);

#endif
