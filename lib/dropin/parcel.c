#include "parcel.h"

#include <stdlib.h>
#include <string.h>

struct parcel_value {
    struct parcel_value *next;
    char bytes[];
};

struct parcel *parcel_new(ringmc_client *client)
{
    struct parcel *parcel = calloc(1, sizeof *parcel);
    if (parcel && !(parcel->batch = ringmc_batch_new(client))) {
        free(parcel);
        return NULL;
    }
    return parcel;
}

void parcel_clear(struct parcel *parcel)
{
    ringmc_batch_clear(parcel->batch);
    while (parcel->values) {
        struct parcel_value *value = parcel->values;
        parcel->values = value->next;
        free(value);
    }
    parcel->bytes = 0;
}

void parcel_free(struct parcel *parcel)
{
    if (parcel) {
        parcel_clear(parcel);
        ringmc_batch_free(parcel->batch);
        free(parcel);
    }
}

const char *parcel_keep(struct parcel *parcel, const char *value, size_t length)
{
    if (length == 0) {
        return "";
    }
    struct parcel_value *copy = malloc(sizeof *copy + length);
    if (!copy) {
        return NULL;
    }
    copy->next = parcel->values;
    parcel->values = copy;
    parcel->bytes += length;
    return memcpy(copy->bytes, value, length);
}
