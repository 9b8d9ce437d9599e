/*
 * What forked children have done of the cleaning that they inherited. Otherwise each worker of a
 * server that forks would delete the same keys again, or flush the same server.
 */
#ifndef RINGMC_CLUSTER_KIN_H
#define RINGMC_CLUSTER_KIN_H

#include "cluster/server.h"

struct ringmc_kin_slot;

/* Memory that is shared across forks, with a slot per server id. Any may be NULL. */
struct ringmc_kin {
    struct ringmc_kin_slot *children;                   /* tell of this process's journals here */
    struct ringmc_kin_slot *elders[RINGMC_MOST_ELDERS]; /* and it of its parent's, and so on */
};

/* All of these are with the cluster's lock. */

/* Before a fork, if there is anything to inherit. Without the memory each child works alone. */
void ringmc_kin_expect_children(struct ringmc_kin *kin);

void ringmc_kin_become_child(struct ringmc_kin *kin);
void ringmc_kin_inherit(struct ringmc_server *server);
void ringmc_kin_release(struct ringmc_kin *kin);

/* What is cleaned from now on says nothing about the server that the elders know. */
void ringmc_kin_disown(struct ringmc_server *server);

/* Drop the suspicions that a relative has cleared, and tell of those cleared here. */
void ringmc_kin_compare_notes(const struct ringmc_kin *kin, struct ringmc_server *server);

/* False while a relative is flushing the server. Otherwise they leave that to us until `until`. */
bool ringmc_kin_claim_flush(const struct ringmc_kin *kin, struct ringmc_server *server, int64_t now,
                            int64_t until);

#endif
