/* A batch with its own copies of the values, for writes that outlast their call. */
#ifndef DROPIN_PARCEL_H
#define DROPIN_PARCEL_H

#include <ringmc/batch.h>

struct parcel {
    ringmc_batch *batch;
    struct parcel_value *values;
    size_t bytes; /* of keys and values */

    /* For a lane. */
    struct parcel *next_spare;
    struct lane *lane;
    uint32_t server;
    int64_t sent_at;
};

/* NULL if out of memory. */
struct parcel *parcel_new(ringmc_client *client);

/* Accepts NULL. */
void parcel_free(struct parcel *parcel);

void parcel_clear(struct parcel *parcel);

/* A copy that lasts until the parcel is cleared, or NULL. */
const char *parcel_keep(struct parcel *parcel, const char *value, size_t length);

#endif
