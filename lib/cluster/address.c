#include "cluster/address.h"

#include "base/clock.h"
#include "base/error.h"
#include "cluster/aliases.h"

#include <string.h>

#define LONGEST_CHECK_INTERVAL (30 * RINGMC_SECOND)
#define SHORTEST_CHECK_INTERVAL RINGMC_SECOND

/* For how long an address that the name no longer has is expected to come back. */
#define MEMORY_OF_A_MOVE (600 * RINGMC_SECOND)

void ringmc_address_direct(struct ringmc_cluster *cluster, const struct ringmc_server *server,
                           struct ringmc_directions *directions)
{
    const struct ringmc_whereabouts *where = &server->where;
    ringmc_cluster_lock(cluster);
    *directions = (struct ringmc_directions){where->ip, where->address,
                                             where->is_outdated || !server->up, where->moves};
    ringmc_cluster_unlock(cluster);
}

/* Changes since a move */

void ringmc_address_note_change(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                struct ringmc_key key)
{
    struct ringmc_whereabouts *where = &server->where;
    if (ringmc_server_notes_changes(server) && !ringmc_journal_add_spare(&where->changed, key)) {
        where->lost_track = true;
        cluster->next_expiry = 0;
        ringmc_cluster_want_upkeep(cluster, 0);
    }
}

int64_t ringmc_address_expire(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              int64_t now)
{
    struct ringmc_whereabouts *where = &server->where;
    if (where->left_count > 0 && now >= where->forget_at) {
        where->left_count = 0;
        where->lost_track = false;
        where->forget_at = 0;
        ringmc_journal_clear(&where->changed);
        ringmc_journal_init(&where->changed, &cluster->budget, cluster->options->journal_max);
    }
    return where->left_count > 0 ? where->forget_at : RINGMC_NEVER;
}

static bool has_left(const struct ringmc_whereabouts *where, uint64_t address_hash)
{
    /* With more than it can list, any may be one of them. */
    bool is_among = where->left_count > RINGMC_MOST_ADDRESSES_LEFT;
    for (size_t i = 0; i < where->left_count && !is_among; i++) {
        is_among = where->left[i] == address_hash;
    }
    return is_among;
}

/* The deletes that are owed to the old address will be sent to the new one. */
static void leave_address(struct ringmc_cluster *cluster, struct ringmc_server *server,
                          int64_t forget_at)
{
    struct ringmc_whereabouts *where = &server->where;
    const uint64_t address_hash = ringmc_address_hash(&where->address);
    if (!has_left(where, address_hash)) {
        if (where->left_count < RINGMC_MOST_ADDRESSES_LEFT) {
            where->left[where->left_count] = address_hash;
        }
        where->left_count++;
    }
    where->forget_at = ringmc_later(where->forget_at, forget_at);
    cluster->next_expiry = ringmc_earlier(cluster->next_expiry, forget_at);
    cluster->notes_changes = true;
    /* Its guests stay behind too. */
    ringmc_journal_recall(&server->journal, UINT64_MAX);
    ringmc_journal_scan(&server->journal, SIZE_MAX);
    if (server->journal.all_since != 0) {
        ringmc_journal_suspect_all(&where->changed);
    }
    for (const struct ringmc_record *record = server->journal.oldest; record && !where->lost_track;
         record = record->newer) {
        where->lost_track = !ringmc_journal_add_spare(&where->changed, ringmc_record_key(record));
    }
}

/* The guests that it had at any address are among the changes, if those were all kept. */
static void return_to_address(struct ringmc_cluster *cluster, struct ringmc_server *server)
{
    const struct ringmc_whereabouts *where = &server->where;
    ringmc_cluster_copy_suspects(cluster, &where->changed, where->lost_track, server);
    if (server->overflowed) {
        server->journal.distrust_until = RINGMC_NEVER;
    }
}

/* An address that another server has had may still hold that one's keys, and guests of this one. */
static void take_over_address(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              uint64_t address_hash)
{
    for (const struct ringmc_server *other = cluster->registry.first; other;
         other = other->next_known) {
        if (other == server ||
            !(other->peer == address_hash || has_left(&other->where, address_hash))) {
            continue;
        }
        ringmc_cluster_copy_suspects(cluster, &other->journal, false, server);
        ringmc_cluster_copy_suspects(cluster, &other->where.changed, false, server);
        server->journal.distrust_until = RINGMC_NEVER;
    }
}

/* Connections */

static bool move(struct ringmc_cluster *cluster, struct ringmc_server *server,
                 const struct ringmc_arrival *arrival, int64_t now)
{
    struct ringmc_whereabouts *where = &server->where;
    const uint64_t address_hash = ringmc_address_hash(arrival->address);
    const bool is_return = has_left(where, address_hash);
    /* The endpoint holds no items, and is in no view. */
    if (server != cluster->discovery.endpoint) {
        leave_address(cluster, server,
                      arrival->name_has_known ? RINGMC_NEVER : now + MEMORY_OF_A_MOVE);
        if (!ringmc_cluster_publish(cluster, cluster->view->layout, false)) {
            return false;
        }
        server->moved_in = cluster->generation;
        take_over_address(cluster, server, address_hash);
    }
    if (is_return) {
        return_to_address(cluster, server);
    }
    ringmc_kin_disown(server);
    server->epoch++;
    ringmc_cluster_want_upkeep(cluster, 0);
    return true;
}

static void plan_check(struct ringmc_cluster *cluster, struct ringmc_whereabouts *where,
                       int64_t when)
{
    where->next_check = when;
    cluster->next_name_check = ringmc_earlier(cluster->next_name_check, when);
    ringmc_cluster_want_upkeep(cluster, when);
}

static int64_t check_interval(const struct ringmc_cluster *cluster)
{
    return ringmc_earlier(cluster->options->discover_interval, LONGEST_CHECK_INTERVAL);
}

static bool follows_name(const struct ringmc_server *server)
{
    return server->has_name && server->where.ip.text[0] == '\0' && server->where.address.length > 0;
}

static void settle_at(struct ringmc_cluster *cluster, struct ringmc_server *server,
                      const struct ringmc_arrival *arrival, int64_t now)
{
    struct ringmc_whereabouts *where = &server->where;
    where->address = *arrival->address;
    if (arrival->was_looked_up) {
        where->is_outdated = false;
        where->checked_at = now;
    }
    /* A connection that did not ask the name server has the upkeep do so, beside it. */
    if (follows_name(server)) {
        plan_check(cluster, where,
                   where->checked_at + (arrival->was_looked_up ? check_interval(cluster)
                                                               : SHORTEST_CHECK_INTERVAL));
    }
}

ringmc_status ringmc_address_reached(struct ringmc_cluster *cluster, struct ringmc_server *server,
                                     struct ringmc_arrival *arrival, uint32_t *epoch, int64_t now)
{
    struct ringmc_whereabouts *where = &server->where;
    ringmc_status status = RINGMC_OK;
    bool has_moved = false;
    ringmc_cluster_lock(cluster);
    const struct ringmc_address old = where->address;
    const bool is_new = !ringmc_address_equals(&old, arrival->address);
    const bool is_move = is_new && old.length > 0;
    if (*epoch != server->epoch || (is_new && arrival->moves != where->moves)) {
        status = RINGMC_CHANGED;
    } else if (is_move && !move(cluster, server, arrival, now)) {
        status = RINGMC_ENOMEM;
    } else {
        where->moves = (uint16_t)(where->moves + is_new);
        arrival->moves = where->moves;
        *epoch = is_move ? server->epoch : *epoch;
        settle_at(cluster, server, arrival, now);
        server->peer = ringmc_address_hash(arrival->address);
        has_moved = is_move;
        /* The requests that are waiting to be sent were not checked against these suspects. */
        if (is_new && ringmc_aliases_find(cluster, server)) {
            server->epoch++;
            status = RINGMC_CHANGED;
        }
    }
    ringmc_cluster_unlock(cluster);
    if (has_moved) {
        ringmc_error cause;
        ringmc_describe(&cause, "from %s to %s", ringmc_address_ip(&old).text,
                        ringmc_address_ip(arrival->address).text);
        ringmc_cluster_tell(cluster, RINGMC_EVENT_MOVED, server, cause.message);
    }
    return status;
}

/* News of the name */

void ringmc_address_given(struct ringmc_server *server, const struct ringmc_ip *ip)
{
    struct ringmc_address given;
    if (strcmp(server->where.ip.text, ip->text) == 0) {
        return;
    }
    server->where.ip = *ip;
    /* Its keys stay, as they follow its name. Its connections and its waiting time do not. */
    if (ringmc_address_parse(ip->text, server->port, &given) &&
        !ringmc_address_equals(&given, &server->where.address)) {
        server->epoch++;
        server->recovery.next_attempt = 0;
    }
}

struct ringmc_server *ringmc_address_take_due(struct ringmc_cluster *cluster, int64_t now)
{
    struct ringmc_server *due = NULL;
    int64_t next = RINGMC_NEVER;
    if (now < cluster->next_name_check) {
        return NULL;
    }
    ringmc_cluster_lock(cluster);
    const struct ringmc_layout *layout = cluster->view->layout;
    for (size_t i = 0; i < layout->member_count; i++) {
        struct ringmc_server *server = layout->members[i];
        struct ringmc_whereabouts *where = &server->where;
        if (!due && follows_name(server) && now >= where->next_check) {
            due = server;
            where->checked_at = now;
            where->next_check = now + check_interval(cluster);
        }
        next = follows_name(server) ? ringmc_earlier(next, where->next_check) : next;
    }
    cluster->next_name_check = next;
    ringmc_cluster_unlock(cluster);
    return due;
}

void ringmc_address_looked_up(struct ringmc_cluster *cluster, struct ringmc_server *server,
                              const struct ringmc_address *addresses, size_t count, int64_t now)
{
    struct ringmc_whereabouts *where = &server->where;
    bool has_address = false;
    bool has_family = false;
    ringmc_cluster_lock(cluster);
    for (size_t i = 0; i < count; i++) {
        has_address |= ringmc_address_equals(&addresses[i], &where->address);
        has_family |= addresses[i].any.sa_family == where->address.any.sa_family;
    }
    if (has_address || where->is_outdated) {
        where->lacked_family = false;
    } else if (!has_family && !where->lacked_family) {
        /* That half of the answer may have been lost. */
        where->lacked_family = true;
        plan_check(cluster, where, now + SHORTEST_CHECK_INTERVAL);
    } else if (ringmc_cluster_publish(cluster, cluster->view->layout, false)) {
        where->is_outdated = true;
        server->epoch++;
    }
    ringmc_cluster_unlock(cluster);
}
