/* A server list and its ring, whatever the servers' health. It never changes once published. */
#ifndef RINGMC_CLUSTER_LAYOUT_H
#define RINGMC_CLUSTER_LAYOUT_H

#include "cluster/server.h"

#include <ringmc/ring.h>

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
    struct ringmc_placement previous;

    /* The current servers, then those only in the previous list. */
    struct ringmc_server **members;
    size_t member_count;
};

/* Every server that a client has ever had. */
struct ringmc_registry {
    struct ringmc_server *first;
    uint32_t count;
    struct ringmc_budget *budget; /* for their journals */
};

/* Parse the lists and build their rings. Either list may be NULL. */
ringmc_status ringmc_layout_new(const ringmc_options *options, const char *servers,
                                const char *previous, struct ringmc_layout **layout,
                                ringmc_error *error);

/* Fill in the layout's servers, adding to `registry` those that are new. False without memory. */
bool ringmc_layout_bind(struct ringmc_layout *layout, struct ringmc_registry *registry);

/* Whether both lists are the same, in whatever spelling they were given. */
bool ringmc_layout_equals(const struct ringmc_layout *a, const struct ringmc_layout *b);

/* Accepts NULL. */
void ringmc_layout_release(struct ringmc_layout *layout);

#endif
