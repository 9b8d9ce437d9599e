/*
 * Ejection, and the way back. This decides; lib/upkeep does the I/O.
 *
 *     UP --failure--> OUT --probe answered--> CLEANING --journal deleted--> UP
 *                      ^------------failure-------+
 *
 * CLEANING waits for the server's fences, then for the deletes of cleaning.h. A server that is up
 * is probed when doubted or fenced, and has its suspects deleted.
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

/* How a probe, a flush or a delete ended. */
enum ringmc_outcome {
    RINGMC_OUTCOME_DONE,
    RINGMC_OUTCOME_REFUSED, /* by a server that is alive */
    RINGMC_OUTCOME_FAILED,
    RINGMC_OUTCOME_SILENCE,
    RINGMC_OUTCOME_CANCELLED /* by this side, which says nothing of the server */
};

/* A connection's evidence against its server. */
struct ringmc_blame {
    struct ringmc_blame *next;
    struct ringmc_server *server;
    uint32_t epoch; /* the server's, when the connection was opened */
    bool is_silence;
    const char *cause;
    bool is_news; /* set by the ejection */
};

/*
 * Eject a list of servers with one new view. False if memory did not allow it, so that routing
 * again would lead to them again.
 */
bool ringmc_recovery_eject(struct ringmc_cluster *cluster, struct ringmc_blame *first, int64_t now);

/* Why the server is out. */
void ringmc_recovery_cause(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                           ringmc_error *cause);

/*
 * Have the ejected servers probed at once, for a call that began at `began`. True while it is worth
 * that call's time to wait for one.
 */
bool ringmc_recovery_hurry(struct ringmc_cluster *cluster, int64_t began, int64_t now);

/* What a caller who waits for one server is to do next. */
enum ringmc_prospect {
    RINGMC_IS_UP,
    RINGMC_MAY_RETURN,
    RINGMC_HAS_OLD_PROBE, /* it may return too, but its probe's connection is from another time */
    RINGMC_HAS_FAILED     /* since the caller came */
};

/* The same for one server. `*is_silent` says how it last failed. */
enum ringmc_prospect ringmc_recovery_hurry_one(struct ringmc_cluster *cluster,
                                               struct ringmc_server *server, int64_t began,
                                               bool *is_silent);

static inline bool ringmc_recovery_is_done(const struct ringmc_server *server)
{
    return server->up && server->fences == 0 && !server->doubted && !server->journal.is_dirty;
}

/* What to do for the server now, readmitting it if it is ready. `*wake` is lowered if need be. */
enum ringmc_chore ringmc_recovery_next(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                       int64_t now, int64_t *wake);

/*
 * In a forked child, where what the parent knew may be long out of date: have the ejected servers
 * probed at once, but for one that was silent a moment ago. One that answers is readmitted without
 * waiting for its cleaning. It reports no event yet.
 */
void ringmc_recovery_recheck(struct ringmc_cluster *cluster, int64_t now);

/* The end of a probe or a flush. `cause` goes with a failure. */
void ringmc_recovery_asked(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           enum ringmc_chore chore, enum ringmc_outcome outcome, const char *cause,
                           int64_t now);

/* Each refusal may cost a connection. So after this many in a row the rest wait for a next round.
 */
enum {
    RINGMC_MOST_REFUSED_KEYS = 8
};

/* For the thread that has the upkeep. */
static inline bool ringmc_recovery_refuses_deletes(const struct ringmc_server *server)
{
    return server->recovery.refused_keys >= RINGMC_MOST_REFUSED_KEYS;
}

/* The end of a delete from ringmc_cleaning_take_deletes(). */
void ringmc_recovery_delete_ended(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                  struct ringmc_key key, uint64_t sent_at,
                                  enum ringmc_outcome outcome, const char *cause, int64_t now);

#endif
