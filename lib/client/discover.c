#include "client/discover.h"

#include "base/error.h"

#define TOO_LONG "protocol error: the reply is longer than any server list"

/* The request's arena must be a batch's. This one never runs. */
struct inquiry {
    struct ringmc_request request;
    ringmc_batch owner;
};

static ringmc_request_fn on_answer;

static bool ask(ringmc_channel *channel, struct inquiry *inquiry, enum ringmc_verb verb,
                const char *key)
{
    inquiry->request = (struct ringmc_request){
        .command = {.verb = (uint8_t)verb,
                    .key = key,
                    .key_len = (uint8_t)strlen(key),
                    .values = &inquiry->owner.values},
        .on_end = on_answer,
    };
    return ringmc_channel_send(channel, channel->cluster->discovery.endpoint, &inquiry->request);
}

static void on_answer(ringmc_channel *channel, struct ringmc_request *request, const char *cause)
{
    struct inquiry *inquiry = RINGMC_CONTAINER_OF(request, struct inquiry, request);
    const struct ringmc_command *command = &request->command;
    const ringmc_status status = command->status;
    /* Engines before 1.4.14 keep the list under a key. */
    if (status == RINGMC_ENOTSUP && command->verb == RINGMC_VERB_CONFIG &&
        ask(channel, inquiry, RINGMC_VERB_GET, "AmazonElastiCache:cluster")) {
        return;
    }
    if (status == RINGMC_OK) {
        ringmc_discovery_answered(channel->cluster, command->item.value, command->item.length,
                                  channel->now);
    } else if (status == RINGMC_ECANCELED) {
        ringmc_discovery_cancelled(channel->cluster);
    } else if (status == RINGMC_ETOOBIG) {
        ringmc_discovery_failed(channel->cluster, RINGMC_EPROTOCOL, TOO_LONG, channel->now);
    } else if (status > RINGMC_OK) {
        ringmc_discovery_failed(channel->cluster, RINGMC_ENOTSUP,
                                "not a configuration endpoint: it has no server list",
                                channel->now);
    } else {
        ringmc_discovery_failed(channel->cluster, status,
                                status == RINGMC_ENOMEM ? ringmc_status_text(status) : cause,
                                channel->now);
    }
    ringmc_batch_release(&inquiry->owner);
    ringmc_release(&channel->options->allocator, inquiry);
}

/* The connection's own timeout ends only a silence. */
static void cut_off_endless_reply(ringmc_channel *channel)
{
    struct ringmc_conn *conn = channel->conns[channel->cluster->discovery.endpoint->id];
    ringmc_error *cause = &conn->decoder.cause;
    if (conn->decoder.value_left > 0 && conn->first->status == RINGMC_ETOOBIG) {
        ringmc_conn_fail(conn, RINGMC_FAIL(cause, RINGMC_EPROTOCOL, TOO_LONG));
    } else if (ringmc_discovery_is_overdue(channel->cluster, channel->now)) {
        ringmc_conn_fail(conn, RINGMC_FAIL(cause, RINGMC_ETIMEOUT, "timed out at the deadline"));
    }
}

void ringmc_discover_if_due(ringmc_channel *channel)
{
    if (channel->cluster->discovery.is_polling) {
        cut_off_endless_reply(channel);
    }
    if (!ringmc_discovery_begin(channel->cluster, channel->now)) {
        return;
    }
    struct inquiry *inquiry = ringmc_allocate(&channel->options->allocator, 1, sizeof *inquiry);
    if (inquiry) {
        ringmc_batch_init(&inquiry->owner, channel->client);
    }
    if (!inquiry || !ask(channel, inquiry, RINGMC_VERB_CONFIG, "cluster")) {
        ringmc_release(&channel->options->allocator, inquiry);
        ringmc_discovery_failed(channel->cluster, RINGMC_ENOMEM, "out of memory", channel->now);
    }
}

ringmc_status ringmc_client_discover(ringmc_client *client, ringmc_error *error)
{
    struct ringmc_discovery *discovery = &client->cluster.discovery;
    if (!discovery->endpoint) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the client has no discover option");
    }
    ringmc_client_enter(client);
    const int64_t deadline = ringmc_now() + client->options.deadline;
    /* One that is under way may have been answered before this call. */
    const uint32_t last_old_poll = discovery->polls_begun;
    discovery->next_poll = 0;
    while ((int32_t)(discovery->polls_ended - last_old_poll) <= 0) {
        const int64_t now = ringmc_now();
        if (now >= deadline) {
            return RINGMC_FAIL(error, RINGMC_ETIMEOUT, "auto-discovery timed out at the deadline");
        }
        ringmc_tender_step(client, now, deadline - now);
        (void)poll(NULL, 0, 1);
    }
    return discovery->failures == 0 ? RINGMC_OK
                                    : ringmc_discovery_last_failure(&client->cluster, error);
}
