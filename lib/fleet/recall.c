/*
 * An outage leaves copies on stand-ins, and a new list could make such a server the key's home. So
 * a server stays named, and writers go on deleting those copies, until they are known to be gone.
 *
 * Its cleaned pages are kept for that. Once nobody keeps away from it, one client at a time takes a
 * few of them and deletes their keys on the stand-ins. If the pages were too many to keep, or were
 * evicted, the name stays until the copies have expired.
 */
#include "fleet/fleet.h"

/* For copies whose lifetime has no cap. */
#define LONGEST_STAY (24 * 3600 * RINGMC_SECOND)

static int64_t guest_lifetime(const struct ringmc_fleet *fleet)
{
    return fleet->options->failover_ttl > 0 ? fleet->options->failover_ttl : LONGEST_STAY;
}

static bool is_under_way(const struct ringmc_recall *recall, const struct ringmc_keeper *keeper,
                         const struct ringmc_name *name)
{
    return recall->stage != RINGMC_RECALL_IDLE && keeper->server == recall->keeper &&
           name->record == recall->name.record && name->kept == recall->name.kept;
}

void ringmc_recall_amend(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                         struct ringmc_name *name)
{
    const struct ringmc_recall *recall = &fleet->recall;
    const bool has_guests = name->until != 0 && fleet->options->failover != RINGMC_FAILOVER_OFF &&
                            fleet->wall < name->until + guest_lifetime(fleet);
    const bool is_done = recall->stage == RINGMC_RECALL_DONE && is_under_way(recall, keeper, name);
    const bool are_too_many = name->first - name->kept > RINGMC_MOST_PAGES_READ;
    if (has_guests && (are_too_many || (is_done && recall->has_gap))) {
        name->guests_until = name->until + guest_lifetime(fleet);
    }
    if (!has_guests || are_too_many) {
        name->kept = name->first;
    } else if (is_done) {
        name->kept = recall->end;
    }
}

static void stop(struct ringmc_fleet *fleet, bool tries_later)
{
    struct ringmc_recall *recall = &fleet->recall;
    recall->next_try = tries_later ? fleet->now + RINGMC_SECOND / 2 : 0;
    ringmc_arena_release(&recall->errand.memory, &fleet->options->allocator);
    recall->stage = RINGMC_RECALL_IDLE;
}

/* Only then does the view tell where its keys' stand-ins are. */
static bool is_back(const struct ringmc_view *view, uint64_t label)
{
    const struct ringmc_placement *current = &view->layout->current;
    for (size_t node = 0; node < current->count; node++) {
        if (current->servers[node]->shared.label == label) {
            return view->named[node] && !view->out[node];
        }
    }
    return false;
}

static void claim_work(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    struct ringmc_recall *recall = &fleet->recall;
    for (size_t i = 0; i < keeper->notice.name_count; i++) {
        const struct ringmc_name *name = &keeper->notice.names[i];
        if (name->kept < name->first && name->until < fleet->wall &&
            is_back(fleet->view, name->label)) {
            recall->keeper = keeper->server;
            recall->name = *name;
            ringmc_errand_begin(&recall->errand, fleet->group, keeper->server);
            recall->claim =
                ringmc_errand_claim(&recall->errand, RINGMC_VERB_ADD, name->record + name->kept);
            recall->stage = RINGMC_RECALL_CLAIMING;
            return;
        }
    }
}

static void read_pages(struct ringmc_fleet *fleet)
{
    struct ringmc_recall *recall = &fleet->recall;
    const struct ringmc_name *name = &recall->name;
    ringmc_errand_begin(&recall->errand, fleet->group, recall->keeper);
    for (recall->end = name->kept;
         recall->end < name->first && recall->end - name->kept < RINGMC_PAGES_RECALLED_AT_ONCE;
         recall->end++) {
        recall->pages[recall->end - name->kept] = ringmc_errand_ask(
            &recall->errand, RINGMC_VERB_GET, ringmc_page_key(name, recall->end).text);
    }
    recall->stage = RINGMC_RECALL_READING;
}

/* A stand-in that is out gets the key on its own record instead. */
static void delete_on_stand_ins(struct ringmc_fleet *fleet, struct ringmc_key key)
{
    struct ringmc_recall *recall = &fleet->recall;
    struct ringmc_route stand_ins;
    ringmc_view_others_stand_ins(fleet->view, key.hash, &stand_ins);
    for (size_t i = 0; i < stand_ins.count; i++) {
        if (fleet->view->out[stand_ins.nodes[i]]) {
            ringmc_cluster_lock(fleet->cluster);
            ringmc_sharing_post(fleet->cluster, stand_ins.servers[i], RINGMC_NEWS_CHANGE, key);
            recall->ticket = ringmc_sharing_last_ticket(fleet->cluster);
            ringmc_cluster_unlock(fleet->cluster);
        } else {
            recall->errand.server = stand_ins.servers[i];
            (void)ringmc_errand_send(&recall->errand, RINGMC_VERB_DELETE, key.bytes, key.length);
        }
    }
}

/* On the same errand, which holds the pages. */
static void send_deletes(struct ringmc_fleet *fleet)
{
    struct ringmc_recall *recall = &fleet->recall;
    recall->has_gap = false;
    recall->ticket = 0;
    for (uint32_t i = 0; i < recall->end - recall->name.kept; i++) {
        const struct ringmc_command *get = recall->pages[i];
        bool is_whole = get->status == RINGMC_OK;
        for (uint32_t offset = 0; is_whole && offset < get->item.length;) {
            struct ringmc_key key;
            is_whole = ringmc_page_take(get->item.value, get->item.length, &offset, &key);
            if (is_whole && key.length > 0) {
                delete_on_stand_ins(fleet, key);
            }
        }
        recall->has_gap |= !is_whole;
    }
    recall->stage = RINGMC_RECALL_DELETING;
}

/* Whether the keeper's notice still waits for this recall. */
static bool is_awaited(const struct ringmc_fleet *fleet)
{
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name =
            ringmc_notice_find(&keeper->notice, fleet->recall.name.label);
        if (name && ringmc_keeper_is_willing(fleet, keeper) &&
            is_under_way(&fleet->recall, keeper, name)) {
            return true;
        }
    }
    return false;
}

static bool has_failed(const struct ringmc_fleet *fleet)
{
    const struct ringmc_recall *recall = &fleet->recall;
    return recall->errand.has_failure || recall->errand.lacks_memory ||
           !is_back(fleet->view, recall->name.label) ||
           (recall->stage == RINGMC_RECALL_CLAIMING && recall->claim->status != RINGMC_OK);
}

void ringmc_recall_step(struct ringmc_fleet *fleet)
{
    struct ringmc_recall *recall = &fleet->recall;
    if (recall->errand.waiting > 0) {
        return;
    }
    if (recall->stage != RINGMC_RECALL_IDLE && (!is_awaited(fleet) || has_failed(fleet))) {
        stop(fleet, recall->stage != RINGMC_RECALL_DONE);
    }
    if (recall->stage == RINGMC_RECALL_CLAIMING) {
        read_pages(fleet);
    } else if (recall->stage == RINGMC_RECALL_READING) {
        send_deletes(fleet);
    } else if (recall->stage == RINGMC_RECALL_DELETING &&
               fleet->cluster->shared.recorded >= recall->ticket) {
        recall->stage = RINGMC_RECALL_DONE;
    }
    for (const struct ringmc_keeper *keeper = fleet->keepers;
         keeper && recall->stage == RINGMC_RECALL_IDLE; keeper = keeper->next) {
        if (ringmc_keeper_is_willing(fleet, keeper) && keeper->notice_at >= recall->next_try) {
            claim_work(fleet, keeper);
        }
    }
}
