/*
 * Which suspects to delete, and when a returning server is clean: once no suspect is left from
 * before it answered, there or on its stand-ins. Later ones do not count, so a busy client cannot
 * keep a server out. Nor does one whose delete was refused. Both stay suspects, and are not read.
 */
#ifndef RINGMC_CLUSTER_CLEANING_H
#define RINGMC_CLUSTER_CLEANING_H

#include "cluster/cluster.h"

/* Queues a delete for `key`, without I/O. False if out of memory. */
typedef bool ringmc_delete_fn(void *data, struct ringmc_server *server, struct ringmc_key key,
                              uint64_t sent_at);

/* Pass suspects to `send` until `most_in_flight` deletes are unanswered. */
void ringmc_cleaning_take_deletes(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  size_t most_in_flight, int64_t now, ringmc_delete_fn *send,
                                  void *data);

/* For recovery.c, with the lock. */

void ringmc_cleaning_begin(struct ringmc_cluster *cluster, struct ringmc_server *server);
bool ringmc_cleaning_is_done(const struct ringmc_cluster *cluster,
                             const struct ringmc_server *server);

/* Whether there is more to do than to wait for `next_delete`. */
bool ringmc_cleaning_has_work(const struct ringmc_server *server, int64_t now);

#endif
