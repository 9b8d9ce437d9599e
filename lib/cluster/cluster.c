#include "cluster/cluster.h"

#include "cluster/sharing.h"

void ringmc_cluster_lock(struct ringmc_cluster *cluster)
{
    (void)pthread_mutex_lock(&cluster->lock);
}

void ringmc_cluster_unlock(struct ringmc_cluster *cluster)
{
    while (cluster->overflowed) {
        struct ringmc_server *server = cluster->overflowed;
        server->awaits_event = false;
        cluster->overflowed = server->next_overflowed;
        (void)pthread_mutex_unlock(&cluster->lock);
        ringmc_cluster_tell(cluster, RINGMC_EVENT_JOURNAL_OVERFLOW, server,
                            "more keys changed than journal-max, journal-bytes or memory allows");
        ringmc_cluster_lock(cluster);
    }
    (void)pthread_mutex_unlock(&cluster->lock);
}

bool ringmc_cluster_publish(struct ringmc_cluster *cluster, struct ringmc_layout *layout,
                            bool moves_keys)
{
    struct ringmc_view *old = cluster->view;
    struct ringmc_view *view = ringmc_view_new(layout, cluster->registry.count, old);
    if (!view) {
        return false;
    }
    view->generation = cluster->generation + 1;
    view->routing = (old ? old->routing : 0) + moves_keys;
    cluster->view = view;
    cluster->generation = view->generation;
    ringmc_view_release(old);
    return true;
}

void ringmc_cluster_recall(const struct ringmc_cluster *cluster, uint64_t marks)
{
    const struct ringmc_layout *layout = cluster->view->layout;
    for (size_t i = 0; i < layout->member_count; i++) {
        ringmc_journal_recall(&layout->members[i]->journal, marks);
    }
}

void ringmc_cluster_note_overflow(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    if (!server->overflowed && !server->awaits_event) {
        server->awaits_event = true;
        server->next_overflowed = cluster->overflowed;
        cluster->overflowed = server;
    }
    server->overflowed = true;
}

void ringmc_cluster_lose_suspect(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    const ringmc_options *options = cluster->options;
    if (options->journal == RINGMC_JOURNAL_OFF) {
        return;
    }
    if (ringmc_is_sharing(options)) {
        /* The pool's record still gets the keys, and one process flushes for all. */
        if (!server->overflowed) {
            ringmc_sharing_post(cluster, server, RINGMC_NEWS_LOSS, (struct ringmc_key){0});
        }
        if (server->shared.lost_at == 0 && options->flush_on_overflow) {
            server->shared.lost_at = ringmc_now();
        }
        ringmc_sharing_doubt(cluster, server);
    } else if (options->flush_on_overflow) {
        ringmc_journal_suspect_all(&server->journal);
    }
    ringmc_cluster_note_overflow(cluster, server);
}

void ringmc_cluster_copy_suspects(struct ringmc_cluster *cluster, const struct ringmc_journal *from,
                                  bool has_lost, struct ringmc_server *server)
{
    for (const struct ringmc_record *record = from->oldest; record; record = record->newer) {
        has_lost |= !ringmc_journal_add_suspect(&server->journal, ringmc_record_key(record));
    }
    if (has_lost) {
        ringmc_cluster_lose_suspect(cluster, server);
    }
    if (from->all_since != 0) {
        ringmc_journal_suspect_all(&server->journal);
    }
}

struct ringmc_view *ringmc_cluster_view(struct ringmc_cluster *cluster)
{
    ringmc_cluster_lock(cluster);
    struct ringmc_view *view = cluster->view;
    view->references++;
    ringmc_cluster_unlock(cluster);
    return view;
}

void ringmc_cluster_want_upkeep(struct ringmc_cluster *cluster, int64_t when)
{
    int64_t planned = cluster->next_upkeep;
    while (when < planned && !atomic_compare_exchange_weak(&cluster->next_upkeep, &planned, when)) {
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
