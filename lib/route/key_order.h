/*
 * Keeps the plans for one key in order. Entries that take a single request need nothing of the
 * kind, as they share a connection. Reads pass together; a write passes alone. All zeros is empty.
 */
#ifndef RINGMC_ROUTE_KEY_ORDER_H
#define RINGMC_ROUTE_KEY_ORDER_H

#include "proto/command.h"

/* One plan's place. */
struct ringmc_ticket {
    const struct ringmc_command *command;
    struct ringmc_ticket *earlier; /* for the same key */
    struct ringmc_ticket *later;
    struct ringmc_ticket *next_in_bucket; /* of the last one for a key */
    struct ringmc_ticket *next_admitted;
    uint32_t key_hash;
    bool writes;
    bool is_resent; /* its entry began as a single request */
    bool is_admitted;
    bool has_left;
};

struct ringmc_key_order {
    struct ringmc_ticket **buckets;
    size_t bucket_count;
    size_t key_count;
    bool is_per_batch; /* on a lane, where one thread must not wait for another's key */

    /* Their turn has come, and they have yet to be taken. */
    struct ringmc_ticket *first_admitted;
    struct ringmc_ticket *last_admitted;
};

/* The ticket has its command and `writes`, and otherwise zeros. False if out of memory. */
bool ringmc_key_order_enter(struct ringmc_key_order *order, struct ringmc_ticket *ticket,
                            const ringmc_allocator *allocator);

/* The last ticket for the command's key, or NULL. */
struct ringmc_ticket *ringmc_key_order_last(const struct ringmc_key_order *order,
                                            const struct ringmc_command *command);

void ringmc_key_order_leave(struct ringmc_key_order *order, struct ringmc_ticket *ticket);

/* Admit out of turn those whose batch is stopping, as they will send nothing. */
void ringmc_key_order_admit_stopping(struct ringmc_key_order *order);

void ringmc_key_order_release(struct ringmc_key_order *order, const ringmc_allocator *allocator);

#endif
