/* The keepers are the servers with the lowest labels, so a new list keeps most of them. */
#include "base/memory.h"
#include "fleet/fleet.h"

#include <stdlib.h>

enum {
    MOST_SURVEYED = 32,
    PATIENCE_PER_TIMEOUT = 10,
    PATIENCE_PER_DEADLINE = 4,
    PATIENCE_IN_ANSWERS = 8 /* a look-up, a handshake and a login may come first */
};

static int compare_labels(const void *a, const void *b)
{
    const struct ringmc_server *first = *(struct ringmc_server *const *)a;
    const struct ringmc_server *second = *(struct ringmc_server *const *)b;
    if (first->shared.label != second->shared.label) {
        return first->shared.label < second->shared.label ? -1 : 1;
    }
    /* The previous list may have the same label at another address. */
    return (int)second->is_current - (int)first->is_current;
}

static bool rank_members(struct ringmc_fleet *fleet)
{
    struct ringmc_layout *layout = fleet->view->layout;
    const size_t size = sizeof(struct ringmc_server *);
    struct ringmc_server **ranked =
        ringmc_allocate(&fleet->options->allocator, layout->member_count + 1, size);
    if (!ranked) {
        return false;
    }
    memcpy(ranked, layout->members, layout->member_count * size);
    qsort(ranked, layout->member_count, size, compare_labels);
    ringmc_release(&fleet->options->allocator, fleet->ranked);
    ringmc_layout_release(fleet->layout);
    layout->references++;
    fleet->layout = layout;
    fleet->ranked = ranked;
    fleet->has_surveyed = false;
    return true;
}

struct ringmc_server *ringmc_keepers_member(const struct ringmc_fleet *fleet, uint64_t label)
{
    size_t low = 0;
    for (size_t high = fleet->layout->member_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (fleet->ranked[middle]->shared.label < label) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    const bool is_found =
        low < fleet->layout->member_count && fleet->ranked[low]->shared.label == label;
    return is_found ? fleet->ranked[low] : NULL;
}

void ringmc_keeper_forget(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    ringmc_release(&fleet->options->allocator, keeper->notice.names);
    keeper->notice = (struct ringmc_notice){0};
    keeper->state = RINGMC_NOTICE_UNKNOWN;
    keeper->intact_since = 0;
}

void ringmc_keeper_free(const struct ringmc_fleet *fleet, struct ringmc_keeper *keeper)
{
    ringmc_keeper_forget(fleet, keeper);
    ringmc_arena_release(&keeper->errand.memory, &fleet->options->allocator);
    ringmc_release(&fleet->options->allocator, keeper);
}

/* New ones go last, so that a walk through the list meets them. */
static void poll_server(struct ringmc_fleet *fleet, struct ringmc_server *server, size_t rank)
{
    struct ringmc_keeper **link = &fleet->keepers;
    while (*link && (*link)->server != server) {
        link = &(*link)->next;
    }
    if (!*link) {
        *link = ringmc_allocate_zeroed(&fleet->options->allocator, 1, sizeof **link);
    }
    struct ringmc_keeper *keeper = *link;
    fleet->has_all_keepers &= keeper != NULL;
    if (keeper && !keeper->is_polled) {
        keeper->server = server;
        keeper->rank = rank;
        keeper->is_polled = true;
    }
}

static void poll_own(struct ringmc_fleet *fleet)
{
    for (size_t i = 0, rank = 0; i < fleet->layout->member_count; i++) {
        struct ringmc_server *server = fleet->ranked[i];
        if (server->is_current && rank < RINGMC_KEEPERS) {
            poll_server(fleet, server, rank++);
        } else if (fleet->is_surveying && i < MOST_SURVEYED) {
            poll_server(fleet, server, RINGMC_KEEPERS);
        } else if (rank == RINGMC_KEEPERS) {
            return;
        }
    }
}

/* Those of clients with other lists, and theirs in turn. */
static void poll_seated(struct ringmc_fleet *fleet)
{
    for (size_t pass = 0; pass < 2; pass++) {
        for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
            for (size_t i = 0; keeper->is_polled && i < keeper->notice.seat_count; i++) {
                struct ringmc_server *server =
                    ringmc_keepers_member(fleet, keeper->notice.seats[i].label);
                if (server) {
                    poll_server(fleet, server, RINGMC_KEEPERS);
                }
            }
        }
    }
}

static void drop_unneeded(struct ringmc_fleet *fleet)
{
    for (struct ringmc_keeper **link = &fleet->keepers; *link;) {
        struct ringmc_keeper *keeper = *link;
        if (!ringmc_keeper_is_asked(keeper) && keeper->state != RINGMC_NOTICE_UNKNOWN) {
            ringmc_keeper_forget(fleet, keeper);
            keeper->read_at = 0;
            keeper->was_interrupted = true;
            fleet->has_news = true;
        }
        if (!keeper->is_polled && !keeper->is_in_round) {
            *link = keeper->next;
            ringmc_keeper_free(fleet, keeper);
        } else {
            link = &keeper->next;
        }
    }
}

void ringmc_keepers_choose(struct ringmc_fleet *fleet)
{
    fleet->has_all_keepers = fleet->layout == fleet->view->layout || rank_members(fleet);
    if (!fleet->has_all_keepers) {
        return;
    }
    for (struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        keeper->is_polled = false;
        keeper->rank = RINGMC_KEEPERS;
    }
    poll_own(fleet);
    poll_seated(fleet);
    drop_unneeded(fleet);
}

int64_t ringmc_fleet_patience(const struct ringmc_fleet *fleet)
{
    return ringmc_later(ringmc_earlier(fleet->options->timeout / PATIENCE_PER_TIMEOUT,
                                       fleet->options->deadline / PATIENCE_PER_DEADLINE),
                        PATIENCE_IN_ANSWERS * fleet->first_answer);
}

bool ringmc_keeper_is_willing(const struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper)
{
    return ringmc_keeper_is_asked(keeper) && fleet->now >= keeper->rests_until &&
           !ringmc_keeper_is_late(fleet, keeper);
}

void ringmc_fleet_report_loss(const struct ringmc_fleet *fleet, struct ringmc_server *server,
                              const char *cause)
{
    if (!server->shared.is_loss_reported) {
        server->shared.is_loss_reported = true;
        ringmc_cluster_tell(fleet->cluster, RINGMC_EVENT_JOURNAL_OVERFLOW, server, cause);
    }
}
