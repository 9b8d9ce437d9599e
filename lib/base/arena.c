#include "base/arena.h"

#include "base/memory.h"

#include <string.h>

/* Blocks double, so a batch of one stays small and a batch of a million needs few of them. */
enum {
    FIRST_BLOCK = 512,
    LARGEST_SHARED_BLOCK = 256 * 1024
};

struct ringmc_arena_block {
    struct ringmc_arena_block *next;
    size_t size;
    char bytes[];
};

static void release_blocks(struct ringmc_arena_block *block, const ringmc_allocator *allocator)
{
    while (block) {
        struct ringmc_arena_block *next = block->next;
        ringmc_release(allocator, block);
        block = next;
    }
}

static size_t next_block_size(const struct ringmc_arena *arena, size_t needed)
{
    size_t size = arena->current ? arena->current->size * 2 : FIRST_BLOCK;
    if (size > LARGEST_SHARED_BLOCK) {
        size = LARGEST_SHARED_BLOCK;
    }
    return size > needed ? size : needed;
}

char *ringmc_arena_take_block(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                              size_t size)
{
    struct ringmc_arena_block **link = arena->current ? &arena->current->next : &arena->first;
    struct ringmc_arena_block *spare = *link;
    if (!spare || spare->size < size) {
        const size_t block_size = next_block_size(arena, size);
        struct ringmc_arena_block *block =
            ringmc_allocate(allocator, sizeof *block + block_size, 1);
        if (!block) {
            return NULL;
        }
        block->size = block_size;
        block->next = spare ? spare->next : NULL;
        ringmc_release(allocator, spare);
        *link = block;
    }
    arena->current = *link;
    arena->next = arena->current->bytes + size;
    arena->room = arena->current->size - size;
    return arena->current->bytes;
}

const char *ringmc_arena_keep_text(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                                   const char **last, const char *text)
{
    if (!*last || strcmp(*last, text) != 0) {
        const size_t size = strlen(text) + 1;
        char *copy = ringmc_arena_take(arena, allocator, size);
        *last = copy ? memcpy(copy, text, size) : NULL;
    }
    return *last;
}

void ringmc_arena_reset(struct ringmc_arena *arena, const ringmc_allocator *allocator)
{
    if (!arena->current) {
        return;
    }
    release_blocks(arena->current->next, allocator);
    arena->current->next = NULL;
    *arena = (struct ringmc_arena){.first = arena->first};
}

void *ringmc_arena_give_away(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                             const char *bytes)
{
    struct ringmc_arena_block *block = arena->current;
    if (!block || block->bytes != bytes) {
        return NULL;
    }
    ringmc_arena_reset(arena, allocator);
    struct ringmc_arena_block **link = &arena->first;
    while (*link && *link != block) {
        link = &(*link)->next;
    }
    *link = NULL;
    return block;
}

void ringmc_arena_release(struct ringmc_arena *arena, const ringmc_allocator *allocator)
{
    release_blocks(arena->first, allocator);
    *arena = (struct ringmc_arena){0};
}
