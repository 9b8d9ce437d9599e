/*
 * Keeps the plans for one key in order. Entries that take a single request need no gate, as they
 * share a connection. Reads pass together; a write passes alone. All zeros is an empty gate.
 */
#ifndef RINGMC_CLIENT_GATE_H
#define RINGMC_CLIENT_GATE_H

#include "client/batch.h"

struct ringmc_gate_ticket {
    struct ringmc_plan *earlier; /* for the same key */
    struct ringmc_plan *later;
    struct ringmc_plan *next_in_bucket; /* of the last plan for a key */
    struct ringmc_plan *next_admitted;
    uint32_t key_hash;
    bool is_admitted;
};

struct ringmc_gate {
    struct ringmc_plan **buckets;
    size_t bucket_count;
    size_t key_count;

    /* Admitted but not yet begun. Beginning them in a loop keeps the stack flat. */
    struct ringmc_plan *first_admitted;
    struct ringmc_plan *last_admitted;
    bool is_opening;
};

/* Begin the plan now or when its turn comes. False if out of memory. */
bool ringmc_gate_enter(ringmc_channel *channel, struct ringmc_plan *plan);

/* Follow it with ringmc_gate_open(). */
void ringmc_gate_leave(ringmc_channel *channel, struct ringmc_plan *plan);

/* Begin the plans whose turn has come. */
void ringmc_gate_open(ringmc_channel *channel);

/* End the entries of stopping batches that are still waiting. */
void ringmc_gate_withdraw(ringmc_channel *channel);

void ringmc_gate_release(ringmc_channel *channel);

#endif
