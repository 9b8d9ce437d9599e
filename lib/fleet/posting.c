/* Each keeper gets the whole outbox, in order, with a parcel for each server in a round. */
#include "base/hash.h"
#include "fleet/fleet.h"

enum {
    MOST_BYTES_IN_A_ROUND = 48 * 1024, /* of the outbox */
    /* An append does not tell a page's size, so each byte ends the page with this chance. */
    MEAN_PAGE_SIZE = 32 * 1024,
    MOST_PAGES = 2048,
    MOST_PAGES_IF_UNLISTED = 16
};

struct ringmc_parcel {
    struct ringmc_parcel *next;
    struct ringmc_server *server;
    char *bytes;
    size_t length;
    bool tells_loss;
    bool has_no_name;
    struct ringmc_name name; /* as it is if the keys arrive */
    const struct ringmc_command *append;
};

/* Packing */

static struct ringmc_letter letter_at(const char *bytes)
{
    struct ringmc_letter letter;
    memcpy(&letter, bytes, sizeof letter);
    return letter;
}

static struct ringmc_parcel *parcel_for(struct ringmc_keeper *keeper, struct ringmc_server *server)
{
    struct ringmc_parcel **link = &keeper->parcels;
    while (*link && (*link)->server != server) {
        link = &(*link)->next;
    }
    if (!*link && (*link = ringmc_errand_take(&keeper->errand, sizeof **link))) {
        (*link)->server = server;
    }
    return *link;
}

/* Returns where the letters end that fit into a round. */
static const char *measure(struct ringmc_keeper *keeper, const char *start, const char *end)
{
    const char *next = start;
    for (size_t parcels = 0;
         next < end && next - start < MOST_BYTES_IN_A_ROUND && parcels < RINGMC_MOST_PARCELS;) {
        const struct ringmc_letter letter = letter_at(next);
        struct ringmc_parcel *parcel = parcel_for(keeper, letter.server);
        if (!parcel) {
            return start;
        }
        parcels += parcel->length == 0;
        parcel->length += 2U * RINGMC_PAGE_OVERHEAD + letter.key_len;
        next += sizeof letter + letter.key_len;
    }
    for (struct ringmc_parcel *parcel = keeper->parcels; parcel; parcel = parcel->next) {
        parcel->bytes = ringmc_errand_take(&keeper->errand, parcel->length);
        parcel->length = 0;
    }
    return keeper->errand.lacks_memory ? start : next;
}

static void fill(struct ringmc_keeper *keeper, const char *next, const char *end)
{
    while (next < end) {
        const struct ringmc_letter letter = letter_at(next);
        struct ringmc_parcel *parcel = parcel_for(keeper, letter.server);
        parcel->tells_loss |= letter.news == RINGMC_NEWS_LOSS;
        char *out = parcel->bytes + parcel->length;
        if (letter.news == RINGMC_NEWS_LATE_WRITE) {
            out = ringmc_page_put(out, (struct ringmc_key){.bytes = ""});
        }
        if (letter.key_len > 0) {
            out = ringmc_page_put(
                out, (struct ringmc_key){next + sizeof letter, letter.key_len, letter.hash});
        }
        parcel->length = (size_t)(out - parcel->bytes);
        next += sizeof letter + letter.key_len;
    }
}

static void take_letters(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    const struct ringmc_shared *shared = &fleet->cluster->shared;
    ringmc_cluster_lock(fleet->cluster);
    keeper->posted = keeper->posted > shared->outbox_start ? keeper->posted : shared->outbox_start;
    keeper->posts_to = keeper->posted;
    if (keeper->posted < ringmc_sharing_last_ticket(fleet->cluster)) {
        const char *start = shared->outbox.bytes + (keeper->posted - shared->outbox_start);
        const char *end = measure(keeper, start, shared->outbox.bytes + shared->outbox.length);
        fill(keeper, start, end);
        keeper->posts_to += (uint64_t)(end - start);
    }
    ringmc_cluster_unlock(fleet->cluster);
}

static bool is_full(const struct ringmc_name *name, const struct ringmc_server *server)
{
    /* Once it is in a cleaner's hands it is about to be shorter. */
    return name->end - name->first >= (server->listed ? MOST_PAGES : MOST_PAGES_IF_UNLISTED) *
                                          (name->loss == RINGMC_LOSS_IN_HAND ? 2U : 1U);
}

static void address(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper,
                    struct ringmc_parcel *parcel, struct ringmc_name *name)
{
    if (is_full(name, parcel->server)) {
        parcel->tells_loss = true;
        parcel->length = 0;
    }
    name->loss = parcel->tells_loss ? RINGMC_LOSS : name->loss;
    fleet->chance = ringmc_mix(fleet->chance + (uint64_t)fleet->now);
    if (parcel->length > 0 && (!name->is_open || keeper->must_turn_page ||
                               fleet->chance % MEAN_PAGE_SIZE < parcel->length)) {
        name->is_open = true;
        (void)ringmc_errand_ask(&keeper->errand, RINGMC_VERB_ADD,
                                ringmc_page_key(name, name->end++).text);
    }
    parcel->name = *name;
}

void ringmc_posting_pack(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper,
                         struct ringmc_notice *draft)
{
    take_letters(fleet, keeper);
    keeper->parcels = keeper->errand.lacks_memory ? NULL : keeper->parcels;
    for (struct ringmc_parcel *parcel = keeper->parcels; parcel; parcel = parcel->next) {
        struct ringmc_name *name = ringmc_names_add(fleet, draft, parcel->server->shared.label);
        parcel->has_no_name = !name;
        if (name) {
            address(fleet, keeper, parcel, name);
        } else {
            ringmc_fleet_report_loss(fleet, parcel->server, "the shared journal's notice is full");
        }
    }
}

void ringmc_posting_send(struct ringmc_keeper *keeper)
{
    for (struct ringmc_parcel *parcel = keeper->parcels; parcel; parcel = parcel->next) {
        if (parcel->length > 0 && !parcel->has_no_name) {
            struct ringmc_command *append =
                ringmc_errand_ask(&keeper->errand, RINGMC_VERB_APPEND,
                                  ringmc_page_key(&parcel->name, parcel->name.end - 1).text);
            append->value = parcel->bytes;
            append->value_len = (uint32_t)parcel->length;
            parcel->append = append;
        }
    }
}

/* Confirming */

static bool is_still_open(const struct ringmc_parcel *parcel, const struct ringmc_name *name)
{
    return name->record == parcel->name.record && name->end == parcel->name.end && name->is_open;
}

static bool has_arrived(const struct ringmc_parcel *parcel, const struct ringmc_name *name,
                        bool was_changed)
{
    if (!name) {
        return parcel->has_no_name;
    }
    return (!parcel->tells_loss || was_changed || name->loss == RINGMC_LOSS) &&
           (!parcel->append ||
            (parcel->append->status == RINGMC_OK && is_still_open(parcel, name)));
}

bool ringmc_posting_confirm(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    const bool was_changed = keeper->change && keeper->change->status == RINGMC_OK;
    bool have_arrived = keeper->parcels != NULL;
    bool was_refused = false;
    int64_t named_since = 0;
    keeper->must_turn_page = false;
    for (const struct ringmc_parcel *parcel = keeper->parcels; parcel; parcel = parcel->next) {
        const struct ringmc_name *name = ringmc_notice_find(&keeper->notice, parcel->name.label);
        const ringmc_status status = parcel->append ? parcel->append->status : RINGMC_OK;
        have_arrived &= has_arrived(parcel, name, was_changed);
        was_refused |= status < 0;
        /* It is full, or it was evicted, which its readers will see. */
        keeper->must_turn_page |=
            name && status == RINGMC_NOT_STORED && is_still_open(parcel, name);
        named_since =
            ringmc_later(named_since, name && name->since != 0 ? name->since : fleet->wall);
    }
    if (have_arrived) {
        keeper->posted = keeper->posts_to > keeper->posted ? keeper->posts_to : keeper->posted;
        keeper->saved = keeper->posts_to;
        keeper->lone_wait_end = ringmc_later(
            keeper->lone_wait_end, fleet->now + ringmc_earlier(named_since - fleet->wall, 0) +
                                       ringmc_polling_third_lag(fleet->options));
    }
    return !was_refused;
}

/* Settling */

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/*
 * A keeper that this client has ejected may be back long before its next probe. So when two are
 * out, letters wait a moment while those are tried. With the lock.
 */
static bool retries_keepers(const struct ringmc_fleet *fleet)
{
    size_t out = 0;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        out += ringmc_keeper_is_own(keeper) && !ringmc_keeper_is_asked(keeper);
    }
    bool is_awaited = false;
    for (struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        struct ringmc_recovery *recovery = &keeper->server->recovery;
        if (!ringmc_keeper_is_own(keeper) || ringmc_keeper_is_asked(keeper)) {
            continue;
        }
        const int64_t tried_at = ringmc_later(recovery->failed_at, keeper->retried_at);
        if (out >= 2 && !recovery->asking &&
            fleet->now - tried_at > fleet->options->journal_interval / 2) {
            recovery->is_hurried = true;
            keeper->retried_at = fleet->now;
            keeper->waited = 0;
        }
        is_awaited |= (recovery->is_hurried || recovery->asking) &&
                      recovery->failed_at < keeper->retried_at &&
                      keeper->waited < ringmc_fleet_patience(fleet);
    }
    return is_awaited;
}

struct progress {
    size_t takers;   /* keepers that are taking letters */
    uint64_t at_all; /* of those */
    uint64_t at_punctual;
    uint64_t at_one; /* of any keeper */
    uint64_t at_two;
    uint64_t at_first_two; /* either of them */
    int64_t lone_wait_end;
};

static struct progress survey(const struct ringmc_fleet *fleet, uint64_t last_ticket)
{
    struct progress progress = {.at_all = last_ticket, .at_punctual = last_ticket};
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (!ringmc_keeper_is_own(keeper)) {
            continue;
        }
        progress.at_two = larger(progress.at_two, smaller(progress.at_one, keeper->saved));
        progress.at_one = larger(progress.at_one, keeper->saved);
        if (keeper->rank < RINGMC_KEEPERS - 1) {
            progress.at_first_two = larger(progress.at_first_two, keeper->saved);
        } else {
            progress.lone_wait_end = keeper->lone_wait_end;
        }
        if (ringmc_keeper_is_asked(keeper) && fleet->now >= keeper->rests_until) {
            progress.takers++;
            progress.at_all = smaller(progress.at_all, keeper->posted);
            progress.at_punctual = ringmc_keeper_is_late(fleet, keeper)
                                       ? progress.at_punctual
                                       : smaller(progress.at_punctual, keeper->posted);
        }
    }
    return progress;
}

static void drop_letters(struct ringmc_fleet *fleet, uint64_t ticket)
{
    struct ringmc_shared *shared = &fleet->cluster->shared;
    const size_t count = (size_t)(larger(ticket, shared->outbox_start) - shared->outbox_start);
    if (count > 0 && count >= shared->outbox.length / 2) {
        shared->outbox.length -= count;
        shared->outbox_start += count;
        memmove(shared->outbox.bytes, shared->outbox.bytes + count, shared->outbox.length);
    }
    if (shared->outbox.length == 0 && shared->outbox.capacity > MOST_BYTES_IN_A_ROUND) {
        ringmc_buffer_release(&shared->outbox, &fleet->options->allocator);
    }
}

static void post_owed_losses(const struct ringmc_fleet *fleet)
{
    for (size_t i = 0; i < fleet->layout->member_count; i++) {
        struct ringmc_server *server = fleet->ranked[i];
        if (server->shared.owes_loss) {
            server->shared.owes_loss = false;
            ringmc_sharing_post(fleet->cluster, server, RINGMC_NEWS_LOSS, (struct ringmc_key){0});
        }
    }
}

bool ringmc_posting_settle(struct ringmc_fleet *fleet)
{
    struct ringmc_shared *shared = &fleet->cluster->shared;
    ringmc_cluster_lock(fleet->cluster);
    const uint64_t last = ringmc_sharing_last_ticket(fleet->cluster);
    if (shared->recorded < last && retries_keepers(fleet)) {
        ringmc_cluster_unlock(fleet->cluster);
        return true;
    }
    const struct progress progress = survey(fleet, last);
    /* With no keeper the letters are kept for later, but no call waits for that. */
    uint64_t recorded = larger(progress.at_all, smaller(progress.at_punctual, progress.at_two));
    if (progress.takers > 0 && fleet->now < progress.lone_wait_end) {
        recorded = smaller(recorded, progress.at_first_two);
    }
    const bool is_unheard = progress.takers == 0 && progress.at_one < last &&
                            (fleet->is_unheard || shared->recorded < last);
    shared->recorded = larger(shared->recorded, recorded);
    drop_letters(fleet, smaller(progress.at_all, progress.at_one));
    if (shared->outbox.length == 0) {
        post_owed_losses(fleet);
    }
    const bool is_waiting = shared->recorded < ringmc_sharing_last_ticket(fleet->cluster);
    shared->has_letters = shared->outbox.length > 0;
    ringmc_cluster_unlock(fleet->cluster);
    if (is_unheard && !fleet->is_unheard) {
        ringmc_cluster_tell(fleet->cluster, RINGMC_EVENT_JOURNAL_OVERFLOW, NULL,
                            "no keeper takes the shared journal, so only this client knows of its "
                            "changes for now");
    }
    fleet->is_unheard = is_unheard;
    return is_waiting;
}
