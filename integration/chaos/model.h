/*
 * What one key may hold, given what its only user was told. A read gets a miss, the value of the
 * last acknowledged write, or that of a later write whose outcome is unknown. So a miss is always
 * right, and the model is the set of the other values.
 */
#ifndef INTEGRATION_CHAOS_MODEL_H
#define INTEGRATION_CHAOS_MODEL_H

#include <ringmc/ringmc.h>

/* A value in short. A counter has no length, and its number as the digest. */
struct value {
    uint64_t digest;
    size_t length;
    uint32_t flags;
};

struct value value_of_bytes(const char *bytes, size_t length, uint32_t flags);

/* One request for a key, and its answer. */
struct exchange {
    ringmc_op op;
    bool expires;      /* a touch with a time in the past */
    struct value sent; /* for incr and decr, the amount */
    ringmc_status status;
    struct value seen; /* the item that was read, or the new count */
};

/* All zeros is a key that was never written. */
struct model {
    struct value *values;
    size_t count;
    size_t capacity;
};

bool op_reads(ringmc_op op);
bool op_counts(ringmc_op op);
bool op_extends(ringmc_op op);
bool op_stores(ringmc_op op);
bool op_is_never_sent_twice(ringmc_op op);

/* Whether a key that keeps the promise could have given this answer. */
bool model_explains(const struct model *model, const struct exchange *exchange);

void model_apply(struct model *model, const struct exchange *exchange);

void model_release(struct model *model);

#endif
