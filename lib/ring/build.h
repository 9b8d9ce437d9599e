/* Making a ring: begin, append each node, finish. After a failure, the later steps do nothing. */
#ifndef RINGMC_RING_BUILD_H
#define RINGMC_RING_BUILD_H

#include "ring/ring.h"

struct ringmc_ring_builder {
    ringmc_ring *ring;
    ringmc_status status;
    ringmc_error *error;
};

/* Start a ring that will have exactly `count` nodes. */
struct ringmc_ring_builder ringmc_ring_begin(const struct ringmc_ring_settings *settings,
                                             size_t count, ringmc_error *error);

/* Copies the text. */
void ringmc_ring_append(struct ringmc_ring_builder *builder, const char *name, const char *label,
                        uint32_t weight);

void ringmc_ring_append_server(struct ringmc_ring_builder *builder, const ringmc_servers *servers,
                               size_t index, uint32_t weight);

/* Hand over the ring, or free it and say what failed. `ejected` may be NULL. */
ringmc_status ringmc_ring_finish(struct ringmc_ring_builder *builder, const bool *ejected,
                                 ringmc_ring **ring);

#endif
