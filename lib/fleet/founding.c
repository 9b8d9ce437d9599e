/*
 * A keeper without a notice may be new, or may have lost records. A server can be *vouched* for as
 * long as some other keeper has kept its notice, since a writer tells them all. A notice that is
 * made while a server has a record says so, and does not vouch for that one.
 *
 * If none of its keepers has one, a client surveys the other servers: the list may have changed.
 * Each is left a copy of the empty notice, so that a pool that has lost all three differs from a
 * new one.
 */
#include "fleet/fleet.h"

/* So long after a client last took a server for a keeper, others may stop asking it. */
#define SHORTEST_SEAT (60 * RINGMC_SECOND)

static bool is_seated_in_own_notice(const struct ringmc_keeper *keeper)
{
    return ringmc_notice_seats(&keeper->notice, keeper->server->shared.label);
}

static bool is_vacant(const struct ringmc_keeper *keeper)
{
    return ringmc_keeper_is_own(keeper) && keeper->state != RINGMC_NOTICE_UNKNOWN &&
           !is_seated_in_own_notice(keeper);
}

static bool is_seated_anywhere(const struct ringmc_fleet *fleet, uint64_t label)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_notice_seats(&keeper->notice, label)) {
            return true;
        }
    }
    return false;
}

/* A keeper that was away when a record was made cannot vouch for that. */
static bool was_only_holder(const struct ringmc_fleet *fleet, const struct ringmc_keeper *gone,
                            const struct ringmc_server *server)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = ringmc_keeper_name(keeper, server);
        if (keeper != gone && name && ringmc_name_has_record(name)) {
            return false;
        }
    }
    /* An older notice may tell of a record that has been cleaned since. */
    return fleet->now - gone->notice_at < 2 * fleet->options->journal_interval;
}

void ringmc_founding_note_gone(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    fleet->saw_eviction |= !keeper->was_interrupted;
    fleet->saw_gone = true;
    fleet->may_found = false;
    fleet->has_surveyed = false;
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        struct ringmc_server *server = ringmc_keepers_member(fleet, keeper->notice.names[i].label);
        if (server && ringmc_name_has_record(&keeper->notice.names[i])) {
            server->shared.had_records = true;
            server->shared.lost_last_record |= was_only_holder(fleet, keeper, server);
        }
    }
}

static bool lacks_keys(const struct ringmc_keeper *keeper, uint64_t label)
{
    const struct ringmc_name *name = ringmc_notice_find(&keeper->notice, label);
    return name && name->lacks_keys;
}

/* One that cannot be asked may do so. */
static bool vouches(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                    uint64_t label)
{
    const uint64_t own = keeper->server->shared.label;
    return keeper->is_polled && own != label &&
           (keeper->state == RINGMC_NOTICE_UNKNOWN
                ? is_seated_anywhere(fleet, own)
                : is_seated_in_own_notice(keeper) && !lacks_keys(keeper, label));
}

struct testimony {
    bool is_vouched_for;
    bool is_lacking; /* in some notice */
    bool is_cleaned; /* as a keeper that vouches has no record, and no other has */
};

static struct testimony testimony_on(const struct ringmc_fleet *fleet, uint64_t label)
{
    struct testimony testimony = {0};
    bool has_record = false;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = ringmc_notice_find(&keeper->notice, label);
        const bool is_voucher = vouches(fleet, keeper, label);
        testimony.is_vouched_for |= is_voucher;
        testimony.is_lacking |= name && name->lacks_keys;
        testimony.is_cleaned |= is_voucher && keeper->state == RINGMC_NOTICE_PRESENT;
        has_record |= name && ringmc_name_has_record(name);
    }
    testimony.is_cleaned &= !has_record;
    return testimony;
}

/* As when the keepers that had a record have left the list. */
static bool has_orphan(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        const struct ringmc_name *name = &keeper->notice.names[i];
        if (name->lacks_keys && ringmc_keepers_member(fleet, name->label) &&
            !testimony_on(fleet, name->label).is_vouched_for) {
            return true;
        }
    }
    return false;
}

/* What the notices that are left have to say. */
struct evidence {
    bool has_vacancy;
    bool has_own_notice;
    bool had_keepers; /* several, as some notice recalls */
};

static struct evidence gather(const struct ringmc_fleet *fleet)
{
    struct evidence evidence = {0};
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (!keeper->is_polled) {
            continue;
        }
        evidence.has_vacancy |=
            is_vacant(keeper) || (ringmc_keeper_is_own(keeper) && has_orphan(fleet, keeper));
        evidence.has_own_notice |=
            ringmc_keeper_is_own(keeper) && keeper->state == RINGMC_NOTICE_PRESENT;
        evidence.had_keepers |= keeper->notice.is_founded && keeper->notice.seat_count > 1;
    }
    return evidence;
}

/* A client that was watching when a keeper stopped or left knows whether that had any records. */
static bool is_lost(const struct ringmc_fleet *fleet, const struct evidence *evidence,
                    const struct ringmc_server *server)
{
    const struct testimony testimony = testimony_on(fleet, server->shared.label);
    const bool was_watching = fleet->woke_at == 0 && !fleet->saw_eviction;
    const bool had_records = server->shared.had_records || testimony.is_lacking ||
                             (evidence->had_keepers && !was_watching);
    return server->shared.lost_last_record || (had_records && !testimony.is_vouched_for);
}

static bool has_any_loss(const struct ringmc_fleet *fleet, const struct evidence *evidence)
{
    bool has_loss = false;
    for (size_t i = 0; i < fleet->layout->member_count; i++) {
        has_loss |= is_lost(fleet, evidence, fleet->ranked[i]);
    }
    return has_loss;
}

static void declare_losses(const struct ringmc_fleet *fleet, const struct evidence *evidence)
{
    for (size_t i = 0; i < fleet->layout->member_count; i++) {
        struct ringmc_server *server = fleet->ranked[i];
        if (is_lost(fleet, evidence, server)) {
            ringmc_cluster_lock(fleet->cluster);
            ringmc_sharing_post(fleet->cluster, server, RINGMC_NEWS_LOSS, (struct ringmc_key){0});
            ringmc_sharing_doubt(fleet->cluster, server);
            ringmc_cluster_unlock(fleet->cluster);
            ringmc_fleet_report_loss(fleet, server,
                                     "the servers that keep its shared record have all lost it");
        }
    }
}

static void close_inquest(struct ringmc_fleet *fleet)
{
    fleet->inquest_from = 0;
    fleet->has_seen_loss = false;
    fleet->saw_gone = false;
    fleet->saw_eviction = false;
    for (size_t i = 0; i < fleet->layout->member_count; i++) {
        fleet->ranked[i]->shared.had_records = false;
        fleet->ranked[i]->shared.lost_last_record = false;
    }
}

/* Whether each that is polled has answered, failed, or can be done without. */
static bool has_heard_all(const struct ringmc_fleet *fleet, int64_t as_of)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_asked(keeper) && keeper->notice_at < as_of &&
            !ringmc_keeper_is_late(fleet, keeper)) {
            return false;
        }
    }
    return true;
}

static bool has_all_notices(const struct ringmc_fleet *fleet)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_willing(fleet, keeper) && !keeper->notice.is_founded) {
            return false;
        }
    }
    return true;
}

static void poll_again(struct ringmc_fleet *fleet)
{
    fleet->inquest_from = fleet->now;
    ringmc_fleet_want_news(fleet, fleet->now);
}

/* Another client may be making the notices just now, so a loss has to show in two polls in a row.
 */
static void hold_inquest(struct ringmc_fleet *fleet, const struct evidence *evidence)
{
    if (!has_heard_all(fleet, ringmc_later(fleet->inquest_from, 1))) {
        return;
    }
    if (!evidence->has_own_notice && !fleet->has_surveyed) {
        fleet->is_surveying = true;
        fleet->has_surveyed = true;
        ringmc_keepers_choose(fleet);
        poll_again(fleet);
    } else if (fleet->inquest_from == 0) {
        poll_again(fleet);
    } else if (!fleet->has_seen_loss && has_any_loss(fleet, evidence)) {
        fleet->has_seen_loss = true;
        poll_again(fleet);
    } else {
        declare_losses(fleet, evidence);
        close_inquest(fleet);
        fleet->may_found = true;
    }
}

bool ringmc_founding_step(struct ringmc_fleet *fleet)
{
    const struct evidence evidence = gather(fleet);
    if (evidence.has_vacancy) {
        if (!fleet->may_found) {
            hold_inquest(fleet, &evidence);
        }
        return !fleet->may_found;
    }
    if (fleet->may_found || fleet->inquest_from != 0 || fleet->saw_gone) {
        fleet->may_found = false;
        close_inquest(fleet);
    }
    fleet->is_surveying = fleet->is_surveying && !has_all_notices(fleet);
    return false;
}

static bool are_own_seated(const struct ringmc_fleet *fleet)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_own(keeper) && ringmc_keeper_is_willing(fleet, keeper) &&
            !is_seated_in_own_notice(keeper)) {
            return false;
        }
    }
    return true;
}

bool ringmc_founding_allows(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    if (keeper->state == RINGMC_NOTICE_UNKNOWN) {
        return false;
    }
    return is_seated_in_own_notice(keeper) ||
           (ringmc_keeper_is_own(keeper) ? fleet->may_found : are_own_seated(fleet));
}

/* Seats */

static bool has_records_of_members(const struct ringmc_fleet *fleet,
                                   const struct ringmc_keeper *keeper)
{
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        if (ringmc_keepers_member(fleet, keeper->notice.names[i].label)) {
            return true;
        }
    }
    return false;
}

static bool deserves_seat(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    return keeper->is_polled &&
           (ringmc_keeper_is_own(keeper) || has_records_of_members(fleet, keeper));
}

static bool may_lose_seat(const struct ringmc_fleet *fleet, struct ringmc_seat_entry seat)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (keeper->is_polled && keeper->server->shared.label == seat.label &&
            (keeper->state == RINGMC_NOTICE_UNKNOWN || deserves_seat(fleet, keeper))) {
            return false;
        }
    }
    return fleet->wall - seat.since > SHORTEST_SEAT;
}

static void add_seat(const struct ringmc_fleet *fleet, struct ringmc_notice *draft, uint64_t label)
{
    if (ringmc_notice_seats(draft, label)) {
        return;
    }
    if (draft->seat_count == RINGMC_MOST_SEATS) {
        memmove(draft->seats, draft->seats + 1, --draft->seat_count * sizeof draft->seats[0]);
    }
    draft->seats[draft->seat_count++] = (struct ringmc_seat_entry){label, fleet->wall};
}

static void note_older_records(struct ringmc_fleet *fleet, const struct ringmc_keeper *other,
                               struct ringmc_notice *draft)
{
    for (size_t i = 0; i < other->notice.name_count; i++) {
        const struct ringmc_name *old = &other->notice.names[i];
        struct ringmc_name *name = ringmc_name_has_record(old) || old->lacks_keys
                                       ? ringmc_names_add(fleet, draft, old->label)
                                       : NULL;
        if (name) {
            name->lacks_keys = true;
        }
    }
}

static void amend_lacks(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                        struct ringmc_notice *draft)
{
    for (const struct ringmc_keeper *other = fleet->keepers; other && is_vacant(keeper);
         other = other->next) {
        note_older_records(fleet, other, draft);
    }
    for (struct ringmc_name *name = draft->names; name < draft->names + draft->name_count; name++) {
        name->lacks_keys = name->lacks_keys && name->loss == RINGMC_NO_LOSS &&
                           !testimony_on(fleet, name->label).is_cleaned;
    }
}

void ringmc_founding_amend(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                           struct ringmc_notice *draft)
{
    amend_lacks(fleet, keeper, draft);
    const bool are_seated = are_own_seated(fleet);
    size_t kept = 0;
    for (size_t i = 0; i < draft->seat_count; i++) {
        if (!are_seated || !may_lose_seat(fleet, draft->seats[i])) {
            draft->seats[kept++] = draft->seats[i];
        }
    }
    draft->seat_count = kept;
    for (const struct ringmc_keeper *other = fleet->keepers; other; other = other->next) {
        if (deserves_seat(fleet, other)) {
            add_seat(fleet, draft, other->server->shared.label);
        }
    }
    draft->is_founded |= are_seated;
}
