/* The only user of some keys. It makes random calls, and holds each answer against the model. */
#ifndef INTEGRATION_CHAOS_WORKER_H
#define INTEGRATION_CHAOS_WORKER_H

#include "chaos/counts.h"
#include "chaos/timeline.h"

#include <ringmc/ringmc.h>

/* The client's `deadline`. */
enum {
    CALL_DEADLINE_MS = 300
};

struct worker;

struct worker *worker_new(size_t number, ringmc_client *client, struct timeline *timeline,
                          struct counts *counts);
void worker_free(struct worker *worker);

/* One call: a single command or a batch. */
void worker_step(struct worker *worker);

/* Send `op` for every key, and return whether all gave RINGMC_OK. */
bool worker_sweep(struct worker *worker, ringmc_op op);

/* The sum over the client's servers. */
uint64_t metric_total(ringmc_client *client, ringmc_metric metric);

#endif
