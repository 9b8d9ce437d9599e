/*
 * What forked children have done of the cleaning that they inherited. Otherwise each worker of a
 * server that forks would delete the same keys again, or flush the same server.
 */
#ifndef RINGMC_CLUSTER_KIN_H
#define RINGMC_CLUSTER_KIN_H

#include "cluster/server.h"

struct ringmc_kin_slot;

/* Memory that is shared across forks, with a slot per server id. Either may be NULL. */
struct ringmc_kin {
    struct ringmc_kin_slot *children; /* tell of this process's journals here */
    struct ringmc_kin_slot *siblings; /* and this process of its parent's */
};

/* All of these are with the cluster's lock. */

/* Before a fork, if there is anything to inherit. Without the memory each child works alone. */
void ringmc_kin_expect_children(struct ringmc_kin *kin);

void ringmc_kin_become_child(struct ringmc_kin *kin);
void ringmc_kin_release(struct ringmc_kin *kin);

/* Drop the suspicions that a relative has cleared, and tell of those cleared here. */
void ringmc_kin_compare_notes(const struct ringmc_kin *kin, struct ringmc_server *server);

/* False while a relative is flushing the server. Otherwise they leave that to us until `until`. */
bool ringmc_kin_claim_flush(const struct ringmc_kin *kin, struct ringmc_server *server, int64_t now,
                            int64_t until);

#endif
