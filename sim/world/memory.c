#include "world/memory.h"

#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct header {
    alignas(max_align_t) struct header *next;
    struct header *previous;
    size_t size;
};

static struct header blocks = {.next = &blocks, .previous = &blocks};

void *sim_allocate(size_t size)
{
    struct header *header = malloc(sizeof *header + size);
    if (!header) {
        perror("the simulation is out of memory");
        abort();
    }
    *header = (struct header){.next = blocks.next, .previous = &blocks, .size = size};
    blocks.next->previous = header;
    blocks.next = header;
    return header + 1;
}

void *sim_allocate_zeroed(size_t size)
{
    return memset(sim_allocate(size), 0, size);
}

void sim_release(void *memory)
{
    if (memory) {
        struct header *header = (struct header *)memory - 1;
        header->previous->next = header->next;
        header->next->previous = header->previous;
        free(header);
    }
}

size_t sim_size_of(const void *memory)
{
    return memory ? ((const struct header *)memory - 1)->size : 0;
}

void *sim_reserve(void *memory, size_t size)
{
    const size_t old_size = sim_size_of(memory);
    if (memory && size <= old_size) {
        return memory;
    }
    void *longer = sim_allocate_zeroed(size > 2 * old_size ? size : 2 * old_size);
    if (memory) {
        memcpy(longer, memory, old_size);
        sim_release(memory);
    }
    return longer;
}

void sim_release_all(void)
{
    for (struct header *header = blocks.next; header != &blocks;) {
        struct header *next = header->next;
        free(header);
        header = next;
    }
    blocks.next = &blocks;
    blocks.previous = &blocks;
}
