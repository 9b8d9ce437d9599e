/*
 * Ties a handle to the process's placement and backend. That waits for its first call, so adding
 * servers and setting behaviours build nothing.
 */
#ifndef DROPIN_BINDING_H
#define DROPIN_BINDING_H

#include "backend.h"

/* Every call that uses the network begins with this. It also clears the last error. */
mc_code binding_begin_call(mc_handle *handle);

/* Before a change that may call for another placement or backend. */
void binding_begin_change(mc_handle *handle);

/* After a change at which the original builds its ring anew. */
void binding_rebuild(mc_handle *handle);

/* Without a backend. The handle must have servers. Threads may ask at once. NULL on a failure. */
const struct placement *binding_placement(mc_handle *handle);

/* Let `found` follow a backend with a list of its own. */
mc_code binding_find_servers(mc_handle *handle);

/* Drop what is left of the last multi-get. */
void binding_drop_reads(mc_handle *handle);

/* Finish its writes, and give everything back. */
void binding_release(mc_handle *handle);

#endif
