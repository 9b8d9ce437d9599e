/* The shared state across a fork. The child keeps all that is suspect, but not old grudges. */
#ifndef RINGMC_CLUSTER_FORKS_H
#define RINGMC_CLUSTER_FORKS_H

#include "cluster/cluster.h"

/*
 * Around fork(), so that no other thread is in the middle of a change. The first is false while one
 * is. The second is for both sides.
 */
bool ringmc_cluster_hold_for_fork(struct ringmc_cluster *cluster);
void ringmc_cluster_release_after_fork(struct ringmc_cluster *cluster);

/* At the child's first call. It reports no event yet. */
void ringmc_cluster_take_over(struct ringmc_cluster *cluster);

#endif
