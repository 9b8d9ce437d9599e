/* Deletes of keys that a server's journal suspects. */
#ifndef RINGMC_CLIENT_PURGE_H
#define RINGMC_CLIENT_PURGE_H

#include "client/request.h"

/*
 * Queue a delete that clears suspicions up to `sent_at`. `on_end` must call ringmc_purge_end().
 * False if out of memory.
 */
bool ringmc_purge_send(ringmc_channel *channel, struct ringmc_server *server, struct ringmc_key key,
                       uint64_t sent_at, ringmc_request_fn *on_end);

/* Tell the journal, and free the request. */
ringmc_request_fn ringmc_purge_end;

/* Queue a keyed request, behind a delete if its key is a suspect there. False without memory. */
bool ringmc_send_guarded(ringmc_channel *channel, struct ringmc_server *server,
                         struct ringmc_request *request);

#endif
