#ifndef RINGMC_CLIENT_ITEM_H
#define RINGMC_CLIENT_ITEM_H

#include "proto/command.h"

/*
 * An item for ringmc_item_free(), or NULL if out of memory. A large value is not copied: it takes
 * its block out of `arena`, whose other contents are dropped. `arena` may be NULL.
 */
ringmc_item *ringmc_item_keep(const ringmc_item *item, struct ringmc_arena *arena,
                              const ringmc_allocator *allocator);

#endif
