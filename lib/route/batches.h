/* A batch's life on a router: its entries start in order, end in any, and then it is over. */
#ifndef RINGMC_ROUTE_BATCHES_H
#define RINGMC_ROUTE_BATCHES_H

#include "route/router.h"

/* The batch has passed its check. Its entries start with the next turn. */
void ringmc_batches_begin(struct ringmc_router *router, ringmc_batch *batch, int64_t now);

/* Count up to `most` more entries as in flight, and return the first. They lie side by side. */
ringmc_entry *ringmc_batches_take_entries(struct ringmc_router *router, ringmc_batch *batch,
                                          size_t most, size_t *count);

void ringmc_batches_finish(struct ringmc_router *router, ringmc_batch *batch);

/* Keep the cause of a failure, with its server, as the entry's message. */
void ringmc_batches_explain(ringmc_entry *entry, const char *cause);

/* End an entry with the status in its command. */
static inline void ringmc_end_entry(struct ringmc_router *router, ringmc_entry *entry,
                                    const char *cause)
{
    ringmc_batch *batch = ringmc_entry_batch(entry);
    if (entry->request.command.status < 0) {
        ringmc_batches_explain(entry, cause);
    }
    router->in_flight--;
    if (--batch->in_flight == 0 && batch->started == batch->count) {
        ringmc_batches_finish(router, batch);
    }
}

static inline void ringmc_fail_entry(struct ringmc_router *router, ringmc_entry *entry,
                                     ringmc_status status, const char *cause)
{
    entry->request.command.status = status;
    ringmc_end_entry(router, entry, cause);
}

/* Fail it with the reason why `server` is out. */
void ringmc_refuse_entry(struct ringmc_router *router, ringmc_entry *entry,
                         struct ringmc_server *server);

#endif
