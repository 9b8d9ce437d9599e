/*
 * What follows from a list of servers: their ring, and the list for ringmc. It never changes, and
 * all handles with the same servers and shape share it.
 */
#ifndef DROPIN_PLACEMENT_H
#define DROPIN_PLACEMENT_H

#include "roster.h"
#include "shelf.h"

#include <ringmc/ring.h>

enum {
    MOST_SERVERS_IN_UNUSED_RINGS = 4096
};

/* How the original last built its ring. Later changes of the hash do not reach it. */
struct shape {
    bool has_ring;
    bool is_weighted;
    bool is_spy;
    struct mc_hasher point_hash; /* unless it is weighted */
};

struct placement {
    struct shelved shelved;
    ringmc_servers *servers; /* each address once, though a program may list it often */
    uint32_t *server_of;     /* by member */
    ringmc_ring *ring;       /* of the members that are not ejected, or NULL */
    uint32_t *member_of;     /* by node of that ring */
    bool has_services;
    bool fits_dialect; /* one of ringmc's would give `servers` the same keys */
};

/* For a roster that is not empty. */
ringmc_status placement_take(const struct roster *roster, const struct shape *shape,
                             struct placement **placement, ringmc_error *error);

/* Accepts NULL. */
void placement_give_back(struct placement *placement);

#endif
