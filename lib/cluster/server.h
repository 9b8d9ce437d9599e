/* What a client knows about one address. It lives as long as the client, even if delisted. */
#ifndef RINGMC_CLUSTER_SERVER_H
#define RINGMC_CLUSTER_SERVER_H

#include "cluster/gaps.h"
#include "cluster/shared.h"
#include "cluster/tempo.h"
#include "config/options.h"
#include "net/tls.h"

#include <ringmc/metrics.h>

enum {
    RINGMC_METRIC_COUNT = RINGMC_METRIC_TLS_RESUMPTIONS + 1
};

enum {
    RINGMC_MOST_ADDRESSES_LEFT = 8,
    RINGMC_MOST_ELDERS = 4 /* generations of forks that share their cleaning */
};

/* Where its name leads. See address.h. */
struct ringmc_whereabouts {
    struct ringmc_ip ip;           /* from auto-discovery */
    struct ringmc_address address; /* where it was last reached; its length is 0 until then */
    uint16_t moves;
    bool is_outdated;   /* the name no longer has that address */
    bool lacked_family; /* the last answer had none of its kind */
    int64_t checked_at;
    int64_t next_check;

    uint64_t left[RINGMC_MOST_ADDRESSES_LEFT]; /* hashes of its earlier addresses */
    size_t left_count;
    int64_t forget_at;
    struct ringmc_journal changed; /* since it left the first of them */
    bool lost_track;
};

/* Progress towards readmission, and the clean-up of a server that is up. See recovery.h. */
struct ringmc_recovery {
    int64_t next_attempt; /* at a probe or a flush */
    uint32_t backoff;     /* doublings of `retry` */
    uint32_t flaps;       /* ejections that each came soon after a return */
    int64_t returned_at;

    int64_t failed_at; /* the last time at which it is known to have been unfit */
    bool was_silent;   /* then, rather than quick to refuse */
    bool is_hurried;   /* a call has no other server, so the back-off does not count */

    bool is_rechecked; /* by a forked child, whose first calls wait for that */

    bool asking; /* a probe or a flush is in flight */
    int64_t asked_at;
    uint32_t asked_in;      /* the epoch */
    uint64_t flush_sent_at; /* by the journal's clock */

    bool cleaning;     /* it is out but has answered */
    uint64_t clean_by; /* suspects up to this time of its journal hold up a readmission */
    size_t deletes_in_flight;
    int64_t next_delete;   /* of a suspect that holds up nothing */
    uint32_t refusals;     /* rounds of deletes in a row that failed */
    uint32_t refused_keys; /* in a row */

    /* Times of the journal: see kin.h. */
    uint64_t inherited[RINGMC_MOST_ELDERS]; /* at each fork, the last first; 0 once cleaned */
    uint64_t cleaned_by_kin;
};

/* Whether it speaks what the client's settings say. See conn/witness.c. */
enum ringmc_rapport {
    RINGMC_STRANGER, /* it has not answered yet, or has broken a connection since */
    RINGMC_UNDERSTOOD,
    RINGMC_MISFIT
};

/* This client's connections, and their refusals at the server's limit. See conn/crowding.c. */
struct ringmc_crowd {
    _Atomic int32_t open;
    _Atomic int32_t yielding;
    _Atomic uint64_t stirrings; /* closings of connections that served, and reads from fences */
    _Atomic int64_t refused_at;
    _Atomic uint64_t signs_seen;
    _Atomic int64_t in_vain_for;
};

struct ringmc_server {
    uint32_t id; /* small, and never reused */
    uint16_t port;
    bool has_name; /* rather than an IP address or a path */
    const char *host;
    const char *address;
    struct ringmc_server *next_known;

    /* Read without the lock. */
    _Atomic uint32_t epoch;    /* connections from before it last changed are not to be trusted */
    _Atomic uint64_t peer;     /* a hash of the address that it was last reached at, or 0 */
    _Atomic uint32_t moved_in; /* the generation that began with the last move of its name */
    _Atomic bool up;
    _Atomic bool listed;
    _Atomic uint8_t rapport;               /* enum ringmc_rapport */
    _Atomic bool doubted;                  /* it outlasted a deadline, and wants a probe */
    _Atomic int64_t inquired_at;           /* when its silence was last looked into */
    _Atomic int64_t refuses_deletes_until; /* as far as anyone knows; see route/purge.c */
    _Atomic int64_t unawaited_until;       /* by ringmc_client_probe(), which has waited in vain */
    _Atomic uint32_t fences;               /* closed connections whose writes it may still apply */

    struct ringmc_tempo tempo;
    struct ringmc_gaps gaps;

    struct ringmc_tls_ticket tls_ticket;

    /* Under the cluster's lock. */
    uint32_t listed_in;          /* the generation that began its last list */
    uint32_t joined_in;          /* and the one that it has been listed since */
    _Atomic bool is_current;     /* in the current list */
    struct ringmc_server *alias; /* if not, its spelling there, or NULL */
    struct ringmc_journal journal;
    bool overflowed;   /* in this outage */
    bool awaits_event; /* for that, in the cluster's list */
    bool lost_track;   /* while it was not listed, more of its keys changed than its journal held */
    bool lost_stray;   /* its journal had no room for a key that it held under another list */
    struct ringmc_server *next_overflowed;
    struct ringmc_recovery recovery;
    ringmc_error cause; /* of its last failure */
    struct ringmc_whereabouts where;

    struct ringmc_crowd crowd;
    struct ringmc_shared_server shared;

    /* Far from the flags above, which every request reads. */
    _Atomic uint64_t totals[RINGMC_METRIC_COUNT];
    _Atomic uint64_t latency[RINGMC_LATENCY_BUCKETS];
    char names[];
};

/* Entry `index` of `list`, or NULL if out of memory. */
struct ringmc_server *ringmc_server_new(const ringmc_options *options, struct ringmc_budget *budget,
                                        const ringmc_servers *list, size_t index, uint32_t id);

void ringmc_server_free(const ringmc_options *options, struct ringmc_server *server);

static inline void ringmc_server_count(struct ringmc_server *server, ringmc_metric metric,
                                       uint64_t amount)
{
    if (amount > 0) {
        atomic_fetch_add_explicit(&server->totals[metric], amount, memory_order_relaxed);
    }
}

void ringmc_server_count_round_trip(struct ringmc_server *server, uint64_t microseconds);

/* 0 until it has answered. */
int64_t ringmc_server_mean_round_trip(const struct ringmc_server *server);

/* Stands for the server among a guest's marks. Sharing one only recalls some guests early. */
static inline uint64_t ringmc_server_mark(const struct ringmc_server *server)
{
    return UINT64_C(1) << (server->id % 64);
}

static inline bool ringmc_server_notes_changes(const struct ringmc_server *server)
{
    return server->where.left_count > 0 && !server->where.lost_track;
}

#endif
