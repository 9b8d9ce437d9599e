/*
 * The keys in a server's records become its listed keys, which are not read there. Only the records
 * of servers that answer are read, so a long outage costs the clients that it affects nothing.
 *
 * Listed keys are forgotten by checkpoints: once all pages that had been looked at by one have been
 * dropped by cleaners, so are the keys from before it.
 */
#include "fleet/fleet.h"

struct ringmc_page_request {
    struct ringmc_page_request *next;
    struct ringmc_server *server;
    uint64_t record;
    uint32_t page;
    bool is_sealed; /* so that this read is the last */
    const struct ringmc_command *get;
};

static uint32_t first_unread(const struct ringmc_name *name)
{
    return name->first > name->bookmark.page ? name->first : name->bookmark.page;
}

static bool is_too_long(const struct ringmc_name *name)
{
    return name->end - name->first > RINGMC_MOST_PAGES_READ;
}

/* The end of the pages that this client needs. */
static uint32_t wanted_end(const struct ringmc_fleet *fleet, const struct ringmc_name *name,
                           const struct ringmc_server *server)
{
    if (!server || !ringmc_fleet_answers(server)) {
        return 0;
    }
    if (!is_too_long(name)) {
        return name->end;
    }
    const bool cleans_it = fleet->cleaner.stage == RINGMC_CLEANER_SEALING &&
                           fleet->cleaner.server->shared.label == name->label;
    return cleans_it ? name->first + RINGMC_MOST_PAGES_READ : 0;
}

void ringmc_reading_ask(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    struct ringmc_page_request **link = &keeper->pages;
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        struct ringmc_name *name = &keeper->notice.names[i];
        struct ringmc_server *server = ringmc_keepers_member(fleet, name->label);
        const uint32_t end = wanted_end(fleet, name, server);
        for (uint32_t page = first_unread(name); page < end; page++) {
            if (server->shared.is_being_checked ||
                !(*link = ringmc_errand_take(&keeper->errand, sizeof **link))) {
                break;
            }
            **link = (struct ringmc_page_request){
                .server = server,
                .record = name->record,
                .page = page,
                .is_sealed = page + 1 < name->end || !name->is_open,
                .get = ringmc_errand_ask(&keeper->errand, RINGMC_VERB_GETS,
                                         ringmc_page_key(name, page).text)};
            link = &(*link)->next;
            name->bookmark.asked_to = page + 1;
        }
    }
}

static bool list_key(struct ringmc_server *server, struct ringmc_key key)
{
    struct ringmc_shared_server *shared = &server->shared;
    if (key.length == 0) {
        shared->late_write_at = shared->listed.clock + 1;
        return true;
    }
    return ringmc_journal_add_suspect(&shared->listed, key);
}

/* From the bookmark on. False if the page is damaged. */
static bool list_keys(const struct ringmc_fleet *fleet, struct ringmc_server *server,
                      struct ringmc_bookmark *bookmark, const struct ringmc_item *page)
{
    bool is_whole = bookmark->offset <= page->length;
    ringmc_cluster_lock(fleet->cluster);
    while (is_whole && bookmark->offset < page->length && !bookmark->is_starved) {
        uint32_t next = bookmark->offset;
        struct ringmc_key key;
        is_whole = ringmc_page_take(page->value, page->length, &next, &key);
        bookmark->is_starved = is_whole && !list_key(server, key);
        bookmark->offset = bookmark->is_starved ? bookmark->offset : next;
    }
    ringmc_cluster_unlock(fleet->cluster);
    return is_whole;
}

static void take_page(const struct ringmc_fleet *fleet, const struct ringmc_page_request *request,
                      struct ringmc_name *name)
{
    struct ringmc_bookmark *bookmark = &name->bookmark;
    const ringmc_status status = request->get->status;
    if (request->page != bookmark->page) {
        bookmark->page = request->page;
        bookmark->offset = 0;
    }
    bookmark->is_starved = status < 0;
    if (status == RINGMC_MISS ||
        (status == RINGMC_OK &&
         !list_keys(fleet, request->server, bookmark, &request->get->item))) {
        bookmark->gap_end = request->page + 1;
    }
    if (request->is_sealed && !bookmark->is_starved) {
        bookmark->page++;
        bookmark->offset = 0;
    }
}

bool ringmc_reading_take(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    for (const struct ringmc_page_request *request = keeper->pages; request;
         request = request->next) {
        struct ringmc_name *name = ringmc_keeper_name(keeper, request->server);
        if (name && name->record == request->record && request->page == first_unread(name)) {
            take_page(fleet, request, name);
        }
    }
    bool has_asked_for_all = true;
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        struct ringmc_name *name = &keeper->notice.names[i];
        struct ringmc_bookmark *bookmark = &name->bookmark;
        const uint32_t end = wanted_end(fleet, name, ringmc_keepers_member(fleet, name->label));
        has_asked_for_all &=
            is_too_long(name) || first_unread(name) >= end || bookmark->asked_to >= end;
        bookmark->has_gap = bookmark->gap_end > name->first;
        bookmark->is_starved &= first_unread(name) < name->end;
        bookmark->asked_to = 0;
    }
    return has_asked_for_all;
}

/* The review */

struct standing {
    bool is_unreadable; /* too long, or for want of memory */
    bool has_loss;
    bool has_gap;
    bool has_passed_checkpoint;
};

static struct standing standing_of(const struct ringmc_fleet *fleet,
                                   const struct ringmc_server *server)
{
    struct standing standing = {.has_passed_checkpoint = true};
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = ringmc_keeper_name(keeper, server);
        if (name) {
            standing.is_unreadable |= is_too_long(name) || name->bookmark.is_starved;
            standing.has_loss |= name->loss != RINGMC_NO_LOSS;
            standing.has_gap |= name->bookmark.has_gap;
            standing.has_passed_checkpoint &= name->first >= name->bookmark.checkpoint;
        }
    }
    return standing;
}

/* With the lock. Without `keeps_place` its records will be read from their start again. */
static void set_checkpoint(const struct ringmc_fleet *fleet, struct ringmc_server *server,
                           bool keeps_place)
{
    struct ringmc_shared_server *shared = &server->shared;
    bool has_pages = false;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        struct ringmc_name *name = ringmc_keeper_name(keeper, server);
        if (name && keeps_place) {
            name->bookmark.checkpoint = name->end;
            has_pages |= name->first < name->end;
        } else if (name) {
            name->bookmark = (struct ringmc_bookmark){0};
        }
    }
    const uint64_t until = has_pages ? shared->checkpoint : shared->listed.clock;
    ringmc_journal_forget(&shared->listed, until);
    shared->late_write_at = shared->late_write_at > until && has_pages ? shared->late_write_at : 0;
    shared->checkpoint = shared->listed.clock;
}

/* With the lock. */
static void judge(struct ringmc_fleet *fleet, struct ringmc_server *server, bool is_readable)
{
    struct ringmc_shared_server *shared = &server->shared;
    if (!is_readable) {
        shared->is_unread = true;
        shared->may_return = false;
        shared->unread_since = RINGMC_NEVER;
        shared->ignored_at = fleet->now;
        return;
    }
    if (shared->unread_since == RINGMC_NEVER &&
        fleet->cluster->shared.recorded >= shared->unread_ticket) {
        shared->unread_since = fleet->now;
        ringmc_fleet_want_news(fleet, fleet->now);
    }
    if (!shared->may_return) {
        ringmc_fleet_want_news(fleet, shared->ignored_at + 1);
    }
    shared->may_return |= fleet->known_as_of > shared->ignored_at;
    shared->is_unread = shared->is_unread && fleet->known_as_of < shared->unread_since;
}

/*
 * A client whose own journal has overflowed leaves the flush to the fleet, as long as some keeper
 * is sure to have all that it was told since. Otherwise it flushes the server itself, as it does
 * one that others may have at another address. With the lock. False while that keeper is awaited.
 */
static bool follow_own_loss(const struct ringmc_fleet *fleet, struct ringmc_server *server)
{
    struct ringmc_shared_server *shared = &server->shared;
    bool has_witness = false;
    bool has_heard = false;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_own(keeper) && keeper->server != server && keeper->intact_since != 0 &&
            keeper->intact_since <= shared->lost_at && fleet->now >= keeper->rests_until) {
            has_witness = true;
            has_heard |=
                keeper->saved >= shared->unread_ticket &&
                keeper->read_at >= ringmc_earlier(shared->unread_since, fleet->known_as_of);
        }
    }
    if (!has_witness || server->where.left_count > 0) {
        ringmc_journal_suspect_all(&server->journal);
        ringmc_cluster_want_upkeep(fleet->cluster, 0);
        shared->lost_at = 0;
    } else if (server->up && !ringmc_sharing_may_list(server)) {
        shared->lost_at = 0;
    }
    return shared->lost_at == 0 || has_heard;
}

static void review(struct ringmc_fleet *fleet, struct ringmc_server *server)
{
    struct ringmc_shared_server *shared = &server->shared;
    const struct standing standing = standing_of(fleet, server);
    const bool is_incomplete = standing.has_loss || standing.has_gap;
    ringmc_cluster_lock(fleet->cluster);
    const bool is_read = ringmc_fleet_answers(server);
    const bool is_witnessed = shared->lost_at == 0 || follow_own_loss(fleet, server);
    /* While a notice is missing, so may be pages that nobody has cleaned. */
    if (!is_read || (standing.has_passed_checkpoint && !shared->had_records)) {
        set_checkpoint(fleet, server, is_read);
    }
    judge(fleet, server,
          is_read && !standing.is_unreadable &&
              !(is_incomplete && fleet->options->flush_on_overflow));
    shared->is_unread = shared->is_unread || !is_witnessed;
    shared->is_loss_reported = is_incomplete ? shared->is_loss_reported || server->overflowed
                                             : shared->is_loss_reported && shared->is_unread;
    ringmc_cluster_unlock(fleet->cluster);
    if (is_incomplete) {
        ringmc_fleet_report_loss(fleet, server,
                                 standing.has_gap ? "a part of its shared record was evicted"
                                                  : "its shared record has overflowed");
    }
}

void ringmc_reading_review(struct ringmc_fleet *fleet)
{
    for (size_t i = 0; i < fleet->layout->member_count; i++) {
        struct ringmc_server *server = fleet->ranked[i];
        const bool is_named = server->shared.is_named || !server->is_current;
        if (is_named || !server->up || ringmc_sharing_may_list(server) ||
            !server->shared.may_return || server->shared.lost_at != 0) {
            review(fleet, server);
        }
    }
}
