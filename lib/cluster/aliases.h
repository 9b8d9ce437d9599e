/*
 * A new list may spell a server differently, as a name and its address. What the journal of the old
 * spelling suspects is then suspected under the new one.
 */
#ifndef RINGMC_CLUSTER_ALIASES_H
#define RINGMC_CLUSTER_ALIASES_H

#include "cluster/cluster.h"

/* Both are with the lock. After a change of list. */
void ringmc_aliases_renew(struct ringmc_cluster *cluster);

/* When a server's address has become known. True if that gave it suspects. */
bool ringmc_aliases_find(struct ringmc_cluster *cluster, struct ringmc_server *server);

#endif
