/* Which hits of a channel have had their other copies checked. All zeros is none. See heal.h. */
#ifndef RINGMC_ROUTE_SAMPLES_H
#define RINGMC_ROUTE_SAMPLES_H

#include "conn/request.h"

struct ringmc_samples {
    uint32_t hits_left; /* until the next sample */
    uint64_t draws;
    uint32_t *checked; /* fingerprints of copies; a new one pushes an old one out */
};

/*
 * What each hit of a batch counts for, which may be 0. Samples take a further round trip, so a few
 * of the larger batches take them for all.
 */
uint32_t ringmc_samples_weight(struct ringmc_samples *samples, size_t entries, int64_t now);

/*
 * Count a hit. True for a few, at random, so that short-lived processes do not all take the same.
 * The more `checks` a sample takes, at least 1, the fewer there are.
 */
bool ringmc_samples_draw(struct ringmc_samples *samples, uint32_t weight, uint32_t checks,
                         int64_t now);

/* Note a check of the request's key on `server`. False if there has been one in the server's era.
 */
bool ringmc_samples_add(struct ringmc_samples *samples, const ringmc_allocator *allocator,
                        const struct ringmc_request *request, const struct ringmc_server *server);

/* The same for a repair, which counts as a check too. */
bool ringmc_samples_add_repaired(struct ringmc_samples *samples, const ringmc_allocator *allocator,
                                 const struct ringmc_request *request,
                                 const struct ringmc_server *server);

void ringmc_samples_release(struct ringmc_samples *samples, const ringmc_allocator *allocator);

#endif
