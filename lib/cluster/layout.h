/* A server list and its ring, whatever the servers' health. It never changes once published. */
#ifndef RINGMC_CLUSTER_LAYOUT_H
#define RINGMC_CLUSTER_LAYOUT_H

#include "cluster/server.h"

#include <ringmc/ring.h>

/* Discovery may change the list several times while the first outgoing one is still of use. */
enum {
    RINGMC_MOST_PREVIOUS = 8
};

/* One list. All zeros if there is none. */
struct ringmc_placement {
    ringmc_servers *list;
    ringmc_ring *ring;
    size_t count;
    struct ringmc_server **servers; /* by node of the ring */
};

struct ringmc_layout {
    _Atomic size_t references;
    const ringmc_options *options;
    struct ringmc_placement current;
    struct ringmc_placement previous[RINGMC_MOST_PREVIOUS]; /* newest first */
    size_t previous_count;

    /* The current servers, then those only in a previous list. */
    struct ringmc_server **members;
    size_t member_count;
};

/* Every server that a client has ever had. */
struct ringmc_registry {
    struct ringmc_server *first;
    uint32_t count;
    struct ringmc_budget *budget; /* for their journals */
};

/* Parse the current list and the previous ones after it, and build their rings. Any may be NULL. */
ringmc_status ringmc_layout_new(const ringmc_options *options, const char *const *lists,
                                size_t count, struct ringmc_layout **layout, ringmc_error *error);

/* Fill in the layout's servers, adding to `registry` those that are new. False without memory. */
bool ringmc_layout_bind(struct ringmc_layout *layout, struct ringmc_registry *registry);

/* These two ignore how the lists were spelled. */
bool ringmc_placement_equals(const struct ringmc_placement *a, const struct ringmc_placement *b);
bool ringmc_layout_equals(const struct ringmc_layout *a, const struct ringmc_layout *b);

/* Accepts NULL. */
void ringmc_layout_release(struct ringmc_layout *layout);

#endif
