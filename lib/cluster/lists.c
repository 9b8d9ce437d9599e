/* A change of the server list, and what it means for the servers that come, stay and go. */
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "cluster/address.h"
#include "cluster/aliases.h"
#include "cluster/sharing.h"

#include <string.h>

/* Per server. So most journals are reviewed before an ejection could overtake that. */
enum {
    MOST_REVIEWED_AT_ONCE = 4096
};

static bool review_guest(const struct ringmc_journal *journal, uint32_t hash, uint64_t *marks)
{
    const struct ringmc_view *view =
        RINGMC_CONTAINER_OF(journal->records.budget, struct ringmc_cluster, budget)->view;
    struct ringmc_route targets;
    struct ringmc_route homes;
    ringmc_view_targets(view, hash, &targets);
    ringmc_view_homes(view, hash, &homes);
    for (size_t i = 0; i < targets.count; i++) {
        const struct ringmc_server *server = targets.servers[i];
        if (&server->journal == journal) {
            *marks =
                ringmc_route_has(&homes, server) ? 0 : ringmc_view_passed_over(view, hash, server);
            return true;
        }
    }
    return false;
}

static void follow_list(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    server->joined_in = server->listed ? server->joined_in : cluster->generation;
    server->listed = server->listed_in == cluster->generation;
    if (!server->listed) {
        server->recovery.cleaning = false;
        ringmc_kin_disown(server);
    }
    if (server->listed && (server->lost_track || server->lost_stray)) {
        server->lost_track = false;
        server->lost_stray = false;
        server->overflowed = false;
        server->journal.distrust_until = RINGMC_NEVER;
        ringmc_cluster_lose_suspect(cluster, server);
    }
    if (cluster->view->forgets_former) {
        server->journal.distrust_until = RINGMC_NEVER;
    }
    ringmc_journal_review(&server->journal, review_guest);
    ringmc_journal_scan(&server->journal, MOST_REVIEWED_AT_ONCE);
}

static bool adopt(struct ringmc_cluster *cluster, struct ringmc_layout *layout)
{
    /* A review that the last change began can only be finished under that change's view. */
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        ringmc_journal_scan(&server->journal, server->journal.review ? SIZE_MAX : 0);
    }
    if (!ringmc_layout_bind(layout, &cluster->registry)) {
        return false;
    }
    if (ringmc_is_sharing(cluster->options)) {
        ringmc_sharing_adopt(cluster, layout);
    }
    if (!ringmc_cluster_publish(cluster, layout, true)) {
        return false;
    }
    for (size_t i = 0; i < layout->member_count; i++) {
        layout->members[i]->listed_in = cluster->generation;
    }
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        follow_list(cluster, server);
    }
    ringmc_aliases_renew(cluster);
    /* One that is put back may have moved. */
    cluster->next_name_check = 0;
    cluster->next_sweep = 0;
    return true;
}

static bool is_news(const struct ringmc_view *view, const struct ringmc_layout *layout,
                    const struct ringmc_ip *ips)
{
    if (!view || !ringmc_layout_equals(view->layout, layout)) {
        return true;
    }
    const struct ringmc_placement *current = &view->layout->current;
    for (size_t node = 0; ips && node < current->count; node++) {
        if (strcmp(current->servers[node]->where.ip.text, ips[node].text) != 0) {
            return true;
        }
    }
    return false;
}

static ringmc_status set_lists(struct ringmc_cluster *cluster, const char *const *lists,
                               size_t count, const struct ringmc_ip *ips, bool were_found,
                               ringmc_error *error)
{
    struct ringmc_layout *layout = NULL;
    const ringmc_status status = ringmc_layout_new(cluster->options, lists, count, &layout, error);
    if (status != RINGMC_OK) {
        return status;
    }
    ringmc_cluster_lock(cluster);
    if (were_found && ringmc_discovery_is_outdated(&cluster->discovery)) {
        ringmc_cluster_unlock(cluster);
        ringmc_layout_release(layout);
        return RINGMC_ECANCELED;
    }
    const bool is_first = !cluster->view;
    const bool is_change = is_news(cluster->view, layout, ips);
    const bool adopted = is_change && adopt(cluster, layout);
    for (size_t node = 0; adopted && ips && node < layout->current.count; node++) {
        ringmc_address_given(layout->current.servers[node], &ips[node]);
    }
    ringmc_cluster_unlock(cluster);
    ringmc_layout_release(layout);
    if (adopted && !is_first) {
        ringmc_cluster_want_upkeep(cluster, 0);
        ringmc_cluster_tell(cluster, RINGMC_EVENT_RING_REBUILT, NULL, "the server list changed");
    }
    return adopted == is_change ? RINGMC_OK : RINGMC_FAIL_NOMEM(error);
}

ringmc_status ringmc_cluster_set_lists(struct ringmc_cluster *cluster, const char *const *lists,
                                       size_t count, const struct ringmc_ip *ips,
                                       ringmc_error *error)
{
    return set_lists(cluster, lists, count, ips, false, error);
}

ringmc_status ringmc_cluster_set_found_lists(struct ringmc_cluster *cluster,
                                             const char *const *lists, size_t count,
                                             const struct ringmc_ip *ips, ringmc_error *error)
{
    return set_lists(cluster, lists, count, ips, true, error);
}
