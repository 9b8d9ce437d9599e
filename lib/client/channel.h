/*
 * The engine: one set of connections, and the batches that run on them. One thread at a time.
 *
 *     begin -> feed (hash, route, queue) -> service (encode, write) -> wait
 *                        ^                                              |
 *                        +-- a request ends <- decode <- read <- ready -+
 *
 * A turn does all that needs no waiting. Whoever drives the channel then waits for its descriptors
 * or its timer, passes on what is ready, and takes the next turn.
 */
#ifndef RINGMC_CLIENT_CHANNEL_H
#define RINGMC_CLIENT_CHANNEL_H

#include "base/clock.h"
#include "client/batch.h"
#include "client/client.h"
#include "client/conn.h"
#include "client/fanout.h"
#include "client/gate.h"
#include "client/loop.h"
#include "client/watches.h"
#include "cluster/spreader.h"

/* All connections encode into this and read into it, so an idle one needs no buffer. */
enum {
    RINGMC_SCRATCH_SIZE = 48 * 1024
};

enum ringmc_channel_role {
    RINGMC_CHANNEL_BLOCKING,
    RINGMC_CHANNEL_LOOP,
    RINGMC_CHANNEL_TENDING
};

struct ringmc_channel {
    ringmc_client *client;
    const ringmc_options *options;

    struct ringmc_cluster *cluster;
    enum ringmc_channel_role role;
    int64_t now;

    struct ringmc_view *view;
    uint32_t checked_generation; /* of the view that the connections were last held against */

    struct ringmc_conn **conns; /* by server id; NULL until needed */
    size_t conn_capacity;
    struct ringmc_conn *busy; /* all that have requests, and some that have none left */
    struct ringmc_conn *to_service;
    struct ringmc_watches watches;

    /* Running batches, oldest first. `feeding` is the first with entries that have not started. */
    ringmc_batch *first;
    ringmc_batch *last;
    ringmc_batch *feeding;
    int64_t first_deadline; /* no batch's is earlier */
    size_t in_flight;       /* entries */
    uint32_t routing;       /* of the view that those were started under */

    bool has_stopping;

    struct ringmc_fanout fanout;
    struct ringmc_loop loop;
    struct ringmc_gate gate;
    struct ringmc_spreader spreader;

    ringmc_batch single; /* for the calls that take one key */
    char scratch[RINGMC_SCRATCH_SIZE];
};

/* NULL if out of memory. */
ringmc_channel *ringmc_channel_create(ringmc_client *client, enum ringmc_channel_role role);

/* It must have no requests. Accepts NULL. */
void ringmc_channel_destroy(ringmc_channel *channel);

/* Drop the connections and end their requests. */
void ringmc_channel_abort(ringmc_channel *channel);

struct ringmc_conn *ringmc_channel_add_conn(ringmc_channel *channel, struct ringmc_server *server);

/* NULL if out of memory. */
static inline struct ringmc_conn *ringmc_channel_conn(ringmc_channel *channel,
                                                      struct ringmc_server *server)
{
    struct ringmc_conn *conn =
        server->id < channel->conn_capacity ? channel->conns[server->id] : NULL;
    return conn ? conn : ringmc_channel_add_conn(channel, server);
}

/* Queue a request for the next turn. False if out of memory, and then it will not end. */
static inline bool ringmc_channel_send(ringmc_channel *channel, struct ringmc_server *server,
                                       struct ringmc_request *request)
{
    struct ringmc_conn *conn = ringmc_channel_conn(channel, server);
    if (conn) {
        ringmc_conn_push(conn, request);
    }
    return conn != NULL;
}

/* Take up the cluster's latest view. */
void ringmc_channel_update_view(ringmc_channel *channel);

/* Whether entries have to wait for the first answer of auto-discovery. */
static inline bool ringmc_channel_awaits_list(const ringmc_channel *channel)
{
    const struct ringmc_discovery *discovery = &channel->cluster->discovery;
    return channel->view->layout->current.count == 0 &&
           (discovery->polls_begun != discovery->polls_ended || discovery->failures == 0);
}

/* Take the tender's next step if that is due. */
static inline void ringmc_channel_tend(ringmc_channel *channel)
{
    if (channel->now >= channel->cluster->next_care) {
        /* An event loop has others to serve, whatever its batches' deadlines. */
        const int64_t spare =
            channel->role == RINGMC_CHANNEL_LOOP ? 0 : channel->first_deadline - channel->now;
        ringmc_tender_step(channel->client, channel->now, spare);
        channel->now = ringmc_now();
    }
}

/* Returns when the next turn is due if no descriptor gets ready. The caller keeps `now`. */
int64_t ringmc_channel_turn(ringmc_channel *channel);

/* Wait for descriptors until `wake` at most, update `now`, and handle those that are ready. */
void ringmc_channel_poll(ringmc_channel *channel, int64_t wake);

/* Block until `batch` has ended. */
void ringmc_channel_run(ringmc_channel *channel, ringmc_batch *batch);

#endif
