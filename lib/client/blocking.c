/* The blocking driver: takes turns and waits until one batch has ended. */
#include "client/channel.h"
#include "route/batches.h"

enum {
    /* Beyond this, one poll for all is cheaper than a turn of the engine for each. */
    MOST_WAITED_IN_TURN = 8,
    /* A call stays with the upkeep for this part of its time at most. */
    SHARE_FOR_COMPANY = 10
};

/*
 * A read that waits is one system call less than a poll and a read. With several connections the
 * others are not looked at meanwhile, so that is only for the first moments of a call.
 */
static struct ringmc_conn *conn_to_wait_on(const struct ringmc_router *router, int64_t now,
                                           int64_t wake)
{
    const struct ringmc_watches *watches = &router->group.desk.watches;
    if (watches->count == 0 || watches->count > MOST_WAITED_IN_TURN ||
        wake - now < 3 * RINGMC_READ_SLICE || router->next_hedge - now < RINGMC_READ_SLICE ||
        (watches->count > 1 &&
         (router->feeding || now - router->first->began > RINGMC_READ_SLICE / 2))) {
        return NULL;
    }
    for (size_t slot = 0; slot < watches->count; slot++) {
        if (watches->descriptors[slot].events != POLLIN ||
            ringmc_conn_has_leftovers(watches->owners[slot]) ||
            !ringmc_link_can_wait(&watches->owners[slot]->link)) {
            return NULL;
        }
    }
    /* The last to be written to. By its reply the others have probably come too. */
    return watches->owners[watches->count - 1];
}

int64_t ringmc_client_keep_up(ringmc_client *client, int64_t now, int64_t deadline)
{
    if (now < client->cluster.next_upkeep || now >= deadline) {
        return now;
    }
    ringmc_upkeep_step(&client->upkeep, now, deadline - now);
    const int64_t leave_at = now + (deadline - now) / SHARE_FOR_COMPANY - RINGMC_MS;
    for (now = ringmc_now(); now < ringmc_earlier(client->upkeep.wants_company_until, leave_at);
         now = ringmc_now()) {
        (void)ringmc_socket_poll(NULL, 0, 1);
        ringmc_upkeep_step(&client->upkeep, ringmc_now(), deadline - now);
    }
    return now;
}

static bool is_at_rest(const struct ringmc_router *router)
{
    return router->in_flight == router->awaiting_news_count && !router->group.desk.ended.first &&
           router->view->generation == router->cluster->generation;
}

enum ringmc_upkeep_need ringmc_channel_upkeep_need(const ringmc_channel *channel)
{
    const struct ringmc_router *router = &channel->router;
    if (ringmc_router_awaits_fleet(router) && is_at_rest(router)) {
        return RINGMC_AWAITS_UPKEEP;
    }
    /* A process that ejects a server may not make another call in which to tell the fleet. */
    const bool has_news = router->view->out_count > 0 && ringmc_is_sharing(router->options);
    return ringmc_router_awaits_upkeep(router) || has_news ? RINGMC_NEEDS_UPKEEP
                                                           : RINGMC_NEEDS_NO_UPKEEP;
}

static void send_and_wait(ringmc_channel *channel, const ringmc_batch *batch)
{
    struct ringmc_router *router = &channel->router;
    ringmc_router_send(router);
    /* A connection that was turned away may be waiting for idle ones to close. */
    ringmc_client_sweep_if_due(channel->client, ringmc_router_now(router));
    int64_t now = ringmc_now();
    const enum ringmc_upkeep_need need = ringmc_channel_upkeep_need(channel);
    if (need == RINGMC_AWAITS_UPKEEP && now < batch->deadline) {
        ringmc_upkeep_await(&channel->client->upkeep, batch->deadline - now);
        return;
    }
    if (need != RINGMC_NEEDS_NO_UPKEEP) {
        now = ringmc_client_keep_up(channel->client, now, batch->deadline);
    }
    const int64_t wake = ringmc_router_begin_wait(router, now);
    struct ringmc_conn *conn = conn_to_wait_on(router, now, wake);
    if (conn) {
        ringmc_conn_await(conn);
    } else {
        ringmc_group_poll(&router->group,
                          ringmc_wait_ms(now, ringmc_earlier(wake, router->next_hedge)));
    }
}

/* A connection that has worked may have been forgotten by a firewall. The next one will tell. */
static void end_unanswered(struct ringmc_conn *conn)
{
    if (conn->has_heard || conn->link.state != RINGMC_LINK_OPEN) {
        ringmc_conn_end(conn, RINGMC_EAGAIN);
    } else {
        ringmc_conn_time_out(conn);
    }
}

/* Reads that an earlier call did not wait for. Nobody has watched their connections since. */
static void take_leftovers(struct ringmc_router *router, int64_t now)
{
    struct ringmc_desk *desk = &router->group.desk;
    const int64_t timeout = router->options->timeout;
    const bool was_away = now - desk->now > timeout / 2;
    for (struct ringmc_conn *conn = desk->busy; conn; conn = conn->next_busy) {
        ringmc_conn_want_read(conn);
    }
    desk->was_away = was_away;
    ringmc_router_turn(router, now, false);
    desk->was_away = false;
    for (struct ringmc_conn *conn = desk->busy; conn && was_away; conn = conn->next_busy) {
        if (conn->first && conn->silence.since != 0 && now - conn->silence.since >= timeout) {
            end_unanswered(conn);
        }
    }
    ringmc_router_send(router);
}

void ringmc_channel_resume(ringmc_channel *channel, int64_t now)
{
    if (channel->router.group.desk.busy) {
        take_leftovers(&channel->router, now);
    }
}

void ringmc_channel_wind_down(ringmc_channel *channel)
{
    struct ringmc_router *router = &channel->router;
    ringmc_router_send(router);
    while (router->group.desk.ended.first || router->group.desk.blames) {
        /* One with leftovers has failed. */
        ringmc_router_turn(router, ringmc_router_now(router), false);
        ringmc_router_send(router);
    }
    (void)ringmc_router_begin_wait(router, ringmc_router_now(router));
}

void ringmc_channel_run(ringmc_channel *channel, ringmc_batch *batch)
{
    struct ringmc_router *router = &channel->router;
    const int64_t began = ringmc_now();
    ringmc_channel_resume(channel, began);
    ringmc_batches_begin(router, batch, began);
    ringmc_router_turn(router, ringmc_client_keep_up(channel->client, began, batch->deadline),
                       true);
    while (!batch->has_ended) {
        if (router->in_flight < 2 || !ringmc_uring_driver_try(&channel->uring, router)) {
            send_and_wait(channel, batch);
        }
        ringmc_router_turn(router, ringmc_now(), true);
    }
    ringmc_channel_wind_down(channel);
    ringmc_channel_sweep(channel, ringmc_router_now(router));
    router->first_ended = NULL;
    batch->router = NULL;
}

void ringmc_batch_run_apart(ringmc_batch *batch)
{
    ringmc_channel *channel = ringmc_channel_create(batch->client);
    if (channel) {
        ringmc_channel_run(channel, batch);
        ringmc_channel_destroy(channel);
    } else {
        (void)ringmc_batch_fail_for_memory(batch, NULL);
    }
}
