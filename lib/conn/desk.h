/* What connections work with: the client's settings, and the buffers and lists of their channel. */
#ifndef RINGMC_CONN_DESK_H
#define RINGMC_CONN_DESK_H

#include "cluster/recovery.h"
#include "conn/login.h"
#include "conn/request.h"
#include "conn/watches.h"
#include "proto/codec.h"

/* One for all of a client's connections, in any thread. */
struct ringmc_wiring {
    const ringmc_options *options;
    struct ringmc_cluster *cluster;
    const struct ringmc_codec *codec;
    struct ringmc_login login;
    struct ringmc_tls_context *tls; /* or NULL */

    _Atomic(struct ringmc_fence *) new_fences; /* for the upkeep to take */
    _Atomic int64_t forgotten_at; /* when the network was last found to have lost an idle one */
};

/* All connections encode into this and read into it, so an idle one needs no buffer. */
enum {
    RINGMC_SCRATCH_SIZE = 48 * 1024
};

/* One for the connections of a channel, and for one thread at a time. */
struct ringmc_desk {
    struct ringmc_wiring *wiring;
    const ringmc_options *options;
    uint32_t max_value;
    bool counts_latency;
    bool is_for_threads; /* a lane: its batches keep no order among them, and see fence.h */
    bool was_away;       /* nobody has looked at its connections for a while */
    int64_t now;         /* of the turn */

    struct ringmc_watches watches;
    struct ringmc_conn *busy;       /* all that have requests, and some that have none left */
    struct ringmc_conn *to_service; /* they have something to write, or may rest */
    struct ringmc_conn *to_read;
    size_t servers_at_work;
    bool
        needs_upkeep; /* in this turn, for a server that has all the fences or connections it may */
    uint32_t routed_in; /* the generation of the view that callers' requests were checked against */

    /* What they hand back. Nothing above them is called. */
    struct ringmc_queue ended;
    struct ringmc_blame *blames;
    struct ringmc_arena causes;
    const char *last_cause;

    char scratch[RINGMC_SCRATCH_SIZE];
};

#endif
