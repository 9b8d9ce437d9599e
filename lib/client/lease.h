/*
 * The right to fill a key: an item of its own that one caller manages to add, and that expires if
 * that caller dies. Classic commands only, so it works through a proxy. Its key is of the kind
 * "lease", and its value is its holder's token.
 */
#ifndef RINGMC_CLIENT_LEASE_H
#define RINGMC_CLIENT_LEASE_H

#include "client/side_item.h"
#include "cluster/view.h"

struct ringmc_lease {
    struct ringmc_side_key key;
    uint32_t lifetime_s;
    uint64_t token; /* never 0 */

    /* At the last reading. */
    uint64_t holder; /* a token, or 0 */
    uint64_t cas;
    const struct ringmc_server *server;

    int64_t holder_since;
    uint32_t handovers; /* from one caller to the next, on this server and not by expiry */

    /* Where our token may be, and until when. */
    bool is_taken;
    struct ringmc_route places;
    uint32_t hash;
    int64_t expires_by;
};

void ringmc_lease_init(struct ringmc_lease *lease, const void *key, size_t key_len,
                       uint32_t lifetime_s);

/* A reading is an entry in the caller's batch, and then its result. */
ringmc_entry *ringmc_lease_ask(const struct ringmc_lease *lease, ringmc_batch *batch);
void ringmc_lease_learn(struct ringmc_lease *lease, const ringmc_entry *entry);

/* These two go by the last reading, and clear `batch` and run it. */

/* RINGMC_NOT_STORED if someone else has it, or if only the next reading can tell. */
ringmc_status ringmc_lease_take(struct ringmc_lease *lease, ringmc_batch *batch,
                                ringmc_error *error);

/* If it is ours. Where that is not possible now, it is left to the journals. */
void ringmc_lease_give_up(const struct ringmc_lease *lease, ringmc_batch *batch);

#endif
