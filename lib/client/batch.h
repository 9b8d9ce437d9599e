/* Making and reading batches, for the library's own calls. */
#ifndef RINGMC_CLIENT_BATCH_H
#define RINGMC_CLIENT_BATCH_H

#include "route/batch.h"

static inline bool ringmc_op_is(ringmc_op op, enum ringmc_trait trait)
{
    return (unsigned)op < RINGMC_VERB_FIRST_INTERNAL && (ringmc_verb_traits[op] & trait) != 0;
}

void ringmc_batch_init(ringmc_batch *batch, ringmc_client *client);
void ringmc_batch_release(ringmc_batch *batch);

/* A command for one server. NULL if out of memory. */
ringmc_entry *ringmc_batch_add_for_server(ringmc_batch *batch, enum ringmc_verb verb,
                                          const char *argument, struct ringmc_server *server);

/* Whether it can be run. */
ringmc_status ringmc_batch_check(ringmc_batch *batch, ringmc_error *error);

/* Give every entry RINGMC_ENOMEM, and return that. */
ringmc_status ringmc_batch_fail_for_memory(ringmc_batch *batch, ringmc_error *error);

/* As ringmc_batch_run() returns it. */
ringmc_status ringmc_batch_result(const ringmc_batch *batch, ringmc_error *error);

#endif
