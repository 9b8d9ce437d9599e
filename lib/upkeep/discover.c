#include "upkeep/discover.h"

#include "base/error.h"
#include "base/memory.h"

#include <string.h>

#define TOO_LONG "protocol error: the reply is longer than any server list"

struct inquiry {
    struct ringmc_request request;
    struct ringmc_arena reply;
};

static bool ask(struct ringmc_upkeep *upkeep, struct inquiry *inquiry, enum ringmc_verb verb,
                const char *key)
{
    inquiry->request = (struct ringmc_request){
        .command = {.verb = (uint8_t)verb,
                    .key = key,
                    .key_len = (uint8_t)strlen(key),
                    .values = &inquiry->reply},
        .sender = RINGMC_SENT_BY_UPKEEP,
    };
    return ringmc_group_push(upkeep->group, upkeep->wiring->cluster->discovery.endpoint,
                             &inquiry->request);
}

static void report(struct ringmc_cluster *cluster, const struct ringmc_request *request,
                   int64_t now)
{
    const struct ringmc_command *command = &request->command;
    const ringmc_status status = command->status;
    if (status == RINGMC_OK) {
        ringmc_discovery_answered(cluster, command->item.value, command->item.length, now);
    } else if (status == RINGMC_ECANCELED) {
        ringmc_discovery_cancelled(cluster);
    } else if (status == RINGMC_ETOOBIG) {
        ringmc_discovery_failed(cluster, RINGMC_EPROTOCOL, TOO_LONG, now);
    } else if (status > RINGMC_OK) {
        ringmc_discovery_failed(cluster, RINGMC_ENOTSUP,
                                "not a configuration endpoint: it has no server list", now);
    } else {
        const bool has_cause = request->cause && status != RINGMC_ENOMEM;
        ringmc_discovery_failed(cluster, status,
                                has_cause ? request->cause : ringmc_status_text(status), now);
    }
}

void ringmc_discover_ended(struct ringmc_upkeep *upkeep, struct ringmc_request *request)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    struct inquiry *inquiry = RINGMC_CONTAINER_OF(request, struct inquiry, request);
    /* Engines before 1.4.14 keep the list under a key. */
    if (request->command.status == RINGMC_ENOTSUP && request->command.verb == RINGMC_VERB_CONFIG &&
        ask(upkeep, inquiry, RINGMC_VERB_GET, "AmazonElastiCache:cluster")) {
        return;
    }
    report(cluster, request, upkeep->group->desk.now);
    ringmc_arena_release(&inquiry->reply, &cluster->options->allocator);
    ringmc_release(&cluster->options->allocator, inquiry);
}

/* The connection's own timeout ends only a silence. */
static void cut_off_endless_reply(struct ringmc_upkeep *upkeep, int64_t now)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    struct ringmc_conn *conn = ringmc_group_find(upkeep->group, cluster->discovery.endpoint);
    ringmc_error *cause = &conn->decoder.cause;
    if (conn->decoder.value_left > 0 && conn->first->status == RINGMC_ETOOBIG) {
        ringmc_conn_end(conn, RINGMC_FAIL(cause, RINGMC_EPROTOCOL, TOO_LONG));
    } else if (ringmc_discovery_is_overdue(cluster, now)) {
        ringmc_conn_end(conn, RINGMC_FAIL(cause, RINGMC_ETIMEOUT, "timed out at the deadline"));
    }
}

static void poll_endpoint(struct ringmc_upkeep *upkeep, int64_t now)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    if (cluster->discovery.is_polling) {
        cut_off_endless_reply(upkeep, now);
    }
    if (!ringmc_discovery_begin(cluster, now)) {
        return;
    }
    const ringmc_allocator *allocator = &cluster->options->allocator;
    struct inquiry *inquiry = ringmc_allocate_zeroed(allocator, 1, sizeof *inquiry);
    if (!inquiry || !ask(upkeep, inquiry, RINGMC_VERB_CONFIG, "cluster")) {
        ringmc_release(allocator, inquiry);
        ringmc_discovery_failed(cluster, RINGMC_ENOMEM, "out of memory", now);
    }
}

void ringmc_discover_if_due(struct ringmc_upkeep *upkeep, int64_t now)
{
    struct ringmc_cluster *cluster = upkeep->wiring->cluster;
    if (ringmc_discovery_take_offer(cluster)) {
        ringmc_services_cancel(&upkeep->services, cluster, false);
    }
    ringmc_discovery_note_health(cluster, upkeep->view->out_count, now);
    ringmc_discovery_expire(cluster, now);
    if (cluster->discovery.endpoint) {
        poll_endpoint(upkeep, now);
    } else {
        ringmc_services_step(&upkeep->services, cluster, now);
    }
}
