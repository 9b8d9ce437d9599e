#include "cluster/cluster.h"

#include "base/clock.h"
#include "base/error.h"
#include "cluster/copies.h"

#include <string.h>

void ringmc_cluster_init(struct ringmc_cluster *cluster, const ringmc_options *options)
{
    *cluster = (struct ringmc_cluster){.options = options, .next_care = RINGMC_NEVER};
    (void)pthread_mutex_init(&cluster->lock, NULL);
}

void ringmc_cluster_destroy(struct ringmc_cluster *cluster)
{
    ringmc_view_release(cluster->view);
    if (cluster->discovery.endpoint) {
        ringmc_server_free(cluster->options, cluster->discovery.endpoint);
    }
    while (cluster->registry.first) {
        struct ringmc_server *server = cluster->registry.first;
        cluster->registry.first = server->next_known;
        ringmc_server_free(cluster->options, server);
    }
    (void)pthread_mutex_destroy(&cluster->lock);
}

void ringmc_cluster_after_fork(struct ringmc_cluster *cluster)
{
    if (pthread_mutex_trylock(&cluster->lock) != 0) {
        (void)pthread_mutex_init(&cluster->lock, NULL);
        ringmc_cluster_lock(cluster);
        cluster->overflowed = NULL;
        for (struct ringmc_server *server = cluster->registry.first; server;
             server = server->next_known) {
            /* It may be half changed, so it cannot even be freed. */
            ringmc_journal_init(&server->journal, &cluster->options->allocator,
                                cluster->options->journal_max);
        }
        (void)ringmc_cluster_publish(cluster, cluster->view->layout, UINT64_MAX);
    }
    ringmc_cluster_unlock(cluster);
    ringmc_cluster_want_care(cluster, 0);
}

void ringmc_cluster_lock(struct ringmc_cluster *cluster)
{
    (void)pthread_mutex_lock(&cluster->lock);
}

void ringmc_cluster_unlock(struct ringmc_cluster *cluster)
{
    while (cluster->overflowed) {
        const struct ringmc_server *server = cluster->overflowed;
        cluster->overflowed = server->next_overflowed;
        (void)pthread_mutex_unlock(&cluster->lock);
        ringmc_cluster_tell(cluster, RINGMC_EVENT_JOURNAL_OVERFLOW, server,
                            "more keys changed than journal-max or memory allows");
        ringmc_cluster_lock(cluster);
    }
    (void)pthread_mutex_unlock(&cluster->lock);
}

bool ringmc_cluster_publish(struct ringmc_cluster *cluster, struct ringmc_layout *layout,
                            uint64_t recalled)
{
    struct ringmc_view *view = ringmc_view_new(layout);
    if (!view) {
        return false;
    }
    struct ringmc_view *old = cluster->view;
    view->generation = cluster->generation + 1;
    view->routing = (old ? old->routing : 0) + (recalled != 0);
    cluster->view = view;
    ringmc_copies_recall(layout, recalled);
    cluster->generation = view->generation;
    ringmc_view_release(old);
    return true;
}

static void update_listing(const struct ringmc_cluster *cluster, const struct ringmc_layout *layout)
{
    for (size_t i = 0; i < layout->member_count; i++) {
        layout->members[i]->listed_in = cluster->generation;
    }
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        server->listed = server->listed_in == cluster->generation;
        if (!server->listed) {
            ringmc_journal_clear(&server->journal);
        }
    }
}

/* Its keys stay, as they follow the host's name. Its connections and its waiting time do not. */
static void readdress(struct ringmc_server *server, const struct ringmc_ip *ip)
{
    if (strcmp(server->ip.text, ip->text) != 0) {
        server->ip = *ip;
        server->epoch++;
        server->recovery.next_attempt = 0;
    }
}

static bool adopt(struct ringmc_cluster *cluster, struct ringmc_layout *layout,
                  const struct ringmc_ip *ips)
{
    if (!ringmc_layout_bind(layout, &cluster->registry) ||
        !ringmc_cluster_publish(cluster, layout, UINT64_MAX)) {
        return false;
    }
    update_listing(cluster, layout);
    for (size_t node = 0; ips && node < layout->current.count; node++) {
        readdress(layout->current.servers[node], &ips[node]);
    }
    return true;
}

ringmc_status ringmc_cluster_set_servers(struct ringmc_cluster *cluster, const char *servers,
                                         const char *previous, const struct ringmc_ip *ips,
                                         ringmc_error *error)
{
    struct ringmc_layout *layout = NULL;
    const ringmc_status status =
        ringmc_layout_new(cluster->options, servers, previous, &layout, error);
    if (status != RINGMC_OK) {
        return status;
    }
    ringmc_cluster_lock(cluster);
    const bool is_change = cluster->view != NULL;
    const bool adopted = adopt(cluster, layout, ips);
    ringmc_cluster_unlock(cluster);
    ringmc_layout_release(layout);
    if (!adopted) {
        return RINGMC_FAIL_NOMEM(error);
    }
    if (is_change) {
        ringmc_cluster_want_care(cluster, 0);
        ringmc_cluster_tell(cluster, RINGMC_EVENT_RING_REBUILT, NULL, "the server list changed");
    }
    return RINGMC_OK;
}

struct ringmc_view *ringmc_cluster_view(struct ringmc_cluster *cluster)
{
    ringmc_cluster_lock(cluster);
    struct ringmc_view *view = cluster->view;
    view->references++;
    ringmc_cluster_unlock(cluster);
    return view;
}

void ringmc_cluster_want_care(struct ringmc_cluster *cluster, int64_t when)
{
    int64_t planned = cluster->next_care;
    while (when < planned && !atomic_compare_exchange_weak(&cluster->next_care, &planned, when)) {
    }
}

void ringmc_cluster_tell(const struct ringmc_cluster *cluster, ringmc_event event,
                         const struct ringmc_server *server, const char *cause)
{
    const ringmc_options *options = cluster->options;
    if (options->on_event) {
        options->on_event(options->event_data, event, server ? server->address : "", cause);
    }
}
