/* An item that was read from a server. */
#ifndef RINGMC_ITEM_H
#define RINGMC_ITEM_H

#include <ringmc/common.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ringmc_item ringmc_item;

/** The stored bytes. A NUL that is not part of them follows, so text can be used as it is. */
RINGMC_API const char *ringmc_item_value(const ringmc_item *item);

RINGMC_API size_t ringmc_item_value_len(const ringmc_item *item);

RINGMC_API uint32_t ringmc_item_flags(const ringmc_item *item);

/** The item's version for a later cas; 0 unless the read asked for it. */
RINGMC_API uint64_t ringmc_item_cas(const ringmc_item *item);

/* The next three are known after an inspect, and are otherwise 0. */

/** Seconds left to live, or -1 for no limit. Mind that a store spells no limit as 0. */
RINGMC_API int64_t ringmc_item_ttl_s(const ringmc_item *item);

/** Seconds since it was last read or written, before this read. */
RINGMC_API uint32_t ringmc_item_idle_s(const ringmc_item *item);

/** Whether it has been invalidated and not stored since. */
RINGMC_API bool ringmc_item_is_stale(const ringmc_item *item);

/** Release an item that a call handed over; it may outlive its client. Accepts NULL. */
RINGMC_API void ringmc_item_free(ringmc_item *item);

#ifdef __cplusplus
}
#endif

#endif
