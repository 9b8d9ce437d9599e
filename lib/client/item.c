#include "client/item.h"

#include "base/memory.h"

#include <string.h>

enum {
    LARGEST_COPY = 4096
};

struct kept_item {
    ringmc_item item;
    ringmc_allocator allocator;
    void *block; /* that holds the value, unless `bytes` does */
    char bytes[];
};

ringmc_item *ringmc_item_keep(const ringmc_item *item, struct ringmc_arena *arena,
                              const ringmc_allocator *allocator)
{
    void *block = arena && item->length > LARGEST_COPY
                      ? ringmc_arena_give_away(arena, allocator, item->value)
                      : NULL;
    const size_t copied = block ? 0 : (size_t)item->length + 1;
    struct kept_item *kept = ringmc_allocate(allocator, sizeof *kept + copied, 1);
    if (!kept) {
        ringmc_release(allocator, block);
        return NULL;
    }
    kept->item = *item;
    kept->allocator = *allocator;
    kept->block = block;
    if (!block) {
        memcpy(kept->bytes, item->value, item->length);
        kept->bytes[item->length] = '\0';
        kept->item.value = kept->bytes;
    }
    return &kept->item;
}

void ringmc_item_free(ringmc_item *item)
{
    if (item) {
        struct kept_item *kept = RINGMC_CONTAINER_OF(item, struct kept_item, item);
        ringmc_release(&kept->allocator, kept->block);
        ringmc_release(&kept->allocator, kept);
    }
}

const char *ringmc_item_value(const ringmc_item *item)
{
    return item->value;
}

size_t ringmc_item_value_len(const ringmc_item *item)
{
    return item->length;
}

uint32_t ringmc_item_flags(const ringmc_item *item)
{
    return item->flags;
}

uint64_t ringmc_item_cas(const ringmc_item *item)
{
    return item->cas;
}

int64_t ringmc_item_ttl_s(const ringmc_item *item)
{
    return item->details.ttl_s;
}

uint32_t ringmc_item_idle_s(const ringmc_item *item)
{
    return item->details.idle_s;
}

bool ringmc_item_is_stale(const ringmc_item *item)
{
    return item->details.is_stale;
}
