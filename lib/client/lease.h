/*
 * The right to fill a key: an item of its own that one caller manages to add, and that expires if
 * that caller dies. Classic commands only, so it works through a proxy. Its key, which every
 * release must spell alike, is "ringmc:lease:" and the key's MD5 in lower-case hex.
 */
#ifndef RINGMC_CLIENT_LEASE_H
#define RINGMC_CLIENT_LEASE_H

#include <ringmc/batch.h>

struct ringmc_lease {
    char key[sizeof "ringmc:lease:" + 32];
    uint64_t token; /* its value, to tell ours from a successor's */
    bool may_hold;  /* an add went unanswered */
};

void ringmc_lease_init(struct ringmc_lease *lease, const void *key, size_t key_len);

/* These two clear `batch` and run it. RINGMC_NOT_STORED if someone else has the lease. */
ringmc_status ringmc_lease_take(struct ringmc_lease *lease, ringmc_batch *batch, uint32_t lease_s,
                                ringmc_error *error);
void ringmc_lease_give_up(const struct ringmc_lease *lease, ringmc_batch *batch);

#endif
