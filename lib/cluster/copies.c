#include "cluster/copies.h"

#include "base/clock.h"
#include "cluster/address.h"
#include "cluster/sharing.h"

/* A server's clock ticks in whole seconds, and may tick late. */
#define EXPIRY_MARGIN (2 * RINGMC_SECOND)
#define EXPIRY_INTERVAL RINGMC_SECOND

enum {
    MOST_EXPIRED_AT_ONCE = 8192
};

/* Who could be asked for a key, now or when all are up. */
struct holders {
    struct ringmc_route homes;
    struct ringmc_route targets;
    struct ringmc_route old_homes;
};

struct settling {
    struct ringmc_cluster *cluster;
    const struct ringmc_write *write;
    struct holders holders;
};

static void suspect_one(const struct settling *settling, struct ringmc_server *server)
{
    const struct holders *holders = &settling->holders;
    ringmc_address_note_change(settling->cluster, server, settling->write->key);
    if (!server->listed) {
        server->lost_track =
            server->lost_track || !ringmc_journal_add_spare(&server->journal, settling->write->key);
        return;
    }
    if (server->up) {
        ringmc_cluster_want_upkeep(settling->cluster, 0);
    }
    if (ringmc_route_has(&holders->homes, server) ||
        ringmc_route_has(&holders->old_homes, server)) {
        if (!ringmc_journal_add_suspect(&server->journal, settling->write->key)) {
            ringmc_cluster_lose_suspect(settling->cluster, server);
        }
    } else if (!ringmc_journal_add_stray(&server->journal, settling->write->key)) {
        /* Under this list it would only be asked as a stand-in, which is no reason for a flush. */
        server->lost_stray = true;
        server->journal.distrust_until = RINGMC_NEVER;
        ringmc_cluster_note_overflow(settling->cluster, server);
    }
}

static void suspect(const struct settling *settling, struct ringmc_server *server)
{
    suspect_one(settling, server);
    if (server->alias) {
        suspect_one(settling, server->alias);
    }
}

/* Before the journal has it, whose overflow must find it in the outbox. */
static void share(const struct settling *settling, struct ringmc_server *server,
                  enum ringmc_news news)
{
    if (ringmc_is_sharing(settling->cluster->options) && !settling->write->is_private) {
        ringmc_sharing_post(settling->cluster, server, news, settling->write->key);
    }
}

static void add_guest(const struct settling *settling, const struct ringmc_copy *copy)
{
    struct ringmc_cluster *cluster = settling->cluster;
    const struct ringmc_write *write = settling->write;
    struct ringmc_journal *journal = &copy->server->journal;
    const int64_t expires_at =
        copy->lifetime_s > 0 ? write->ended_by + copy->lifetime_s * RINGMC_SECOND + EXPIRY_MARGIN
                             : RINGMC_NEVER;
    /* So that room is made as fast as it is taken, however rare the upkeep. */
    (void)ringmc_journal_expire(journal, write->ended_by, 2);
    const uint64_t marks = ringmc_view_passed_over(cluster->view, write->key.hash, copy->server);
    if (!ringmc_journal_add_guest(journal, write->key, marks, expires_at)) {
        ringmc_cluster_note_overflow(cluster, copy->server);
    }
    cluster->next_expiry = ringmc_earlier(cluster->next_expiry, expires_at);
    ringmc_cluster_want_upkeep(cluster, expires_at);
}

static bool has_reached(const struct ringmc_write *write, const struct ringmc_server *server)
{
    for (size_t i = 0; i < write->count; i++) {
        if (write->copies[i].server == server && write->copies[i].state != RINGMC_COPY_UNTOUCHED) {
            return true;
        }
    }
    return false;
}

/*
 * Either outcome is a value that the key has had. So the first copy can stay, as long as no other
 * is known to differ, and a counter outlives a lost reply.
 */
static bool can_keep_unknown(const struct settling *settling, const struct ringmc_server *server)
{
    const struct ringmc_write *write = settling->write;
    const size_t place = ringmc_route_find(&settling->holders.targets, server);
    if (place == settling->holders.targets.count || !write->changed) {
        return place < settling->holders.targets.count;
    }
    for (size_t i = 0; i < write->count; i++) {
        if (write->copies[i].state == RINGMC_COPY_CURRENT) {
            return false;
        }
    }
    return place == 0;
}

static void settle_copy(const struct settling *settling, const struct ringmc_copy *copy)
{
    struct ringmc_server *server = copy->server;
    if (copy->state == RINGMC_COPY_UNTOUCHED) {
        return;
    }
    ringmc_address_note_change(settling->cluster, server, settling->write->key);
    const bool was_answered = copy->state == RINGMC_COPY_CURRENT || copy->state == RINGMC_COPY_NONE;
    /* Its name has moved on since. */
    if (was_answered && copy->moves != server->where.moves) {
        share(settling, server, RINGMC_NEWS_CHANGE);
        suspect(settling, server);
        return;
    }
    if (copy->state == RINGMC_COPY_NONE) {
        return;
    }
    const bool is_good = copy->state == RINGMC_COPY_CURRENT ||
                         (copy->state == RINGMC_COPY_UNKNOWN && can_keep_unknown(settling, server));
    if (is_good && ringmc_route_has(&settling->holders.homes, server)) {
        return;
    }
    if (is_good && ringmc_route_has(&settling->holders.targets, server)) {
        add_guest(settling, copy);
    } else {
        share(settling, server,
              copy->state == RINGMC_COPY_PENDING ? RINGMC_NEWS_LATE_WRITE : RINGMC_NEWS_CHANGE);
        suspect(settling, server);
    }
}

static void settle_unreached(const struct settling *settling, const struct ringmc_route *route,
                             bool concerns_others)
{
    const struct ringmc_write *write = settling->write;
    for (size_t i = 0; i < route->count; i++) {
        struct ringmc_server *server = route->servers[i];
        if (has_reached(write, server)) {
            continue;
        }
        /* One that is out may hold an item that would have made the write succeed. */
        if (!write->changed && server->up) {
            continue;
        }
        if (concerns_others) {
            share(settling, server, RINGMC_NEWS_CHANGE);
        }
        suspect(settling, server);
    }
}

static void settle_former_homes(const struct settling *settling)
{
    const struct ringmc_cluster *cluster = settling->cluster;
    const bool are_recent = settling->write->ended_by < cluster->shared.former_lists_count_until;
    for (size_t list = 0; list < ringmc_view_former_lists(cluster->view); list++) {
        struct ringmc_route former;
        ringmc_view_former_homes(cluster->view, list, settling->write->key.hash, &former);
        settle_unreached(settling, &former, are_recent);
    }
}

static void settle_others_stand_ins(const struct settling *settling)
{
    const struct ringmc_write *write = settling->write;
    struct ringmc_route stand_ins;
    ringmc_view_others_stand_ins(settling->cluster->view, write->key.hash, &stand_ins);
    size_t kept = 0;
    for (size_t i = 0; i < stand_ins.count; i++) {
        if (write->knew_of_stand_ins || !stand_ins.servers[i]->up) {
            stand_ins.servers[kept++] = stand_ins.servers[i];
        }
    }
    stand_ins.count = kept;
    settle_unreached(settling, &stand_ins, true);
}

uint64_t ringmc_copies_settle(struct ringmc_cluster *cluster, const struct ringmc_write *write)
{
    if (cluster->options->journal == RINGMC_JOURNAL_OFF) {
        return 0;
    }
    struct settling settling = {.cluster = cluster, .write = write};
    struct holders *holders = &settling.holders;
    ringmc_cluster_lock(cluster);
    const uint64_t ticket_before = ringmc_sharing_last_ticket(cluster);
    ringmc_view_homes(cluster->view, write->key.hash, &holders->homes);
    ringmc_view_old_homes(cluster->view, write->key.hash, &holders->old_homes);
    /* The way to the stand-ins is long when most servers are out, and calls end in a hurry. */
    if (ringmc_write_has_traces(write->copies, write->count, write->changed)) {
        ringmc_view_targets(cluster->view, write->key.hash, &holders->targets);
    }
    for (size_t i = 0; i < write->count; i++) {
        settle_copy(&settling, &write->copies[i]);
    }
    settle_unreached(&settling, &holders->homes, true);
    settle_unreached(&settling, &holders->targets, true);
    settle_unreached(&settling, &holders->old_homes, true);
    if (write->changed) {
        settle_former_homes(&settling);
        settle_others_stand_ins(&settling);
    }
    const uint64_t ticket = ringmc_sharing_last_ticket(cluster);
    ringmc_cluster_unlock(cluster);
    return ticket != ticket_before ? ticket : 0;
}

bool ringmc_copies_stands_in(const struct ringmc_view *view, const struct ringmc_server *server,
                             uint32_t hash)
{
    struct ringmc_route homes;
    struct ringmc_route targets;
    ringmc_view_homes(view, hash, &homes);
    ringmc_view_targets(view, hash, &targets);
    return ringmc_route_has(&targets, server) && !ringmc_route_has(&homes, server);
}

bool ringmc_copies_is_suspect(struct ringmc_cluster *cluster, const struct ringmc_view *view,
                              struct ringmc_server *server, struct ringmc_key key, int64_t now,
                              uint64_t *sent_at)
{
    if (cluster->options->journal == RINGMC_JOURNAL_OFF) {
        return false;
    }
    struct ringmc_journal *journal = &server->journal;
    ringmc_cluster_lock(cluster);
    const bool is_suspect =
        ringmc_journal_is_suspect(journal, key) ||
        (now < journal->distrust_until && ringmc_copies_stands_in(view, server, key.hash) &&
         !ringmc_journal_is_guest(journal, key));
    /* Behind a fence an old write may land after the delete, which therefore proves nothing. */
    *sent_at = server->fences > 0 ? 0 : journal->clock;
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

void ringmc_copies_flushed(struct ringmc_cluster *cluster, uint32_t generation)
{
    if (cluster->options->journal == RINGMC_JOURNAL_OFF) {
        return;
    }
    ringmc_cluster_lock(cluster);
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        if (!server->listed || server->joined_in > generation) {
            ringmc_journal_suspect_all(&server->journal);
            ringmc_cluster_want_upkeep(cluster, server->listed ? 0 : RINGMC_NEVER);
        }
        if (server->where.left_count > 0) {
            ringmc_journal_suspect_all(&server->where.changed);
        }
    }
    ringmc_cluster_unlock(cluster);
}

int64_t ringmc_copies_expire(struct ringmc_cluster *cluster, int64_t now)
{
    if (now < cluster->next_expiry) {
        return cluster->next_expiry;
    }
    int64_t next = RINGMC_NEVER;
    bool notes_changes = false;
    ringmc_cluster_lock(cluster);
    for (struct ringmc_server *server = cluster->registry.first; server;
         server = server->next_known) {
        next = ringmc_earlier(next,
                              ringmc_journal_expire(&server->journal, now, MOST_EXPIRED_AT_ONCE));
        next = ringmc_earlier(next, ringmc_address_expire(cluster, server, now));
        notes_changes |= ringmc_server_notes_changes(server);
    }
    cluster->notes_changes = notes_changes;
    next = next > now ? ringmc_later(next, now + EXPIRY_INTERVAL) : now + RINGMC_MS;
    cluster->next_expiry = next;
    ringmc_cluster_unlock(cluster);
    return next;
}
