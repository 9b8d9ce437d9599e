/*
 * One client at a time cleans a server for all:
 *
 *     claim it -> seal its pages and read them -> delete their keys, or flush -> drop the pages
 *
 * The claim only saves work. A cleaner that dies or stalls leaves a record that is whole.
 */
#include "base/memory.h"
#include "fleet/fleet.h"

enum {
    MOST_DELETES_AT_ONCE = 2048,
    /* A server that thaws runs the writes that were waiting for it within this part of a timeout.
     */
    PAUSES_PER_TIMEOUT = 25
};

static void enter(struct ringmc_fleet *fleet, enum ringmc_cleaner_stage stage)
{
    fleet->cleaner.stage = stage;
    fleet->cleaner.since = fleet->now;
}

static struct ringmc_name *name_at(const struct ringmc_fleet *fleet,
                                   const struct ringmc_keeper *keeper)
{
    return ringmc_keeper_name(keeper, fleet->cleaner.server);
}

static void stop(struct ringmc_fleet *fleet)
{
    struct ringmc_cleaner *cleaner = &fleet->cleaner;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        struct ringmc_name *name = name_at(fleet, keeper);
        if (name) {
            name->bookmark.clean_to = 0;
            name->bookmark.handles_loss = false;
        }
    }
    cleaner->server->shared.next_claim = fleet->now + RINGMC_SECOND / 2;
    ringmc_arena_release(&cleaner->errand.memory, &fleet->options->allocator);
    enter(fleet, RINGMC_CLEANER_IDLE);
}

/* The claim */

static struct ringmc_server *find_work(const struct ringmc_fleet *fleet)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        for (size_t i = 0; ringmc_keeper_is_willing(fleet, keeper) && i < keeper->notice.name_count;
             i++) {
            const struct ringmc_name *name = &keeper->notice.names[i];
            struct ringmc_server *server = ringmc_keepers_member(fleet, name->label);
            if (server && ringmc_name_has_record(name) && ringmc_fleet_answers(server) &&
                !server->shared.is_being_checked &&
                keeper->notice_at >= server->shared.next_claim) {
                return server;
            }
        }
    }
    return NULL;
}

/* Not the server itself if there is another, as a flush would take the claim with it. */
static struct ringmc_server *place_of_claim(const struct ringmc_fleet *fleet)
{
    const struct ringmc_keeper *best = NULL;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_own(keeper) && ringmc_keeper_is_willing(fleet, keeper) &&
            keeper->server != fleet->cleaner.server && (!best || keeper->rank < best->rank)) {
            best = keeper;
        }
    }
    return best ? best->server : fleet->cleaner.server;
}

/* With a set, it is one that this client holds already. */
static void claim(struct ringmc_fleet *fleet, enum ringmc_verb verb)
{
    struct ringmc_cleaner *cleaner = &fleet->cleaner;
    ringmc_errand_begin(&cleaner->errand, fleet->group, place_of_claim(fleet));
    cleaner->question = ringmc_errand_claim(&cleaner->errand, verb, cleaner->server->shared.label);
    enter(fleet, RINGMC_CLEANER_CLAIMING);
}

/* Sealing */

static void begin_sealing(struct ringmc_fleet *fleet)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        struct ringmc_name *name = name_at(fleet, keeper);
        if (name) {
            name->bookmark.clean_to = name->end;
        }
    }
    ringmc_fleet_want_news(fleet, fleet->now);
    enter(fleet, RINGMC_CLEANER_SEALING);
}

static bool is_sealed(const struct ringmc_name *name)
{
    return !(name->is_open && name->end == name->bookmark.clean_to) && name->loss != RINGMC_LOSS;
}

static bool lacks_pages(const struct ringmc_fleet *fleet, const struct ringmc_name *name)
{
    const struct ringmc_bookmark *bookmark = &name->bookmark;
    const bool will_flush = fleet->options->flush_on_overflow && name->loss != RINGMC_NO_LOSS;
    return !will_flush && !bookmark->is_starved && name->first < bookmark->clean_to &&
           bookmark->page < bookmark->clean_to &&
           bookmark->page < name->first + RINGMC_MOST_PAGES_READ;
}

bool ringmc_cleaner_wants_pages(const struct ringmc_fleet *fleet,
                                const struct ringmc_keeper *keeper)
{
    const struct ringmc_name *name =
        fleet->cleaner.stage == RINGMC_CLEANER_SEALING ? name_at(fleet, keeper) : NULL;
    return name && is_sealed(name) && lacks_pages(fleet, name);
}

static bool is_ready(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    const struct ringmc_name *name = name_at(fleet, keeper);
    return keeper->notice_at >= fleet->cleaner.since &&
           (!name || (is_sealed(name) && !lacks_pages(fleet, name)));
}

static bool all_are(const struct ringmc_fleet *fleet,
                    bool (*is)(const struct ringmc_fleet *, const struct ringmc_keeper *))
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (ringmc_keeper_is_willing(fleet, keeper) && !is(fleet, keeper)) {
            return false;
        }
    }
    return true;
}

static bool must_flush(const struct ringmc_fleet *fleet)
{
    bool has_loss = false;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = name_at(fleet, keeper);
        has_loss |= name && is_ready(fleet, keeper) &&
                    (name->loss != RINGMC_NO_LOSS || name->bookmark.has_gap);
    }
    return has_loss && fleet->options->flush_on_overflow;
}

/* Fix what this cleaning covers in each record. False if that is nothing. */
static bool take_on(struct ringmc_fleet *fleet)
{
    bool has_work = false;
    fleet->cleaner.flushes = must_flush(fleet);
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        struct ringmc_name *name = name_at(fleet, keeper);
        if (!name) {
            continue;
        }
        struct ringmc_bookmark *bookmark = &name->bookmark;
        const bool is_taken = is_ready(fleet, keeper);
        if (!fleet->cleaner.flushes && bookmark->page < bookmark->clean_to) {
            bookmark->clean_to = bookmark->page;
        }
        bookmark->clean_to = is_taken ? bookmark->clean_to : 0;
        bookmark->handles_loss = is_taken && name->loss != RINGMC_NO_LOSS;
        has_work |= bookmark->clean_to > name->first || bookmark->handles_loss;
    }
    return has_work;
}

/* The work */

static void send_deletes(struct ringmc_fleet *fleet)
{
    struct ringmc_cleaner *cleaner = &fleet->cleaner;
    const struct ringmc_journal *listed = &cleaner->server->shared.listed;
    ringmc_errand_begin(&cleaner->errand, fleet->group, cleaner->server);
    cleaner->deletes = ringmc_errand_take(
        &cleaner->errand, MOST_DELETES_AT_ONCE * sizeof(const struct ringmc_command *));
    cleaner->delete_count = 0;
    ringmc_cluster_lock(fleet->cluster);
    cleaner->deletes_sent_at = listed->clock;
    for (const struct ringmc_record *record = listed->oldest;
         cleaner->deletes && record && record->suspect_since <= cleaner->clean_by &&
         cleaner->delete_count < MOST_DELETES_AT_ONCE;
         record = record->newer) {
        cleaner->deletes[cleaner->delete_count++] =
            ringmc_errand_send(&cleaner->errand, RINGMC_VERB_DELETE, record->bytes, record->length);
    }
    ringmc_cluster_unlock(fleet->cluster);
    enter(fleet, RINGMC_CLEANER_DELETING);
}

/* False if one has failed. */
static bool take_deletes(const struct ringmc_fleet *fleet)
{
    const struct ringmc_cleaner *cleaner = &fleet->cleaner;
    struct ringmc_shared_server *shared = &cleaner->server->shared;
    bool are_done = !cleaner->errand.lacks_memory;
    ringmc_cluster_lock(fleet->cluster);
    /* A late write that was listed since the pause has not been waited for. */
    const uint64_t sent_at =
        shared->late_write_at > cleaner->clean_by ? cleaner->clean_by : cleaner->deletes_sent_at;
    for (size_t i = 0; i < cleaner->delete_count; i++) {
        const struct ringmc_command *delete = cleaner->deletes[i];
        const struct ringmc_key key = {delete->key, delete->key_len, 0};
        are_done &= delete->status >= 0;
        if (delete->status >= 0) {
            ringmc_journal_deleted(&shared->listed, key, sent_at);
        }
    }
    ringmc_cluster_unlock(fleet->cluster);
    return are_done;
}

/* The notice as it is once its pages are gone. Other servers stay named. */
static bool strip(const struct ringmc_fleet *fleet, struct ringmc_errand *errand,
                  struct ringmc_notice *notice)
{
    const uint64_t own = errand->server->shared.label;
    const struct ringmc_notice old = *notice;
    notice->names = ringmc_errand_take(errand, old.name_count * sizeof *old.names);
    notice->name_count = 0;
    for (size_t i = 0; notice->names && i < old.name_count; i++) {
        struct ringmc_name name = old.names[i];
        name.lacks_keys = name.label != own && (name.lacks_keys || name.first < name.end);
        name.loss = name.label != own ? name.loss : RINGMC_NO_LOSS;
        name.first = name.end;
        name.kept = name.end;
        name.is_open = false;
        notice->names[notice->name_count++] = name;
    }
    for (size_t i = 0; i < notice->seat_count; i++) {
        notice->seats[i].since = notice->seats[i].label == own ? fleet->wall : old.seats[i].since;
    }
    return notice->names != NULL;
}

/* If it is a keeper it gets its notice back at once, which would otherwise count as lost. */
static void restore_notice(struct ringmc_fleet *fleet)
{
    struct ringmc_errand *errand = &fleet->cleaner.errand;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        struct ringmc_notice notice = keeper->notice;
        char *text = keeper->server == errand->server && keeper->state == RINGMC_NOTICE_PRESENT &&
                             strip(fleet, errand, &notice)
                         ? ringmc_errand_take(errand, ringmc_notice_room(&notice))
                         : NULL;
        if (text) {
            struct ringmc_command *add =
                ringmc_errand_ask(errand, RINGMC_VERB_ADD, RINGMC_NOTICE_KEY);
            add->value = text;
            add->value_len = (uint32_t)ringmc_notice_print(&notice, text);
        }
    }
}

static void ask_server(struct ringmc_fleet *fleet, enum ringmc_verb verb,
                       enum ringmc_cleaner_stage stage)
{
    struct ringmc_cleaner *cleaner = &fleet->cleaner;
    ringmc_errand_begin(&cleaner->errand, fleet->group, cleaner->server);
    cleaner->question = ringmc_errand_ask(&cleaner->errand, verb, "");
    enter(fleet, stage);
}

static void begin_work(struct ringmc_fleet *fleet)
{
    if (fleet->cleaner.flushes) {
        ask_server(fleet, RINGMC_VERB_FLUSH, RINGMC_CLEANER_FLUSHING);
        restore_notice(fleet);
    } else {
        send_deletes(fleet);
    }
}

static void end_sealing(struct ringmc_fleet *fleet)
{
    struct ringmc_cleaner *cleaner = &fleet->cleaner;
    if (!take_on(fleet)) {
        stop(fleet);
        return;
    }
    ringmc_cluster_lock(fleet->cluster);
    cleaner->clean_by = cleaner->server->shared.listed.clock;
    const bool has_late_writes = cleaner->server->shared.late_write_at != 0;
    ringmc_cluster_unlock(fleet->cluster);
    if (has_late_writes || cleaner->flushes) {
        ask_server(fleet, RINGMC_VERB_PING, RINGMC_CLEANER_PROBING);
    } else {
        begin_work(fleet);
    }
}

/* Trimming */

static bool is_trimmed(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    const struct ringmc_name *name = name_at(fleet, keeper);
    return !name || (name->first >= name->bookmark.clean_to &&
                     !(name->bookmark.handles_loss && name->loss == RINGMC_LOSS_IN_HAND));
}

void ringmc_cleaner_amend(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                          struct ringmc_notice *draft)
{
    const enum ringmc_cleaner_stage stage = fleet->cleaner.stage;
    struct ringmc_name *name = stage != RINGMC_CLEANER_IDLE && name_at(fleet, keeper)
                                   ? ringmc_notice_find(draft, fleet->cleaner.server->shared.label)
                                   : NULL;
    if (name && stage == RINGMC_CLEANER_SEALING) {
        name->is_open &= name->end != name->bookmark.clean_to;
        name->loss = name->loss == RINGMC_LOSS ? RINGMC_LOSS_IN_HAND : name->loss;
    }
    if (name && stage == RINGMC_CLEANER_TRIMMING) {
        name->first = name->first > name->bookmark.clean_to ? name->first : name->bookmark.clean_to;
        if (name->bookmark.handles_loss && name->loss == RINGMC_LOSS_IN_HAND) {
            name->loss = RINGMC_NO_LOSS;
        }
    }
}

static bool has_backlog(const struct ringmc_fleet *fleet)
{
    bool is_long = false;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = name_at(fleet, keeper);
        is_long |= name && name->bookmark.clean_to != 0 && name->end - name->first > 1;
    }
    return is_long;
}

static void end_trimming(struct ringmc_fleet *fleet)
{
    const bool goes_on = has_backlog(fleet);
    /* The flush took a notice with it. */
    ringmc_fleet_want_news(fleet, fleet->cleaner.flushes ? fleet->now : 0);
    stop(fleet);
    if (goes_on) {
        claim(fleet, RINGMC_VERB_SET);
    }
}

static bool has_failed(const struct ringmc_fleet *fleet)
{
    const struct ringmc_cleaner *cleaner = &fleet->cleaner;
    const enum ringmc_cleaner_stage stage = cleaner->stage;
    if (stage == RINGMC_CLEANER_DELETING) {
        return !take_deletes(fleet) || !ringmc_fleet_answers(cleaner->server);
    }
    const bool has_asked = stage == RINGMC_CLEANER_CLAIMING || stage == RINGMC_CLEANER_PROBING ||
                           stage == RINGMC_CLEANER_FLUSHING;
    return (has_asked && cleaner->question->status != RINGMC_OK) || !cleaner->server->listed ||
           !ringmc_fleet_answers(cleaner->server);
}

static void advance(struct ringmc_fleet *fleet)
{
    struct ringmc_cleaner *cleaner = &fleet->cleaner;
    switch (cleaner->stage) {
    case RINGMC_CLEANER_IDLE:
        cleaner->server = find_work(fleet);
        if (cleaner->server) {
            claim(fleet, RINGMC_VERB_ADD);
        }
        break;
    case RINGMC_CLEANER_CLAIMING:
        begin_sealing(fleet);
        break;
    case RINGMC_CLEANER_SEALING:
        if (all_are(fleet, is_ready)) {
            end_sealing(fleet);
        }
        break;
    case RINGMC_CLEANER_PROBING:
        enter(fleet, RINGMC_CLEANER_PAUSING);
        break;
    case RINGMC_CLEANER_PAUSING:
        if (fleet->now - cleaner->since >= fleet->options->timeout / PAUSES_PER_TIMEOUT) {
            begin_work(fleet);
        }
        break;
    case RINGMC_CLEANER_DELETING:
        if (cleaner->delete_count == MOST_DELETES_AT_ONCE) {
            send_deletes(fleet);
        } else {
            enter(fleet, RINGMC_CLEANER_TRIMMING);
        }
        break;
    case RINGMC_CLEANER_FLUSHING:
        enter(fleet, RINGMC_CLEANER_TRIMMING);
        break;
    case RINGMC_CLEANER_TRIMMING:
        if (all_are(fleet, is_trimmed)) {
            end_trimming(fleet);
        }
        break;
    }
}

void ringmc_cleaner_step(struct ringmc_fleet *fleet)
{
    const struct ringmc_cleaner *cleaner = &fleet->cleaner;
    if (cleaner->errand.waiting > 0) {
        return;
    }
    if (cleaner->stage != RINGMC_CLEANER_IDLE && has_failed(fleet)) {
        stop(fleet);
    }
    advance(fleet);
}
