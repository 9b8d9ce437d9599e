#include "cluster/view.h"

#include "base/memory.h"
#include "ring/routing.h"

static bool knows(const struct ringmc_view *view, const struct ringmc_placement *list)
{
    const struct ringmc_layout *layout = view->layout;
    bool is_known = list->count == 0 || ringmc_placement_equals(list, &layout->current);
    for (size_t i = 0; i < layout->previous_count; i++) {
        is_known = is_known || ringmc_placement_equals(list, &layout->previous[i]);
    }
    for (size_t i = 0; i < view->former_count; i++) {
        is_known = is_known || ringmc_placement_equals(list, view->former[i].list);
    }
    return is_known;
}

static void remember(struct ringmc_view *view, struct ringmc_former former)
{
    if (view->former_count == RINGMC_MOST_FORMER) {
        view->forgets_former = true;
        return;
    }
    view->former[view->former_count++] = former;
    former.layout->references++;
}

static void follow_old_view(struct ringmc_view *view, const struct ringmc_view *old)
{
    struct ringmc_layout *layout = old->layout;
    const bool has_new_lists = layout != view->layout;
    for (size_t i = 0; has_new_lists && i <= layout->previous_count; i++) {
        const struct ringmc_placement *list = i == 0 ? &layout->current : &layout->previous[i - 1];
        if (!knows(view, list)) {
            remember(view, (struct ringmc_former){layout, list});
        }
    }
    for (size_t i = 0; i < old->former_count; i++) {
        if (!has_new_lists || !knows(view, old->former[i].list)) {
            remember(view, old->former[i]);
        }
    }
}

struct ringmc_view *ringmc_view_new(struct ringmc_layout *layout, size_t id_count,
                                    const struct ringmc_view *old)
{
    const struct ringmc_placement *current = &layout->current;
    struct ringmc_view *view =
        ringmc_allocate_zeroed(&layout->options->allocator,
                               sizeof *view + (2 * current->count + id_count) * sizeof(bool), 1);
    if (!view) {
        return NULL;
    }
    view->references = 1;
    view->layout = layout;
    layout->references++;
    view->has_copies = layout->options->replicas > 1 || layout->previous_count > 0;
    if (old) {
        follow_old_view(view, old);
    }
    view->id_count = id_count;
    view->named = view->out + current->count;
    view->out_by_id = view->named + current->count;
    for (size_t i = 0; i < layout->member_count; i++) {
        const struct ringmc_server *member = layout->members[i];
        view->out_by_id[member->id] = !member->up;
        view->members_up += member->up;
    }
    for (size_t node = 0; node < current->count; node++) {
        view->out[node] = !current->servers[node]->up;
        view->out_count += view->out[node];
        view->named[node] = current->servers[node]->shared.is_named;
        view->named_count += view->named[node];
    }
    if (layout->options->failover == RINGMC_FAILOVER_RECOMPUTE && view->out_count > 0 &&
        view->out_count < current->count &&
        ringmc_ring_recompute(current->ring, view->out, &view->recomputed) != RINGMC_OK) {
        ringmc_view_release(view);
        return NULL;
    }
    return view;
}

void ringmc_view_release(struct ringmc_view *view)
{
    if (!view || --view->references > 0) {
        return;
    }
    struct ringmc_layout *layout = view->layout;
    for (size_t i = 0; i < view->former_count; i++) {
        ringmc_layout_release(view->former[i].layout);
    }
    ringmc_ring_free(view->recomputed);
    ringmc_release(&layout->options->allocator, view);
    ringmc_layout_release(layout);
}

/* One way through one ring. */
struct walk {
    const struct ringmc_placement *placement;
    const ringmc_ring *ring;
    const bool *replaced; /* nodes that are passed over */
    const bool *dropped;  /* nodes that leave a gap */
};

static void follow(const struct ringmc_view *view, struct walk walk, uint32_t hash,
                   struct ringmc_route *route)
{
    uint32_t nodes[RINGMC_MOST_REPLICAS];
    const size_t want = view->layout->options->replicas;
    const size_t count =
        walk.ring ? ringmc_ring_walk(walk.ring, hash, walk.replaced, nodes, want) : 0;
    route->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (!walk.dropped || !walk.dropped[nodes[i]]) {
            route->nodes[route->count] = nodes[i];
            route->servers[route->count++] = walk.placement->servers[nodes[i]];
        }
    }
}

void ringmc_view_homes(const struct ringmc_view *view, uint32_t hash, struct ringmc_route *route)
{
    const struct ringmc_placement *current = &view->layout->current;
    follow(view, (struct walk){.placement = current, .ring = current->ring}, hash, route);
}

static bool is_alias_of_any(const struct ringmc_server *server, const struct ringmc_route *route)
{
    const uint64_t peer = server->peer;
    for (size_t i = 0; peer != 0 && i < route->count; i++) {
        if (route->servers[i] != server && route->servers[i]->peer == peer) {
            return true;
        }
    }
    return false;
}

/*
 * A key's homes in another list, without those among `spared`. The lists may spell one server in
 * two ways, and its "old copy" is then the new one.
 */
static void find_homes_in(const struct ringmc_view *view, const struct ringmc_placement *placement,
                          uint32_t hash, const struct ringmc_route *spared,
                          struct ringmc_route *route)
{
    struct ringmc_route targets = {.count = 0};
    follow(view, (struct walk){.placement = placement, .ring = placement->ring}, hash, route);
    size_t kept = 0;
    for (size_t i = 0; i < route->count; i++) {
        if (ringmc_route_has(spared, route->servers[i])) {
            continue;
        }
        if (targets.count == 0 && route->servers[i]->peer != 0) {
            ringmc_view_targets(view, hash, &targets);
        }
        if (!is_alias_of_any(route->servers[i], &targets)) {
            route->nodes[kept] = route->nodes[i];
            route->servers[kept++] = route->servers[i];
        }
    }
    route->count = kept;
}

void ringmc_view_old_homes(const struct ringmc_view *view, uint32_t hash,
                           struct ringmc_route *route)
{
    const struct ringmc_layout *layout = view->layout;
    const size_t wanted = (size_t)layout->options->replicas * RINGMC_OLD_HOMES_PER_REPLICA;
    const size_t most = wanted < RINGMC_MOST_REPLICAS ? wanted : RINGMC_MOST_REPLICAS;
    route->count = 0;
    for (size_t list = 0; list < layout->previous_count; list++) {
        struct ringmc_route more;
        find_homes_in(view, &layout->previous[list], hash, route, &more);
        for (size_t i = 0; i < more.count && route->count < most; i++) {
            route->nodes[route->count] = more.nodes[i];
            route->servers[route->count++] = more.servers[i];
        }
    }
}

struct ringmc_server *ringmc_view_old_owner(const struct ringmc_view *view, size_t list,
                                            uint32_t hash)
{
    const struct ringmc_placement *previous = &view->layout->previous[list];
    return previous->servers[ringmc_ring_locate(previous->ring, hash)];
}

static const struct ringmc_placement *former_list(const struct ringmc_view *view, size_t list)
{
    return list < view->former_count ? view->former[list].list
                                     : &view->layout->previous[list - view->former_count];
}

void ringmc_view_former_homes(const struct ringmc_view *view, size_t list, uint32_t hash,
                              struct ringmc_route *route)
{
    struct ringmc_route homes;
    ringmc_view_homes(view, hash, &homes);
    find_homes_in(view, former_list(view, list), hash, &homes, route);
}

bool ringmc_view_has_moved(const struct ringmc_view *view, uint32_t hash)
{
    struct ringmc_route homes;
    struct ringmc_route former = {.count = 0};
    ringmc_view_homes(view, hash, &homes);
    for (size_t list = 0; list < ringmc_view_former_lists(view) && former.count == 0; list++) {
        find_homes_in(view, former_list(view, list), hash, &homes, &former);
    }
    return former.count > 0;
}

void ringmc_view_targets(const struct ringmc_view *view, uint32_t hash, struct ringmc_route *route)
{
    const struct ringmc_placement *current = &view->layout->current;
    struct walk walk = {.placement = current,
                        .ring = view->recomputed ? view->recomputed : current->ring};
    if (ringmc_view_all_out(view)) {
        walk.ring = NULL;
    } else if (view->layout->options->failover == RINGMC_FAILOVER_OFF) {
        walk.dropped = view->out;
    } else if (view->out_count > 0) {
        walk.replaced = view->out;
    }
    follow(view, walk, hash, route);
}

struct gathering {
    const struct ringmc_view *view;
    const struct ringmc_route *targets;
    struct ringmc_route *route;
    size_t *passed;
    size_t *unnamed;
};

static bool gather_stand_in(const void *data, uint32_t node)
{
    const struct gathering *it = data;
    const size_t replicas = it->view->layout->options->replicas;
    struct ringmc_server *server = it->view->layout->current.servers[node];
    if ((*it->passed)++ >= replicas && !ringmc_route_has(it->targets, server)) {
        it->route->nodes[it->route->count] = node;
        it->route->servers[it->route->count++] = server;
    }
    *it->unnamed += !it->view->named[node] && !it->view->out[node];
    return *it->unnamed == replicas || it->route->count == RINGMC_MOST_REPLICAS;
}

void ringmc_view_others_stand_ins(const struct ringmc_view *view, uint32_t hash,
                                  struct ringmc_route *route)
{
    route->count = 0;
    const ringmc_options *options = view->layout->options;
    if (view->named_count + view->out_count == 0 || options->journal != RINGMC_JOURNAL_SHARED ||
        options->failover == RINGMC_FAILOVER_OFF) {
        return;
    }
    struct ringmc_route targets;
    ringmc_view_targets(view, hash, &targets);
    size_t passed = 0;
    size_t unnamed = 0;
    const struct gathering gathering = {view, &targets, route, &passed, &unnamed};
    (void)ringmc_ring_first(view->layout->current.ring, hash, gather_stand_in, &gathering);
}

struct search {
    const struct ringmc_view *view;
    const struct ringmc_server *wanted;
    uint64_t *marks;
};

static bool note_on_the_way(const void *data, uint32_t node)
{
    const struct search *search = data;
    const struct ringmc_server *server = search->view->layout->current.servers[node];
    *search->marks |= search->view->out[node] ? ringmc_server_mark(server) : 0;
    return server == search->wanted;
}

uint64_t ringmc_view_passed_over(const struct ringmc_view *view, uint32_t hash,
                                 const struct ringmc_server *stand_in)
{
    uint64_t marks = 0;
    const struct search search = {view, stand_in, &marks};
    if (!view->recomputed) {
        (void)ringmc_ring_first(view->layout->current.ring, hash, note_on_the_way, &search);
    }
    return marks != 0 ? marks : UINT64_MAX;
}

size_t ringmc_route_find(const struct ringmc_route *route, const struct ringmc_server *server)
{
    size_t place = 0;
    while (place < route->count && route->servers[place] != server) {
        place++;
    }
    return place;
}
