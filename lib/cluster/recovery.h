/*
 * Ejection, and the way back. This decides; the client's tender does the I/O.
 *
 *     UP --failure--> OUT --probe answered--> CLEANING --journal deleted--> UP
 *                      ^------------failure-------+
 *
 * CLEANING waits for the server's fences, then deletes its suspects and their stand-in copies.
 * Keys that change meanwhile stay suspects after the readmission, so a busy client cannot keep a
 * server out. A server that is up is probed when doubted or fenced, and has its suspects deleted.
 */
#ifndef RINGMC_CLUSTER_RECOVERY_H
#define RINGMC_CLUSTER_RECOVERY_H

#include "cluster/cluster.h"

enum ringmc_chore {
    RINGMC_CHORE_NONE, /* it is up and clean */
    RINGMC_CHORE_WAIT,
    RINGMC_CHORE_PROBE,
    RINGMC_CHORE_FLUSH,
    RINGMC_CHORE_DELETE
};

/*
 * A connection from the server's `epoch` failed. False if the server could not be ejected for lack
 * of memory, so that routing again would lead to it again.
 */
bool ringmc_recovery_eject(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           uint32_t epoch, const char *cause, int64_t now);

/* Why the server is out. */
void ringmc_recovery_cause(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                           ringmc_error *cause);

/* What to do for the server now, readmitting it if it is ready. `*wake` is lowered if need be. */
enum ringmc_chore ringmc_recovery_next(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                       int64_t now, int64_t *wake);

/* The result of a probe or a flush. `cause` is NULL if it succeeded. */
void ringmc_recovery_asked(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           enum ringmc_chore chore, const char *cause, int64_t now);

/* Sends a delete for `key`, without I/O. False if out of memory. */
typedef bool ringmc_delete_fn(void *data, struct ringmc_server *server, struct ringmc_key key,
                              uint64_t sent_at);

/* Pass suspects to `send` until `most_in_flight` deletes are unanswered. */
void ringmc_recovery_take_deletes(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  size_t most_in_flight, ringmc_delete_fn *send, void *data);

/* The end of such a delete. `cause` is NULL unless it failed; `alive` if the server refused it. */
void ringmc_recovery_delete_ended(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  const char *cause, bool alive, int64_t now);

#endif
