/* Bytes that stay where they are until all are dropped together. All zeros is an empty arena. */
#ifndef RINGMC_BASE_ARENA_H
#define RINGMC_BASE_ARENA_H

#include <ringmc/common.h>

struct ringmc_arena_block;

struct ringmc_arena {
    char *next; /* the free part of the block in use */
    size_t room;
    struct ringmc_arena_block *first;
    struct ringmc_arena_block *current; /* blocks after it are spare */
};

char *ringmc_arena_take_block(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                              size_t size);

/* `size` bytes, more than 0, with no alignment; or NULL. */
static inline char *ringmc_arena_take(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                                      size_t size)
{
    if (size > arena->room) {
        return ringmc_arena_take_block(arena, allocator, size);
    }
    char *bytes = arena->next;
    arena->next += size;
    arena->room -= size;
    return bytes;
}

/* A copy of `text`, or NULL. `*last` is the copy before, or NULL; it is used again if equal. */
const char *ringmc_arena_keep_text(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                                   const char **last, const char *text);

/* Drop the contents. The blocks that they filled are kept, so the same again allocates nothing. */
void ringmc_arena_reset(struct ringmc_arena *arena, const ringmc_allocator *allocator);

/*
 * If `bytes` begins the block in use, drop the contents and hand that block over, to be released
 * through the allocator. Otherwise NULL.
 */
void *ringmc_arena_give_away(struct ringmc_arena *arena, const ringmc_allocator *allocator,
                             const char *bytes);

void ringmc_arena_release(struct ringmc_arena *arena, const ringmc_allocator *allocator);

#endif
