#include "cluster/forks.h"

#include "base/clock.h"

bool ringmc_cluster_hold_for_fork(struct ringmc_cluster *cluster)
{
    if (pthread_mutex_trylock(&cluster->lock) != 0) {
        return false;
    }
    for (const struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        if (server->journal.is_dirty) {
            ringmc_kin_expect_children(&cluster->kin);
        }
    }
    return true;
}

void ringmc_cluster_release_after_fork(struct ringmc_cluster *cluster)
{
    (void)pthread_mutex_unlock(&cluster->lock);
}

/* A journal may be half changed, so it cannot even be freed. It counts as overflowed. */
static void drop_torn_journals(struct ringmc_cluster *cluster)
{
    cluster->overflowed = NULL;
    cluster->budget.bytes = 0;
    cluster->budget.expiring_bytes = 0;
    cluster->kin.children = NULL;
    cluster->shared.outbox = (struct ringmc_buffer){0};
    cluster->shared.outbox_start = cluster->shared.recorded;
    cluster->shared.budget.bytes = 0;
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        const bool had_records = server->journal.is_dirty || server->journal.records.count > 0;
        server->awaits_event = false;
        server->where.lost_track = true;
        ringmc_journal_init(&server->where.changed, &cluster->budget,
                            cluster->options->journal_max);
        ringmc_journal_init(&server->journal, &cluster->budget, cluster->options->journal_max);
        server->journal.distrust_until = RINGMC_NEVER;
        ringmc_journal_init(&server->shared.listed, &cluster->shared.budget, SIZE_MAX);
        server->shared.is_unread = cluster->options->journal == RINGMC_JOURNAL_SHARED;
        server->shared.unread_since = RINGMC_NEVER;
        if (had_records) {
            ringmc_cluster_lose_suspect(cluster, server);
        }
    }
    (void)ringmc_cluster_publish(cluster, cluster->view->layout, true);
}

void ringmc_cluster_take_over(struct ringmc_cluster *cluster)
{
    /* Held only if the fork ran no handlers, as _Fork() does, or they gave up waiting. */
    if (pthread_mutex_trylock(&cluster->lock) != 0) {
        (void)pthread_mutex_init(&cluster->lock, NULL);
        ringmc_cluster_lock(cluster);
        drop_torn_journals(cluster);
    }
    ringmc_kin_become_child(&cluster->kin);
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        ringmc_kin_inherit(server);
        server->gaps.vouched_until = 0;
    }
    cluster->gaps.has_read_alarm = false;
    cluster->shared.trusted_until = 0;
    cluster->flushes_ended = cluster->flushes_begun;
    ringmc_writes_forget(&cluster->writes);
    ringmc_fills_forget(&cluster->fills);
    (void)pthread_mutex_unlock(&cluster->lock);
    ringmc_cluster_want_upkeep(cluster, 0);
}
