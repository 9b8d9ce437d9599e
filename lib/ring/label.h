/* The text that a dialect hashes for a server. */
#ifndef RINGMC_RING_LABEL_H
#define RINGMC_RING_LABEL_H

#include "ring/dialect.h"

#include <ringmc/ring.h>

struct ringmc_label {
    char text[RINGMC_MAX_NODE_NAME + 1];
};

/* Fails with RINGMC_EINVAL if the dialect cannot name server number `index`. */
ringmc_status ringmc_label_server(const struct ringmc_dialect *dialect,
                                  const ringmc_servers *servers, size_t index,
                                  struct ringmc_label *label, ringmc_error *error);

#endif
