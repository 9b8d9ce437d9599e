#include "client/tender.h"

#include "base/clock.h"
#include "base/memory.h"
#include "client/channel.h"
#include "client/discover.h"
#include "client/fence.h"
#include "client/purge.h"
#include "cluster/recovery.h"

/*
 * A step's deletes delay the caller that takes it, by about 2 us each. Rare callers take larger
 * steps, but spend only a few percent of their time to spare on them.
 */
enum {
    FEWEST_DELETES = 512,
    MOST_DELETES = 65536,
    DELETES_PER_IDLE_MS = 64,
    DELETES_PER_SPARE_MS = 16,
    FEWEST_PER_SERVER = 16
};

#define CHECK_INTERVAL (5 * RINGMC_MS)

/* A refused login or certificate is no reason to keep a server's keys elsewhere. */
static bool shows_life(const struct ringmc_request *request)
{
    const ringmc_status status = request->command.status;
    return ringmc_request_was_answered(request) || status == RINGMC_EAUTH || status == RINGMC_ETLS;
}

static void on_probed(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    const bool alive = shows_life(request);
    ringmc_fences_probed(channel->client, request->server, alive, channel->now);
    ringmc_recovery_asked(channel->cluster, request->server, RINGMC_CHORE_PROBE,
                          alive ? NULL : cause, channel->now);
    ringmc_release(&channel->options->allocator, request);
}

static void on_flushed(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    ringmc_recovery_asked(channel->cluster, request->server, RINGMC_CHORE_FLUSH,
                          request->command.status == RINGMC_OK ? NULL : cause, channel->now);
    ringmc_release(&channel->options->allocator, request);
}

static void ask(ringmc_channel *channel, struct ringmc_server *server, enum ringmc_chore chore)
{
    const bool is_probe = chore == RINGMC_CHORE_PROBE;
    struct ringmc_request *request =
        ringmc_allocate(&channel->options->allocator, 1, sizeof *request);
    if (request) {
        *request = (struct ringmc_request){
            .command.verb = is_probe ? RINGMC_VERB_VERSION : RINGMC_VERB_FLUSH,
            .on_end = is_probe ? on_probed : on_flushed,
        };
    }
    if (!request || !ringmc_channel_send(channel, server, request)) {
        ringmc_release(&channel->options->allocator, request);
        ringmc_recovery_asked(channel->cluster, server, chore, "out of memory", channel->now);
    }
}

static void on_deleted(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    ringmc_recovery_delete_ended(channel->cluster, request->server,
                                 request->command.status < 0 ? cause : NULL, shows_life(request),
                                 channel->now);
    ringmc_purge_end(channel, request, cause);
}

static bool send_delete(void *data, struct ringmc_server *server, struct ringmc_key key,
                        uint64_t sent_at)
{
    return ringmc_purge_send(data, server, key, sent_at, on_deleted);
}

static size_t deletes_per_server(const struct ringmc_tender *tender, int64_t now, int64_t spare)
{
    const int64_t earned = (now - tender->last_step) / RINGMC_MS * DELETES_PER_IDLE_MS;
    const int64_t affordable = spare / RINGMC_MS * DELETES_PER_SPARE_MS;
    const int64_t total = ringmc_earlier(ringmc_earlier(earned, affordable), MOST_DELETES);
    const struct ringmc_layout *layout = tender->channel->view->layout;
    size_t servers = 0;
    for (size_t i = 0; i < layout->member_count; i++) {
        servers += ringmc_server_has_suspects(layout->members[i]);
    }
    const size_t share =
        (size_t)(total > FEWEST_DELETES ? total : FEWEST_DELETES) / (servers > 0 ? servers : 1);
    return share > FEWEST_PER_SERVER ? share : FEWEST_PER_SERVER;
}

static int64_t do_chores(ringmc_channel *channel, size_t most_deletes)
{
    const struct ringmc_layout *layout = channel->view->layout;
    int64_t wake = RINGMC_NEVER;
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *server = layout->members[i];
        const enum ringmc_chore chore =
            ringmc_recovery_next(channel->cluster, server, channel->now, &wake);
        if (chore == RINGMC_CHORE_DELETE) {
            ringmc_recovery_take_deletes(channel->cluster, server, most_deletes, send_delete,
                                         channel);
        } else if (chore == RINGMC_CHORE_PROBE || chore == RINGMC_CHORE_FLUSH) {
            ask(channel, server, chore);
        }
    }
    return wake;
}

static void close_channel(struct ringmc_tender *tender)
{
    if (tender->channel) {
        ringmc_channel_abort(tender->channel);
        ringmc_channel_destroy(tender->channel);
        tender->channel = NULL;
    }
}

static int64_t step(ringmc_client *client, int64_t now, int64_t spare)
{
    struct ringmc_tender *tender = &client->tender;
    if (!tender->channel) {
        tender->channel = ringmc_channel_create(client, RINGMC_CHANNEL_TENDING);
    }
    ringmc_channel *channel = tender->channel;
    if (!channel) {
        return now + CHECK_INTERVAL;
    }

    channel->now = now;
    ringmc_channel_poll(channel, now);
    (void)ringmc_channel_turn(channel);
    const bool has_fences = ringmc_fences_check(client);
    int64_t wake = do_chores(channel, deletes_per_server(tender, now, spare));
    tender->last_step = now;
    ringmc_discover_if_due(channel);
    if (ringmc_channel_turn(channel) != RINGMC_NEVER || has_fences) {
        wake = ringmc_earlier(wake, now + CHECK_INTERVAL);
    }
    if (wake == RINGMC_NEVER) {
        close_channel(tender);
    }
    return ringmc_earlier(wake, ringmc_discovery_next_step(&client->cluster, now));
}

void ringmc_tender_step(ringmc_client *client, int64_t now, int64_t spare)
{
    if (atomic_exchange(&client->tender.is_held, true)) {
        return;
    }
    /* First, so that a wish that comes during the step is not overwritten. */
    client->cluster.next_care = RINGMC_NEVER;
    ringmc_cluster_want_care(&client->cluster, step(client, now, spare));
    client->tender.is_held = false;
}

void ringmc_tender_after_fork(ringmc_client *client)
{
    struct ringmc_tender *tender = &client->tender;
    /* If another thread was in the middle of a step, none of this can be touched. */
    const bool is_torn = tender->is_held;
    if (is_torn) {
        *tender = (struct ringmc_tender){0};
        client->cluster.discovery.is_polling = false;
        client->cluster.discovery.next_poll = 0;
    }
    close_channel(tender);
    for (struct ringmc_server *server = client->cluster.registry.first; server;
         server = server->next_known) {
        server->fences = 0;
        if (is_torn) {
            server->recovery = (struct ringmc_recovery){0};
        }
    }
    ringmc_fences_count(client);
}

void ringmc_tender_destroy(ringmc_client *client)
{
    close_channel(&client->tender);
    ringmc_fences_close(client);
}
