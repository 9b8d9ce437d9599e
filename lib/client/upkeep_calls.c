/* The public calls that drive the upkeep and wait for it. */
#include "base/error.h"
#include "client/client.h"

#include <string.h>

#define LONGEST_PROBE_GAP (50 * RINGMC_MS)

enum {
    ROUND_TRIPS_PER_PROBE = 6, /* with a handshake and a login */
    PROBE_WAITS_PER_TIMEOUT = 8,
    REST_PER_WAIT = 50
};

/* Another thread may be taking the steps, so there are no descriptors to wait for. */
static void nap(void)
{
    (void)ringmc_socket_poll(NULL, 0, 1);
}

ringmc_status ringmc_client_discover(ringmc_client *client, ringmc_error *error)
{
    struct ringmc_discovery *discovery = &client->cluster.discovery;
    ringmc_client_enter(client);
    const int64_t deadline = ringmc_now() + client->options.deadline;
    /* One that is under way may have been answered before this call. */
    const uint32_t last_old_poll = discovery->polls_begun;
    discovery->next_poll = 0;
    while ((int32_t)(discovery->polls_ended - last_old_poll) <= 0) {
        /* Another thread may set a plain list meanwhile. */
        if (!discovery->is_on) {
            return RINGMC_FAIL(error, RINGMC_EINVAL,
                               "the client has no discover option, and no dns+ or dnssrv+ entry");
        }
        const int64_t now = ringmc_now();
        if (now >= deadline) {
            return RINGMC_FAIL(error, RINGMC_ETIMEOUT, "auto-discovery timed out at the deadline");
        }
        ringmc_upkeep_step(&client->upkeep, now, deadline - now);
        nap();
    }
    return discovery->failures == 0 ? RINGMC_OK
                                    : ringmc_discovery_last_failure(&client->cluster, error);
}

/* NULL if all are up and clean. */
static const struct ringmc_server *first_in_need(struct ringmc_cluster *cluster)
{
    struct ringmc_view *view = ringmc_cluster_view(cluster);
    const struct ringmc_server *found = NULL;
    for (size_t i = 0; i < view->layout->member_count && !found; i++) {
        const struct ringmc_server *server = view->layout->members[i];
        found = ringmc_recovery_is_done(server) ? NULL : server;
    }
    ringmc_view_release(view);
    return found;
}

static ringmc_status report_need(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                                 ringmc_error *error)
{
    ringmc_error cause = {"it is being checked and cleaned"};
    const bool is_up = server->up;
    if (!is_up) {
        ringmc_recovery_cause(cluster, server, &cause);
    }
    return RINGMC_FAIL(error, RINGMC_ETIMEOUT, "%s: %s%s; %zu keys are still to be deleted there",
                       server->address, is_up ? "" : "down: ", cause.message,
                       (size_t)server->journal.suspects);
}

ringmc_status ringmc_client_upkeep(ringmc_client *client, uint32_t wait_ms, ringmc_error *error)
{
    struct ringmc_cluster *cluster = &client->cluster;
    ringmc_client_enter(client);
    int64_t now = ringmc_now();
    const int64_t deadline = now + wait_ms * RINGMC_MS;
    for (int64_t hurry_at = now;; now = ringmc_now()) {
        /* A caller that waits has no use for a back-off that may outlast its wait. */
        if (wait_ms > 0 && now >= hurry_at) {
            (void)ringmc_recovery_hurry(cluster, now, now);
            hurry_at = now + ringmc_earlier(client->options.retry, LONGEST_PROBE_GAP);
        }
        if (now >= cluster->next_upkeep) {
            ringmc_upkeep_step(&client->upkeep, now,
                               wait_ms > 0 ? deadline - now : client->options.deadline);
        }
        ringmc_client_sweep_if_due(client, now);
        const struct ringmc_server *server = first_in_need(cluster);
        const bool is_sharing =
            cluster->shared.has_letters || (cluster->shared.has_work && wait_ms > 0);
        if (!server && !is_sharing) {
            return RINGMC_OK;
        }
        if (ringmc_now() >= deadline) {
            return server ? report_need(cluster, server, error)
                          : RINGMC_FAIL(error, RINGMC_ETIMEOUT, "the shared journal has work left");
        }
        nap();
    }
}

static struct ringmc_server *server_at(struct ringmc_cluster *cluster, const char *address)
{
    struct ringmc_view *view = ringmc_cluster_view(cluster);
    struct ringmc_server *found = NULL;
    for (size_t i = 0; i < view->layout->member_count && !found; i++) {
        struct ringmc_server *server = view->layout->members[i];
        found = strcmp(server->address, address) == 0 ? server : NULL;
    }
    ringmc_view_release(view);
    return found;
}

/* It takes one step at least, which also reads an answer that has come since the last call. */
static enum ringmc_prospect await_return(ringmc_client *client, struct ringmc_server *server,
                                         int64_t wait, bool *is_silent)
{
    const int64_t began = ringmc_now();
    const int64_t patience = began < server->unawaited_until ? 0 : wait;
    enum ringmc_prospect prospect =
        ringmc_recovery_hurry_one(&client->cluster, server, began, is_silent);
    for (int64_t now = began; prospect != RINGMC_IS_UP; nap(), now = ringmc_now()) {
        ringmc_upkeep_step(&client->upkeep, now, wait);
        prospect = ringmc_recovery_hurry_one(&client->cluster, server, began, is_silent);
        if (prospect == RINGMC_HAS_OLD_PROBE) {
            ringmc_upkeep_cancel(&client->upkeep, server);
            prospect = ringmc_recovery_hurry_one(&client->cluster, server, began, is_silent);
        }
        if (prospect == RINGMC_IS_UP || prospect == RINGMC_HAS_FAILED || patience == 0) {
            break;
        }
        if (now - began >= patience) {
            server->unawaited_until = now + REST_PER_WAIT * patience;
            break;
        }
    }
    return prospect;
}

ringmc_status ringmc_client_probe(ringmc_client *client, const char *address, uint32_t wait_ms,
                                  ringmc_error *error)
{
    ringmc_client_enter(client);
    struct ringmc_server *server = server_at(&client->cluster, address);
    if (!server) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "'%.300s' is not in the server list", address);
    }
    const int64_t usual =
        ringmc_earlier(ROUND_TRIPS_PER_PROBE * ringmc_server_mean_round_trip(server),
                       client->options.timeout / PROBE_WAITS_PER_TIMEOUT);
    bool is_silent = false;
    if (await_return(client, server, ringmc_later(wait_ms * RINGMC_MS, usual), &is_silent) ==
        RINGMC_IS_UP) {
        return RINGMC_OK;
    }
    ringmc_error cause;
    ringmc_recovery_cause(&client->cluster, server, &cause);
    return RINGMC_FAIL(error, is_silent ? RINGMC_ETIMEOUT : RINGMC_EDOWN, "%s: down: %s", address,
                       cause.message);
}
