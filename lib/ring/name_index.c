#include "ring/name_index.h"

#include "base/memory.h"
#include "ring/hash.h"

#include <string.h>

struct ringmc_name_slot {
    const char *name; /* NULL if free */
    size_t node;
};

bool ringmc_name_index_init(struct ringmc_name_index *index, const ringmc_allocator *allocator,
                            size_t count)
{
    size_t size = 2;
    while (size < 2 * count) {
        size *= 2;
    }
    index->mask = size - 1;
    index->slots = ringmc_allocate_zeroed(allocator, size, sizeof *index->slots);
    return index->slots != NULL;
}

void ringmc_name_index_release(struct ringmc_name_index *index, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, index->slots);
}

/* The slot that has `name`, or the free one where it belongs. */
static struct ringmc_name_slot *slot_for(const struct ringmc_name_index *index, const char *name)
{
    size_t slot = ringmc_hash_oaat(name, strlen(name)) & index->mask;
    while (index->slots[slot].name && strcmp(index->slots[slot].name, name) != 0) {
        slot = (slot + 1) & index->mask;
    }
    return &index->slots[slot];
}

size_t ringmc_name_index_add(struct ringmc_name_index *index, const char *name, size_t node)
{
    struct ringmc_name_slot *slot = slot_for(index, name);
    if (!slot->name) {
        *slot = (struct ringmc_name_slot){name, node};
    }
    return slot->node;
}

size_t ringmc_name_index_find(const struct ringmc_name_index *index, const char *name)
{
    const struct ringmc_name_slot *slot = slot_for(index, name);
    return slot->name ? slot->node : RINGMC_NO_NODE;
}
