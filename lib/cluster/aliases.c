#include "cluster/aliases.h"

#include "base/clock.h"

/* True if there was anything to pass on. */
static bool pass_on(struct ringmc_cluster *cluster, struct ringmc_server *old)
{
    struct ringmc_server *server = old->alias;
    ringmc_journal_scan(&old->journal, SIZE_MAX);
    ringmc_cluster_copy_suspects(cluster, &old->journal, old->lost_track, server);
    server->journal.distrust_until =
        ringmc_later(server->journal.distrust_until, old->journal.distrust_until);
    ringmc_cluster_want_upkeep(cluster, 0);
    return old->journal.is_dirty || old->lost_track;
}

static bool is_same_machine(const struct ringmc_server *old, const struct ringmc_server *server)
{
    return !old->is_current && server->is_current && old->peer != 0 && old->peer == server->peer;
}

bool ringmc_aliases_find(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    bool has_news = false;
    for (struct ringmc_server *old = cluster->registry.first; old; old = old->next_known) {
        if (old->alias != server && is_same_machine(old, server)) {
            old->alias = server;
            has_news |= pass_on(cluster, old);
        }
    }
    return has_news;
}

void ringmc_aliases_renew(struct ringmc_cluster *cluster)
{
    const struct ringmc_placement *current = &cluster->view->layout->current;
    bool has_old = false;
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        server->is_current = false;
    }
    for (size_t node = 0; node < current->count; node++) {
        current->servers[node]->is_current = true;
    }
    for (struct ringmc_server *old = cluster->registry.first; old; old = old->next_known) {
        old->alias = old->alias && is_same_machine(old, old->alias) ? old->alias : NULL;
        has_old |= !old->is_current;
    }
    for (size_t node = 0; has_old && node < current->count; node++) {
        (void)ringmc_aliases_find(cluster, current->servers[node]);
    }
}
