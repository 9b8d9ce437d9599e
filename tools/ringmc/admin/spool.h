/*
 * Listing keys for a slow consumer. A server's crawler must not wait: it holds up the expiry of
 * items, and some versions garble a listing that stalls. So a thread takes keys as they come, and
 * those that the consumer is not ready for wait in a temporary file.
 */
#ifndef TOOL_ADMIN_SPOOL_H
#define TOOL_ADMIN_SPOOL_H

#include "invocation.h"

/* Both functions run on the caller's thread, and may take any time. */
struct key_consumer {
    void (*take)(void *data, const ringmc_key_info *info);
    void (*pause)(void *data); /* after a run of keys, and a few times a second while none come */
    void *data;
};

/* Make the client for a command that lists keys and has no operands. */
enum exit_status prepare_listing(struct invocation *invocation);

/* Pass on all keys of server `index`. Any status but STATUS_DONE comes after a complaint. */
enum exit_status spool_keys(const struct invocation *invocation, size_t index,
                            const struct key_consumer *consumer);

/* Name a server that could not be listed, and return the exit status. */
enum exit_status complain_of_listing(const struct invocation *invocation, size_t index,
                                     ringmc_status status, const ringmc_error *error);

#endif
