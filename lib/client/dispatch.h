/* Sends entries to their servers, and on to a stand-in when one fails. */
#ifndef RINGMC_CLIENT_DISPATCH_H
#define RINGMC_CLIENT_DISPATCH_H

#include "client/channel.h"

enum {
    RINGMC_DISPATCH_GROUP = 128
};

/* Start up to RINGMC_DISPATCH_GROUP entries. Each will end, perhaps at once. */
void ringmc_dispatch(ringmc_channel *channel, ringmc_entry *const *entries, size_t count);

/* The command's lifetime, but no more than `failover-ttl` if `server` only stands in for the key.
 */
uint32_t ringmc_dispatch_exptime(const ringmc_channel *channel, const struct ringmc_route *homes,
                                 const struct ringmc_server *server,
                                 const struct ringmc_command *command);

/* End an entry whose servers are all out. */
void ringmc_dispatch_refuse(ringmc_channel *channel, ringmc_entry *entry,
                            struct ringmc_server *server);

#endif
