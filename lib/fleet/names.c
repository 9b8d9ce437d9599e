/*
 * A client names each server that it has ejected, and renews that while it lasts. Others then also
 * delete on the stand-ins when they write. Nobody ejects a server for being named.
 */
#include "base/hash.h"
#include "fleet/fleet.h"

#define SHORTEST_TERM (5 * RINGMC_SECOND)

enum {
    TERM_IN_INTERVALS = 5
};

static int64_t term_of(const struct ringmc_fleet *fleet)
{
    return ringmc_later(SHORTEST_TERM, TERM_IN_INTERVALS * fleet->options->journal_interval);
}

static void remove_name(struct ringmc_notice *draft, struct ringmc_name *name)
{
    *name = draft->names[--draft->name_count];
}

/* Nobody cleans the record of a server that has left the list. */
static bool make_room(const struct ringmc_fleet *fleet, struct ringmc_notice *draft)
{
    struct ringmc_name *oldest = NULL;
    for (struct ringmc_name *name = draft->names; name < draft->names + draft->name_count; name++) {
        if (!ringmc_keepers_member(fleet, name->label) &&
            (!oldest || name->since < oldest->since)) {
            oldest = name;
        }
    }
    if (oldest) {
        remove_name(draft, oldest);
    }
    return oldest != NULL;
}

/* A keeper that has lost a name may take over its date from one that is sure to have it still. */
static int64_t date_elsewhere(const struct ringmc_fleet *fleet, uint64_t label)
{
    int64_t since = 0;
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = ringmc_notice_find(&keeper->notice, label);
        if (name && name->until > fleet->wall + fleet->options->journal_interval) {
            since = ringmc_later(since, name->since);
        }
    }
    return since;
}

struct ringmc_name *ringmc_names_add(struct ringmc_fleet *fleet, struct ringmc_notice *draft,
                                     uint64_t label)
{
    struct ringmc_name *name = ringmc_notice_find(draft, label);
    if (name || (draft->name_count == RINGMC_MOST_NAMES && !make_room(fleet, draft))) {
        return name;
    }
    fleet->chance = ringmc_mix(fleet->chance + (uint64_t)fleet->wall);
    name = &draft->names[draft->name_count++];
    *name = (struct ringmc_name){
        .label = label, .record = fleet->chance, .since = date_elsewhere(fleet, label)};
    return name;
}

static void renew(struct ringmc_fleet *fleet, struct ringmc_notice *draft,
                  const struct ringmc_server *server)
{
    struct ringmc_name *name = ringmc_names_add(fleet, draft, server->shared.label);
    if (name && name->until < fleet->wall + term_of(fleet) / 2) {
        name->until = fleet->wall + term_of(fleet);
    }
}

void ringmc_names_amend(struct ringmc_fleet *fleet, const struct ringmc_keeper *keeper,
                        struct ringmc_notice *draft)
{
    /* Only now, since a change of the notice may take any time to arrive. */
    for (size_t i = 0; i < draft->name_count; i++) {
        draft->names[i].since = draft->names[i].since != 0 ? draft->names[i].since : fleet->wall;
    }
    const struct ringmc_placement *current = &fleet->view->layout->current;
    for (size_t node = 0; fleet->view->out_count > 0 && node < current->count; node++) {
        if (fleet->view->out[node] && ringmc_keeper_is_own(keeper)) {
            renew(fleet, draft, current->servers[node]);
        }
    }
    for (size_t i = draft->name_count; i > 0; i--) {
        struct ringmc_name *name = &draft->names[i - 1];
        ringmc_recall_amend(fleet, keeper, name);
        ringmc_hearsay_amend(fleet, name);
        if (ringmc_later(name->until, name->guests_until) < fleet->wall &&
            name->kept == name->first && !name->lacks_keys && !ringmc_name_has_record(name)) {
            remove_name(draft, name);
        }
    }
}

/* For the routers */

struct naming {
    bool is_named;
    bool is_on_all;
    int64_t since;
};

static struct naming naming_of(const struct ringmc_fleet *fleet, const struct ringmc_server *server)
{
    struct naming naming = {.is_on_all = true};
    for (const struct ringmc_keeper *keeper = fleet->keepers; keeper; keeper = keeper->next) {
        const struct ringmc_name *name = ringmc_keeper_name(keeper, server);
        naming.is_named |= name != NULL;
        if (ringmc_keeper_is_own(keeper) && keeper->state != RINGMC_NOTICE_UNKNOWN &&
            !ringmc_keeper_is_late(fleet, keeper)) {
            naming.is_on_all &= name && name->since != 0;
            naming.since = ringmc_later(naming.since, name ? name->since : 0);
        }
    }
    return naming;
}

bool ringmc_names_publish(const struct ringmc_fleet *fleet)
{
    struct ringmc_cluster *cluster = fleet->cluster;
    ringmc_cluster_lock(cluster);
    const struct ringmc_view *view = cluster->view;
    const struct ringmc_placement *current = &view->layout->current;
    bool differs = false;
    for (size_t node = 0; node < current->count; node++) {
        struct ringmc_shared_server *shared = &current->servers[node]->shared;
        const struct naming naming = naming_of(fleet, current->servers[node]);
        shared->is_named = naming.is_named;
        shared->named_since = naming.is_on_all ? naming.since : 0;
        differs |= naming.is_named != view->named[node];
    }
    const bool is_told = !differs || ringmc_cluster_publish(cluster, view->layout, false);
    ringmc_cluster_unlock(cluster);
    return is_told;
}
