#include "cluster/copies.h"

static void note_overflow(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    if (!server->overflowed) {
        server->overflowed = true;
        server->next_overflowed = cluster->overflowed;
        cluster->overflowed = server;
    }
}

static void suspect(struct ringmc_cluster *cluster, struct ringmc_server *server,
                    struct ringmc_key key)
{
    if (!server->listed) {
        return;
    }
    if (!ringmc_journal_add_suspect(&server->journal, key)) {
        server->lost_suspect = true;
        note_overflow(cluster, server);
    }
    if (server->up) {
        ringmc_cluster_want_care(cluster, 0);
    }
}

static const struct ringmc_copy *copy_on(const struct ringmc_write *write,
                                         const struct ringmc_server *server)
{
    for (size_t i = 0; i < write->count; i++) {
        if (write->copies[i].server == server && write->copies[i].state != RINGMC_COPY_UNTOUCHED) {
            return &write->copies[i];
        }
    }
    return NULL;
}

/* Who could be asked for a key, now or when all are up. */
struct holders {
    struct ringmc_route homes;
    struct ringmc_route targets;
    struct ringmc_route old_homes;
};

static void settle_unreached(struct ringmc_cluster *cluster, const struct ringmc_write *write,
                             const struct ringmc_route *route)
{
    for (size_t i = 0; i < route->count; i++) {
        struct ringmc_server *server = route->servers[i];
        /* One that is out may hold an item that would have made the write succeed. */
        if (!copy_on(write, server) && (write->changed || !server->up)) {
            suspect(cluster, server, write->key);
        }
    }
}

static bool is_only_holder(const struct holders *holders, const struct ringmc_server *server)
{
    return server->up && holders->homes.count == 1 && holders->homes.servers[0] == server &&
           ringmc_route_has(&holders->targets, server);
}

static void settle_copy(struct ringmc_cluster *cluster, struct ringmc_key key,
                        const struct ringmc_copy *copy, const struct holders *holders)
{
    struct ringmc_server *server = copy->server;
    switch (copy->state) {
    case RINGMC_COPY_UNTOUCHED:
    case RINGMC_COPY_GONE:
        return;
    case RINGMC_COPY_UNKNOWN:
        /* With one copy, either outcome is a value that the key has had, and none is outdated. */
        if (is_only_holder(holders, server)) {
            return;
        }
        break;
    case RINGMC_COPY_CURRENT:
        if (ringmc_route_has(&holders->homes, server)) {
            return;
        }
        if (ringmc_route_has(&holders->targets, server)) {
            const uint64_t marks = ringmc_view_passed_over(cluster->view, key.hash, server);
            if (!ringmc_journal_add_guest(&server->journal, key, marks)) {
                note_overflow(cluster, server);
            }
            return;
        }
        break;
    case RINGMC_COPY_PENDING:
        break;
    }
    suspect(cluster, server, key);
}

void ringmc_copies_settle(struct ringmc_cluster *cluster, const struct ringmc_write *write)
{
    struct holders holders;
    ringmc_cluster_lock(cluster);
    ringmc_view_homes(cluster->view, write->key.hash, &holders.homes);
    ringmc_view_targets(cluster->view, write->key.hash, &holders.targets);
    ringmc_view_old_homes(cluster->view, write->key.hash, &holders.old_homes);
    for (size_t i = 0; i < write->count; i++) {
        settle_copy(cluster, write->key, &write->copies[i], &holders);
    }
    settle_unreached(cluster, write, &holders.homes);
    settle_unreached(cluster, write, &holders.targets);
    settle_unreached(cluster, write, &holders.old_homes);
    ringmc_cluster_unlock(cluster);
}

bool ringmc_copies_is_suspect(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              struct ringmc_key key, uint64_t *sent_at)
{
    ringmc_cluster_lock(cluster);
    const bool is_suspect = ringmc_journal_is_suspect(&server->journal, key);
    /* Behind a fence an old write may land after the delete, which therefore proves nothing. */
    *sent_at = server->fences > 0 ? 0 : server->journal.clock;
    ringmc_cluster_unlock(cluster);
    return is_suspect;
}

void ringmc_copies_deleted(struct ringmc_cluster *cluster, struct ringmc_server *server,
                           struct ringmc_key key, uint64_t sent_at)
{
    ringmc_cluster_lock(cluster);
    ringmc_journal_deleted(&server->journal, key, sent_at);
    ringmc_cluster_unlock(cluster);
}

void ringmc_copies_recall(const struct ringmc_layout *layout, uint64_t marks)
{
    for (size_t i = 0; i < layout->member_count; i++) {
        ringmc_journal_recall(&layout->members[i]->journal, marks);
    }
}
