/* Sends an entry to its server, and on to a stand-in when that fails. Some become plans instead. */
#ifndef RINGMC_ROUTE_DISPATCH_H
#define RINGMC_ROUTE_DISPATCH_H

#include "route/batches.h"
#include "route/settle.h"

enum {
    RINGMC_DISPATCH_GROUP = 128
};

/* Start up to RINGMC_DISPATCH_GROUP entries of one batch. Each will end, perhaps at once. */
void ringmc_dispatch(struct ringmc_router *router, ringmc_entry *const *entries, size_t count);

/* The entry's own request has ended. */
void ringmc_dispatch_ended(struct ringmc_router *router, ringmc_entry *entry);

/* The usual end: the only home has answered, or the first has hit, and nothing has happened since.
 */
static inline bool ringmc_dispatch_end_if_plain(struct ringmc_router *router,
                                                struct ringmc_request *request)
{
    const struct ringmc_command *command = &request->command;
    const bool is_plain =
        request->sender == RINGMC_SENT_BY_ENTRY &&
        (command->status == RINGMC_OK || (command->status > 0 && router->options->replicas == 1)) &&
        !ringmc_command_is(command, RINGMC_FOR_SERVER) &&
        (!ringmc_command_is(command, RINGMC_WRITES) ||
         ringmc_settle_is_needless(router, ringmc_entry_of(request)->generation, request->hash));
    if (is_plain) {
        ringmc_end_entry(router, ringmc_entry_of(request), NULL);
    }
    return is_plain;
}

#endif
