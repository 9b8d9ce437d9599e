/* A hash table from text to a node's number. It borrows the text. */
#ifndef RINGMC_RING_NAME_INDEX_H
#define RINGMC_RING_NAME_INDEX_H

#include <ringmc/ring.h>

struct ringmc_name_slot;

struct ringmc_name_index {
    struct ringmc_name_slot *slots;
    size_t mask;
};

/* An empty table with room for `count` names. False if out of memory. */
bool ringmc_name_index_init(struct ringmc_name_index *index, const ringmc_allocator *allocator,
                            size_t count);

void ringmc_name_index_release(struct ringmc_name_index *index, const ringmc_allocator *allocator);

/* Add `name` unless it is there. Returns the node that has it now. */
size_t ringmc_name_index_add(struct ringmc_name_index *index, const char *name, size_t node);

/* The node that has `name`, or RINGMC_NO_NODE. */
size_t ringmc_name_index_find(const struct ringmc_name_index *index, const char *name);

#endif
