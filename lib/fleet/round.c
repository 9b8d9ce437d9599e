/* One exchange with a keeper: all that this client has to tell it and to ask of it. */
#include "base/memory.h"
#include "fleet/fleet.h"

/* Beginning */

static bool copy_notice(struct ringmc_keeper *keeper, size_t more_names,
                        struct ringmc_notice *draft)
{
    *draft = keeper->notice;
    const size_t wanted = draft->name_count + more_names;
    draft->names = ringmc_errand_take(&keeper->errand,
                                      (wanted < RINGMC_MOST_NAMES ? wanted : RINGMC_MOST_NAMES) *
                                          sizeof *draft->names);
    if (draft->names && draft->name_count > 0) {
        memcpy(draft->names, keeper->notice.names, draft->name_count * sizeof *draft->names);
    }
    return draft->names != NULL;
}

static struct iovec print(struct ringmc_keeper *keeper, const struct ringmc_notice *notice)
{
    char *text = ringmc_errand_take(&keeper->errand, ringmc_notice_room(notice));
    return (struct iovec){text, text ? ringmc_notice_print(notice, text) : 0};
}

static void send_if_changed(struct ringmc_keeper *keeper, const struct ringmc_notice *draft)
{
    const struct iovec old = print(keeper, &keeper->notice);
    const struct iovec new = print(keeper, draft);
    if (!old.iov_base || !new.iov_base ||
        (old.iov_len == new.iov_len &&memcmp(old.iov_base, new.iov_base, new.iov_len) == 0)) {
        return;
    }
    struct ringmc_command *change = ringmc_errand_ask(
        &keeper->errand, keeper->has_item ? RINGMC_VERB_CAS : RINGMC_VERB_ADD, RINGMC_NOTICE_KEY);
    change->value = new.iov_base;
    change->value_len = (uint32_t) new.iov_len;
    change->number = keeper->cas;
    keeper->change = change;
}

static void tell(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    const bool has_letters = fleet->cluster->shared.has_letters && ringmc_keeper_is_own(keeper);
    size_t more_names = fleet->view->out_count + (has_letters ? RINGMC_MOST_PARCELS : 0);
    for (const struct ringmc_keeper *other = fleet->keepers; other; other = other->next) {
        more_names += other->notice.name_count;
    }
    struct ringmc_notice draft;
    if (!copy_notice(keeper, more_names, &draft)) {
        return;
    }
    ringmc_founding_amend(fleet, keeper, &draft);
    ringmc_cleaner_amend(fleet, keeper, &draft);
    ringmc_names_amend(fleet, keeper, &draft);
    if (has_letters) {
        ringmc_posting_pack(fleet, keeper, &draft);
    }
    send_if_changed(keeper, &draft);
    ringmc_posting_send(keeper);
}

static void delete_litter(struct ringmc_keeper *keeper)
{
    struct ringmc_name *litter = &keeper->litter;
    for (; litter->first < litter->end; litter->first++) {
        (void)ringmc_errand_ask(&keeper->errand, RINGMC_VERB_DELETE,
                                ringmc_page_key(litter, litter->first).text);
    }
}

void ringmc_round_begin_if_needed(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    struct ringmc_errand *errand = &keeper->errand;
    const bool may_tell = fleet->now >= keeper->rests_until;
    const bool has_letters =
        may_tell && fleet->cluster->shared.has_letters && ringmc_keeper_is_own(keeper);
    const bool is_due = (fleet->now >= ringmc_polling_due(fleet, keeper) &&
                         !(fleet->is_checking && keeper->notice_at >= fleet->woke_at)) ||
                        (keeper->state == RINGMC_NOTICE_UNKNOWN && has_letters) ||
                        ringmc_cleaner_wants_pages(fleet, keeper);
    ringmc_errand_begin(errand, fleet->group, keeper->server);
    keeper->change = NULL;
    keeper->parcels = NULL;
    keeper->pages = NULL;
    delete_litter(keeper);
    if (may_tell && ringmc_founding_allows(fleet, keeper)) {
        tell(fleet, keeper);
    }
    if (is_due) {
        ringmc_reading_ask(fleet, keeper);
    }
    if (is_due || errand->waiting > 0 || keeper->parcels) {
        keeper->look = ringmc_errand_ask(errand, RINGMC_VERB_GETS, RINGMC_NOTICE_KEY);
        keeper->is_in_round = true;
        keeper->reads_pages = is_due && !fleet->is_checking;
        keeper->sent_at = fleet->now;
        keeper->waited = 0;
    }
}

/* Ending */

static void carry_over(struct ringmc_keeper *keeper, const struct ringmc_notice *notice)
{
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        const struct ringmc_name *old = &keeper->notice.names[i];
        struct ringmc_name *name = ringmc_notice_find(notice, old->label);
        name = name && name->record == old->record ? name : NULL;
        if (name) {
            name->bookmark = old->bookmark;
        }
        const uint32_t end = name ? name->kept : old->end;
        if (keeper->change && keeper->change->status == RINGMC_OK && old->kept < end &&
            end <= old->end) {
            keeper->litter = *old;
            keeper->litter.first = old->kept;
            keeper->litter.end = end;
        }
    }
}

/* False if out of memory. */
static bool take_notice(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    const struct ringmc_command *look = keeper->look;
    const struct ringmc_item item =
        look->status == RINGMC_OK ? look->item : (struct ringmc_item){.value = ""};
    struct ringmc_notice notice = {
        .names = ringmc_allocate(&fleet->options->allocator,
                                 ringmc_notice_count_lines(item.value, item.length) + 1,
                                 sizeof *notice.names)};
    if (!notice.names) {
        return false;
    }
    const bool is_present = ringmc_notice_parse(&notice, item.value, item.length);
    if (!is_present && keeper->state == RINGMC_NOTICE_PRESENT) {
        ringmc_founding_note_gone(fleet, keeper);
    }
    carry_over(keeper, &notice);
    const int64_t seated = ringmc_notice_seat_time(&notice, keeper->server->shared.label);
    const bool is_same =
        seated == ringmc_notice_seat_time(&keeper->notice, keeper->server->shared.label);
    const int64_t intact_since = is_same ? keeper->intact_since : fleet->now;
    ringmc_keeper_forget(fleet, keeper);
    keeper->notice = notice;
    keeper->intact_since = seated != 0 ? intact_since : 0;
    keeper->state = is_present ? RINGMC_NOTICE_PRESENT : RINGMC_NOTICE_MISSING;
    keeper->has_item = look->status == RINGMC_OK;
    keeper->cas = item.cas;
    return true;
}

static void rest(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    keeper->rests_until = fleet->now + fleet->options->journal_interval;
}

/* What is this side's own trouble is tried again, and calls wait for that. */
static void fail(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper,
                 ringmc_status status)
{
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        keeper->notice.names[i].bookmark.asked_to = 0;
    }
    keeper->was_interrupted = true;
    if (status == RINGMC_EAGAIN || status == RINGMC_ECANCELED || status == RINGMC_ENOMEM ||
        status == RINGMC_ESYSTEM) {
        keeper->next_round = status == RINGMC_EAGAIN ? 0 : fleet->now + RINGMC_MS;
        return;
    }
    ringmc_keeper_forget(fleet, keeper);
    keeper->has_failed = true;
    keeper->notice_at = keeper->sent_at;
    keeper->read_at = keeper->sent_at;
    rest(fleet, keeper);
}

void ringmc_round_end(struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    const int64_t last_notice_at = keeper->state != RINGMC_NOTICE_UNKNOWN ? keeper->notice_at : 0;
    keeper->is_in_round = false;
    fleet->has_news = true;
    if (keeper->look->status < 0 || !take_notice(fleet, keeper)) {
        fail(fleet, keeper, keeper->look->status < 0 ? keeper->look->status : RINGMC_ENOMEM);
        return;
    }
    /* If it was restarted, the third keeper may be the only one to have a record. */
    if (keeper->was_interrupted) {
        ringmc_fleet_want_news(fleet, keeper->sent_at);
    }
    if (keeper->has_failed) {
        keeper->rests_until = 0;
    }
    keeper->has_failed = false;
    keeper->was_interrupted = false;
    keeper->notice_at = keeper->sent_at;
    if (fleet->first_answer == 0 && keeper->sent_at >= fleet->woke_at) {
        fleet->first_answer = ringmc_later(keeper->waited, 1);
    }
    if (ringmc_reading_take(fleet, keeper)) {
        keeper->read_at = keeper->sent_at;
    } else if (keeper->reads_pages) {
        keeper->read_at = ringmc_later(keeper->read_at, last_notice_at);
    }
    if (keeper->has_item && keeper->cas == 0 && !fleet->has_told_of_cas) {
        fleet->has_told_of_cas = true;
        ringmc_cluster_tell(fleet->cluster, RINGMC_EVENT_JOURNAL_OVERFLOW, keeper->server,
                            "it cannot keep the shared journal, as it has no CAS values (-C)");
    }
    if (!ringmc_posting_confirm(fleet, keeper) || (keeper->change && keeper->change->status < 0) ||
        (keeper->change && keeper->has_item && keeper->cas == 0)) {
        rest(fleet, keeper);
    }
}
