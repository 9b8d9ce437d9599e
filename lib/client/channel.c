#include "client/channel.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "client/running.h"
#include "cluster/recovery.h"

ringmc_channel *ringmc_channel_create(ringmc_client *client, enum ringmc_channel_role role)
{
    ringmc_channel *channel = ringmc_allocate(&client->options.allocator, 1, sizeof *channel);
    if (!channel) {
        return NULL;
    }
    memset(channel, 0, offsetof(ringmc_channel, scratch));
    channel->client = client;
    channel->options = &client->options;

    channel->cluster = &client->cluster;
    channel->role = role;
    channel->view = ringmc_cluster_view(&client->cluster);
    channel->checked_generation = channel->view->generation;
    channel->watches.allocator = &client->options.allocator;
    channel->first_deadline = RINGMC_NEVER;
    ringmc_batch_init(&channel->single, client);
    return channel;
}

void ringmc_channel_abort(ringmc_channel *channel)
{
    for (struct ringmc_conn *conn = channel->busy; conn; conn = conn->next_busy) {
        ringmc_conn_fail(conn, RINGMC_FAIL(&conn->decoder.cause, RINGMC_ECANCELED, "cancelled"));
    }
}

void ringmc_channel_destroy(ringmc_channel *channel)
{
    if (!channel) {
        return;
    }
    for (size_t id = 0; id < channel->conn_capacity; id++) {
        ringmc_conn_free(channel->conns[id]);
    }
    ringmc_release(&channel->options->allocator, channel->conns);
    ringmc_watches_release(&channel->watches);
    ringmc_batch_release(&channel->single);
    ringmc_gate_release(channel);
    ringmc_fanout_release(channel);
    ringmc_spreader_release(&channel->spreader);
    ringmc_view_release(channel->view);
    ringmc_release(&channel->options->allocator, channel);
}

static bool make_room(ringmc_channel *channel, size_t id)
{
    const size_t old = channel->conn_capacity;
    const size_t capacity = id + 1 + id / 2;
    const size_t size = sizeof(struct ringmc_conn *);
    struct ringmc_conn **conns =
        ringmc_reallocate(&channel->options->allocator, channel->conns, old, capacity, size);
    if (conns) {
        memset(conns + old, 0, (capacity - old) * size);
        channel->conns = conns;
        channel->conn_capacity = capacity;
    }
    return conns != NULL;
}

struct ringmc_conn *ringmc_channel_add_conn(ringmc_channel *channel, struct ringmc_server *server)
{
    if (server->id >= channel->conn_capacity && !make_room(channel, server->id)) {
        return NULL;
    }
    channel->conns[server->id] = ringmc_conn_new(channel, server);
    return channel->conns[server->id];
}

void ringmc_channel_update_view(ringmc_channel *channel)
{
    if (channel->view->generation != channel->cluster->generation) {
        ringmc_view_release(channel->view);
        channel->view = ringmc_cluster_view(channel->cluster);
    }
}

/* Another thread may have found a server out, and spared us the wait. */
static void check_conn(ringmc_channel *channel, size_t id)
{
    struct ringmc_conn *conn = channel->conns[id];
    const struct ringmc_server *server = conn->server;
    if (!conn->first) {
        if (!conn->is_busy && !server->listed) {
            ringmc_conn_free(conn);
            channel->conns[id] = NULL;
        }
    } else if (channel->role != RINGMC_CHANNEL_TENDING && !server->up) {
        ringmc_recovery_cause(channel->cluster, server, &conn->decoder.cause);
        /* It may be back by now, and this must not count against it. */
        conn->epoch = server->epoch - 1;
        ringmc_conn_blame(conn, RINGMC_EDOWN);
    } else if (!conn->is_resting && conn->link.state != RINGMC_LINK_CLOSED &&
               conn->epoch != server->epoch && server->up) {
        ringmc_describe(&conn->decoder.cause, "the server has moved or been out");
        ringmc_conn_restart(conn);
    }
}

static void follow_view(ringmc_channel *channel)
{
    ringmc_channel_update_view(channel);
    if (channel->checked_generation == channel->view->generation) {
        return;
    }
    channel->checked_generation = channel->view->generation;
    for (size_t id = 0; id < channel->conn_capacity; id++) {
        if (channel->conns[id]) {
            check_conn(channel, id);
        }
    }
}

static void service_conns(ringmc_channel *channel)
{
    while (channel->to_service) {
        struct ringmc_conn *conn = channel->to_service;
        channel->to_service = conn->next_to_service;
        conn->wants_service = false;
        ringmc_conn_service(conn);
    }
}

/* The busy connection whose timer is first, if any. It also takes the idle ones off that list. */
static struct ringmc_conn *most_urgent(ringmc_channel *channel, int64_t *timer)
{
    struct ringmc_conn *urgent = NULL;
    *timer = RINGMC_NEVER;
    for (struct ringmc_conn **link = &channel->busy; *link;) {
        struct ringmc_conn *conn = *link;
        if (!conn->first) {
            conn->is_busy = false;
            *link = conn->next_busy;
            continue;
        }
        const int64_t own = ringmc_conn_timer(conn);
        if (own < *timer) {
            *timer = own;
            urgent = conn;
        }
        link = &conn->next_busy;
    }
    return urgent;
}

static int64_t next_turn(const ringmc_channel *channel, int64_t conn_timer)
{
    if (!channel->first) {
        return conn_timer;
    }
    /* The tender's descriptors are its own, so a channel that waits for it has to keep asking. */
    const bool has_no_list = channel->view->layout->current.count == 0;
    return ringmc_earlier(has_no_list ? channel->now + RINGMC_MS : conn_timer,
                          channel->first_deadline);
}

int64_t ringmc_channel_turn(ringmc_channel *channel)
{
    for (;;) {
        if (channel->now >= channel->first_deadline) {
            ringmc_running_expire(channel);
        }
        if (channel->has_stopping) {
            ringmc_running_sweep(channel);
        }
        follow_view(channel);
        if (ringmc_running_can_feed(channel)) {
            ringmc_running_feed(channel);
        }
        if (channel->role == RINGMC_CHANNEL_BLOCKING && channel->in_flight > 1) {
            ringmc_fanout_try(channel);
        }
        service_conns(channel);

        int64_t timer = RINGMC_NEVER;
        struct ringmc_conn *urgent = most_urgent(channel, &timer);
        if (urgent && timer <= channel->now) {
            ringmc_conn_check_time(urgent);
        } else if (!ringmc_running_can_feed(channel)) {
            return next_turn(channel, timer);
        }
        channel->now = ringmc_now();
    }
}
