#include "fleet/fleet.h"

#include "base/hash.h"
#include "base/memory.h"

/* A longer time between two steps was a pause of this process, or nobody was waiting. */
#define LONGEST_STEP (5 * RINGMC_MS)

enum {
    /* A process that makes one call would leave all work to others, so that call stays for it. */
    STAYS_PER_TIMEOUT = 5,
    STAYS_PER_DEADLINE = 10
};

static void begin_step(struct ringmc_fleet *fleet, struct ringmc_conn_group *group,
                       const struct ringmc_view *view)
{
    const int64_t now = ringmc_later(group->desk.now, fleet->now + 1);
    fleet->cluster = group->desk.wiring->cluster;
    fleet->options = group->desk.options;
    fleet->group = group;
    fleet->view = view;
    fleet->since_last_step = ringmc_earlier(now - fleet->now, LONGEST_STEP);
    fleet->wall = ringmc_wall_clock();
    fleet->has_news = fleet->layout != view->layout;
    if (fleet->chance == 0) {
        fleet->chance = ringmc_mix((uint64_t)fleet->wall) + (uint64_t)now;
    }
    const bool has_slept =
        fleet->now == 0 || now - fleet->now > 2 * fleet->options->journal_interval;
    if (has_slept && now >= fleet->cluster->shared.trusted_until) {
        fleet->woke_at = now;
        fleet->first_answer = 0;
        fleet->stayed = 0;
    }
    fleet->now = now;
    ringmc_fleet_want_news(fleet, ringmc_earlier(fleet->cluster->shared.wanted_as_of, now));
}

static void end_rounds(struct ringmc_fleet *fleet)
{
    for (struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        keeper->waited += fleet->since_last_step;
        if (keeper->is_in_round && keeper->errand.waiting == 0) {
            ringmc_round_end(fleet, keeper);
        }
    }
}

/* Returns when the next is due. `*is_at_work` if one is under way that should end soon. */
static int64_t begin_rounds(struct ringmc_fleet *fleet, bool *is_at_work)
{
    int64_t next = RINGMC_NEVER;
    for (struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        if (!keeper->is_in_round && ringmc_keeper_is_asked(keeper)) {
            if (fleet->now >= keeper->next_round) {
                ringmc_round_begin_if_needed(fleet, keeper);
            }
            next = ringmc_earlier(
                next, ringmc_later(ringmc_polling_due(fleet, keeper), keeper->next_round));
        }
        if (keeper->is_in_round) {
            next = ringmc_earlier(next, fleet->now + RINGMC_MS);
            *is_at_work |= !ringmc_keeper_is_late(fleet, keeper);
        }
    }
    return next;
}

static bool stays(struct ringmc_fleet *fleet)
{
    fleet->stayed += fleet->since_last_step;
    return fleet->stayed < ringmc_earlier(fleet->options->timeout / STAYS_PER_TIMEOUT,
                                          fleet->options->deadline / STAYS_PER_DEADLINE);
}

static void admit_calls(struct ringmc_fleet *fleet, int64_t trusted_until)
{
    struct ringmc_cluster *cluster = fleet->cluster;
    ringmc_cluster_lock(cluster);
    if (cluster->view->layout == fleet->layout && trusted_until > cluster->shared.trusted_until) {
        cluster->shared.trusted_until = trusted_until;
        fleet->woke_at = trusted_until > fleet->woke_at ? 0 : fleet->woke_at;
    }
    ringmc_cluster_unlock(cluster);
}

int64_t ringmc_fleet_step(struct ringmc_fleet *fleet, struct ringmc_conn_group *group,
                          const struct ringmc_view *view)
{
    begin_step(fleet, group, view);
    ringmc_keepers_choose(fleet);
    if (!fleet->has_all_keepers) {
        return fleet->now + RINGMC_MS;
    }
    end_rounds(fleet);
    ringmc_keepers_choose(fleet);
    fleet->is_checking = ringmc_hearsay_check(fleet);
    const bool is_in_doubt = ringmc_founding_step(fleet);
    const bool are_names_told = ringmc_names_publish(fleet);
    const int64_t trusted_until = ringmc_polling_assess(fleet);
    const bool is_known =
        !is_in_doubt && !fleet->is_checking && are_names_told && fleet->has_all_keepers;
    fleet->known_as_of = is_known ? fleet->known_as_of : 0;
    const bool has_letters = ringmc_posting_settle(fleet);
    ringmc_reading_review(fleet);
    fleet->cluster->shared.known_as_of = fleet->known_as_of;
    if (is_known) {
        ringmc_cleaner_step(fleet);
        ringmc_recall_step(fleet);
    }
    const bool is_cleaning =
        fleet->cleaner.stage != RINGMC_CLEANER_IDLE || fleet->recall.stage != RINGMC_RECALL_IDLE;
    bool is_at_work = is_cleaning;
    const int64_t next = begin_rounds(fleet, &is_at_work);
    if (is_known && !(fleet->woke_at != 0 && is_at_work && stays(fleet))) {
        admit_calls(fleet, trusted_until);
    }
    fleet->cluster->shared.has_work = is_at_work || has_letters;
    if (is_cleaning || has_letters || !is_known ||
        fleet->known_as_of < fleet->cluster->shared.wanted_as_of) {
        return fleet->now + RINGMC_MS;
    }
    return ringmc_earlier(next, fleet->now + fleet->options->journal_interval);
}

void ringmc_fleet_release(struct ringmc_fleet *fleet)
{
    if (!fleet->options) {
        return;
    }
    while (fleet->keepers) {
        struct ringmc_keeper *keeper = fleet->keepers;
        fleet->keepers = keeper->next;
        ringmc_keeper_free(fleet, keeper);
    }
    ringmc_arena_release(&fleet->cleaner.errand.memory, &fleet->options->allocator);
    ringmc_arena_release(&fleet->recall.errand.memory, &fleet->options->allocator);
    ringmc_release(&fleet->options->allocator, fleet->ranked);
    ringmc_layout_release(fleet->layout);
    *fleet = (struct ringmc_fleet){0};
}
