#include "client/client.h"

#include "base/error.h"
#include "base/memory.h"
#include "client/held_events.h"
#include "cluster/forks.h"
#include "net/resolver.h"
#include "proto/key.h"
#include "ring/routing.h"
#include "route/batch.h"

/* From a ring of its own, as auto-discovery has none yet. That also checks the dialect. */
static ringmc_status ask_dialect(const ringmc_options *options, bool *hashes_namespace,
                                 ringmc_error *error)
{
    const ringmc_node node = {"node", 1};
    ringmc_ring *ring = NULL;
    const ringmc_status status = ringmc_ring_new(&node, 1, options, &ring, error);
    *hashes_namespace = ring && ringmc_ring_hashes_namespace(ring);
    ringmc_ring_free(ring);
    return status;
}

static ringmc_status set_up_keys(ringmc_client *client, ringmc_error *error)
{
    const ringmc_options *options = &client->options;
    if (!options->key_prefix && !client->cluster.discovery.is_on) {
        return RINGMC_OK;
    }
    client->prefix_len = options->key_prefix ? strlen(options->key_prefix) : 0;
    if (!ringmc_key_is_text(options->key_prefix, client->prefix_len)) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "namespace: it has a space or a line end");
    }
    const ringmc_status status = ask_dialect(options, &client->hashes_prefix, error);
    if (options->hash_namespace != RINGMC_HASH_NAMESPACE_AUTO) {
        client->hashes_prefix = options->hash_namespace == RINGMC_HASH_NAMESPACE_ON;
    }
    return status;
}

static ringmc_status set_up_wire(ringmc_client *client, ringmc_error *error)
{
    const ringmc_options *options = &client->options;
    client->wiring.codec =
        ringmc_speaks_binary(options) ? &ringmc_binary_codec : &ringmc_text_codec;
    ringmc_status status = ringmc_login_init(&client->wiring.login, options, error);
    if (status == RINGMC_OK) {
        status = ringmc_resolver_check(options, error);
    }
    return status == RINGMC_OK ? ringmc_tls_context_new(options, &client->wiring.tls, error)
                               : status;
}

static ringmc_status set_up_servers(ringmc_client *client, const char *servers, ringmc_error *error)
{
    const ringmc_options *options = &client->options;
    if (!servers && !options->discover) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "no server list was given");
    }
    if (options->load_factor > 0 && options->replicas == 1) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "load-factor needs 2 or more replicas");
    }
    if (options->journal == RINGMC_JOURNAL_SHARED &&
        options->failover == RINGMC_FAILOVER_RECOMPUTE) {
        return RINGMC_FAIL(error, RINGMC_EINVAL,
                           "journal=shared needs failover=minimal or off: with recompute, no "
                           "process can tell where another puts a key");
    }
    const ringmc_status status =
        ringmc_discovery_set_servers(&client->cluster, servers, options->previous, error);
    return status == RINGMC_OK ? ringmc_discovery_init(&client->cluster, error) : status;
}

static ringmc_status set_up(ringmc_client *client, const char *servers,
                            const ringmc_options *options, ringmc_error *error)
{
    const ringmc_status copied = ringmc_options_copy(&client->options, options);
    ringmc_cluster_init(&client->cluster, &client->options);
    ringmc_fork_guard_init(&client->fork_guard, &client->cluster);
    ringmc_client_init_pool(client);
    ringmc_events_intercept(client);
    client->wiring.options = &client->options;
    client->wiring.cluster = &client->cluster;
    client->upkeep.wiring = &client->wiring;
    if (copied != RINGMC_OK) {
        return RINGMC_FAIL_NOMEM(error);
    }
    ringmc_status status = set_up_servers(client, servers, error);
    if (status == RINGMC_OK) {
        status = set_up_keys(client, error);
    }
    return status == RINGMC_OK ? set_up_wire(client, error) : status;
}

ringmc_status ringmc_client_new(const char *servers, const ringmc_options *options,
                                ringmc_client **client, ringmc_error *error)
{
    *client = NULL;
    const ringmc_allocator allocator =
        ringmc_allocator_or_default(options ? &options->allocator : NULL);
    ringmc_client *made = ringmc_allocate_zeroed(&allocator, 1, sizeof *made);
    if (!made) {
        return RINGMC_FAIL_NOMEM(error);
    }
    const ringmc_status status = set_up(made, servers, options, error);
    if (status != RINGMC_OK) {
        ringmc_client_free(made);
        return status;
    }
    *client = made;
    return RINGMC_OK;
}

void ringmc_client_leave_parent(ringmc_client *client)
{
    if (!ringmc_fork_guard_begin_takeover(&client->fork_guard)) {
        return;
    }
    ringmc_cluster_take_over(&client->cluster);
    ringmc_upkeep_after_fork(&client->upkeep);
    ringmc_client_empty_pool(client, true);
    for (struct ringmc_server *server = client->cluster.registry.first; server;
         server = server->next_known) {
        server->crowd.open = 0;
        server->crowd.yielding = 0;
    }
    ringmc_recovery_recheck(&client->cluster, ringmc_now());
    ringmc_fork_guard_end_takeover(&client->fork_guard);
}

void ringmc_client_free(ringmc_client *client)
{
    if (!client) {
        return;
    }
    ringmc_client_enter(client);
    ringmc_fork_guard_destroy(&client->fork_guard);
    ringmc_client_empty_pool(client, false);
    ringmc_kept_views_drop(client->kept_views);
    ringmc_upkeep_destroy(&client->upkeep);
    ringmc_discovery_destroy(&client->cluster);
    ringmc_cluster_destroy(&client->cluster);
    ringmc_tls_context_free(client->wiring.tls);
    ringmc_login_release(&client->wiring.login, &client->options.allocator);
    ringmc_options_release(&client->options);
    ringmc_release(&client->options.allocator, client);
}

ringmc_status ringmc_client_view(ringmc_client *client, struct ringmc_view **view,
                                 ringmc_error *error)
{
    ringmc_client_enter(client);
    *view = ringmc_cluster_view(&client->cluster);
    if ((*view)->layout->current.count > 0) {
        return RINGMC_OK;
    }
    ringmc_view_release(*view);
    *view = NULL;
    return RINGMC_FAIL(error, RINGMC_EDOWN, "auto-discovery has not given a server list yet");
}

ringmc_status ringmc_client_copy_servers(ringmc_client *client, ringmc_servers **servers,
                                         ringmc_error *error)
{
    struct ringmc_view *view = NULL;
    *servers = NULL;
    ringmc_status status = ringmc_client_view(client, &view, error);
    if (status != RINGMC_OK) {
        return status;
    }
    const char *text = ringmc_servers_text(view->layout->current.list);
    status = ringmc_servers_parse(text, strlen(text), &client->options.allocator, servers, error);
    ringmc_view_release(view);
    return status;
}

ringmc_status ringmc_client_set_servers(ringmc_client *client, const char *servers,
                                        const char *previous, ringmc_error *error)
{
    if (!servers) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "no server list was given");
    }
    ringmc_client_enter(client);
    return ringmc_discovery_set_servers(&client->cluster, servers, previous, error);
}
