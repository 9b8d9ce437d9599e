/* The items that get-or-compute keeps beside the caller's, each under a key of its own. */
#ifndef RINGMC_CLIENT_SIDE_ITEM_H
#define RINGMC_CLIENT_SIDE_ITEM_H

#include "route/batch.h"

enum {
    /* Of what a fill leaves for its waiters, who look many times a second. */
    RINGMC_OUTCOME_LIFETIME_S = 3
};

struct ringmc_side_key {
    char text[sizeof "ringmc:lease:" + 32];
};

/* "ringmc:", `kind`, ":" and the key's MD5 in lower-case hex. Every release must spell it alike. */
void ringmc_side_key_init(struct ringmc_side_key *side, const char *kind, const void *key,
                          size_t key_len);

/*
 * Only an item that must not go stale `is_journaled`. A lease is not, or each caller that met it in
 * an outage would delete it afterwards, when it has long been another's.
 */
ringmc_entry *ringmc_side_add(ringmc_batch *batch, ringmc_op op, const struct ringmc_side_key *side,
                              bool is_journaled);

/* What removes an item if it still has `cas`, and then what that entry needs. */
ringmc_op ringmc_removal_op(uint64_t cas);
void ringmc_entry_set_removal(ringmc_entry *entry, uint64_t cas);

#endif
