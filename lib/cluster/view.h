/* A layout and which of its servers are out: all that routing needs. It never changes. */
#ifndef RINGMC_CLUSTER_VIEW_H
#define RINGMC_CLUSTER_VIEW_H

#include "cluster/layout.h"

/* Beyond these, what a stand-in holds is trusted only if this client put it there. */
enum {
    RINGMC_MOST_FORMER = 16
};

/*
 * Of a key's homes in the previous lists, so many per replica are looked after within its calls.
 * When servers come one at a time, one key in twenty moves three times or more.
 */
enum {
    RINGMC_OLD_HOMES_PER_REPLICA = RINGMC_MOST_PREVIOUS
};

struct ringmc_former {
    struct ringmc_layout *layout; /* which owns the list */
    const struct ringmc_placement *list;
};

struct ringmc_view {
    _Atomic size_t references;
    struct ringmc_layout *layout;
    uint32_t generation;
    uint32_t routing; /* changes when keys move away from a server that is up */
    bool has_copies;  /* a key may be on several servers: replicas, or a previous list */
    ringmc_ring *recomputed;

    /* Lists that are no longer in use, newest first. Their servers may hold keys that moved. */
    struct ringmc_former former[RINGMC_MOST_FORMER];
    size_t former_count;
    bool forgets_former; /* it had no room for the oldest */

    size_t members_up; /* those only in the previous list count too */
    size_t id_count;
    bool *out_by_id;
    bool *named; /* by node: others may be using its stand-ins. See fleet/fleet.h. */
    size_t named_count;
    size_t out_count;
    bool out[]; /* by node */
};

/* Some of the servers for one key, in order of preference. */
struct ringmc_route {
    struct ringmc_server *servers[RINGMC_MOST_REPLICAS];
    uint32_t nodes[RINGMC_MOST_REPLICAS]; /* the same, as the ring numbers them */
    size_t count;
};

/*
 * From the health of the servers now, whose ids are below `id_count`. It shares `layout`, and
 * follows `old` unless that is NULL. NULL if out of memory.
 */
struct ringmc_view *ringmc_view_new(struct ringmc_layout *layout, size_t id_count,
                                    const struct ringmc_view *old);

/* Accepts NULL. */
void ringmc_view_release(struct ringmc_view *view);

/* False for a server that is in neither list. */
static inline bool ringmc_view_is_out(const struct ringmc_view *view,
                                      const struct ringmc_server *server)
{
    return server->id < view->id_count && view->out_by_id[server->id];
}

static inline bool ringmc_view_all_up(const struct ringmc_view *view)
{
    return view->members_up == view->layout->member_count;
}

static inline bool ringmc_view_all_out(const struct ringmc_view *view)
{
    return view->out_count == view->layout->current.count;
}

/* Where the key lives while all servers are up. */
void ringmc_view_homes(const struct ringmc_view *view, uint32_t hash, struct ringmc_route *route);

/* Where it lives now: the homes that are up, and stand-ins for the others. */
void ringmc_view_targets(const struct ringmc_view *view, uint32_t hash, struct ringmc_route *route);

/* Where other processes may be keeping it in place of a home, but for this view's targets. */
void ringmc_view_others_stand_ins(const struct ringmc_view *view, uint32_t hash,
                                  struct ringmc_route *route);

/* Its homes in the previous lists, up or not, but for those known to be a target by another name.
 */
void ringmc_view_old_homes(const struct ringmc_view *view, uint32_t hash,
                           struct ringmc_route *route);

/* Its first home in previous list number `list`. */
struct ringmc_server *ringmc_view_old_owner(const struct ringmc_view *view, size_t list,
                                            uint32_t hash);

/* The former lists, and the previous ones too if their homes may be more than a route holds. */
static inline size_t ringmc_view_former_lists(const struct ringmc_view *view)
{
    const size_t previous_count = view->layout->previous_count;
    return view->former_count + (previous_count > 1 ? previous_count : 0);
}

/* Its homes in one of those, but for today's homes and the targets' other names. */
void ringmc_view_former_homes(const struct ringmc_view *view, size_t list, uint32_t hash,
                              struct ringmc_route *route);

/* Whether there is any such home. */
bool ringmc_view_has_moved(const struct ringmc_view *view, uint32_t hash);

/* The marks of the servers whose return could take the key from `stand_in`. Never 0. */
uint64_t ringmc_view_passed_over(const struct ringmc_view *view, uint32_t hash,
                                 const struct ringmc_server *stand_in);

/* The server's place in the route, or the route's count. */
size_t ringmc_route_find(const struct ringmc_route *route, const struct ringmc_server *server);

static inline bool ringmc_route_has(const struct ringmc_route *route,
                                    const struct ringmc_server *server)
{
    return ringmc_route_find(route, server) < route->count;
}

#endif
