/* Copying items from one server to others, a bounded load at a time. */
#ifndef TOOL_ADMIN_COPIER_H
#define TOOL_ADMIN_COPIER_H

#include "admin/errand.h"

struct copier;

/* `change` and the options must outlast it. It changes the invocation's settings to its own. */
struct copier *copier_new(struct invocation *invocation, struct change *change, uint64_t rate);

/* Accepts NULL. */
void copier_free(struct copier *copier);

/*
 * Queue an item of old server `source` for its new servers, and copy the queue if that is full.
 * Each is then counted in `fates`, unless it is a replica whose earlier copy exists.
 */
void copier_add(struct copier *copier, size_t source, const ringmc_key_info *info,
                size_t fates[FATE_COUNT]);

/*
 * From now on, delete queued items from their source, which must not be among their new servers.
 * The fate of one that is deleted is FATE_COPIED, and of one that has to stay FATE_PRESENT.
 */
void copier_start_deleting(struct copier *copier);

/* Copy what is queued. Call it before the source changes. */
void copier_flush(struct copier *copier, size_t source, size_t fates[FATE_COUNT]);

#endif
