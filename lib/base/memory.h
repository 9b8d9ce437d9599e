/* Allocation through the caller's allocator. */
#ifndef RINGMC_BASE_MEMORY_H
#define RINGMC_BASE_MEMORY_H

#include <ringmc/common.h>

/* `*allocator`, or the C library's for NULL. The calls below take its result. */
ringmc_allocator ringmc_allocator_or_default(const ringmc_allocator *allocator);

/* Room for `count` elements, or NULL, also if the product overflows. */
void *ringmc_allocate(const ringmc_allocator *allocator, size_t count, size_t size);

void *ringmc_allocate_zeroed(const ringmc_allocator *allocator, size_t count, size_t size);

/* Move the `used` elements of `memory` to room for `count`. On NULL, `memory` is untouched. */
void *ringmc_reallocate(const ringmc_allocator *allocator, void *memory, size_t used, size_t count,
                        size_t size);

/* Accepts NULL. `allocator` may lie inside `memory`. */
void ringmc_release(const ringmc_allocator *allocator, void *memory);

/* As ringmc_release(), after overwriting `size` bytes. */
void ringmc_release_secret(const ringmc_allocator *allocator, void *memory, size_t size);

/* A NUL-terminated copy of `length` bytes, or NULL. */
char *ringmc_copy_text(const ringmc_allocator *allocator, const char *text, size_t length);

#define RINGMC_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* The struct whose `member` `pointer` points to. */
#define RINGMC_CONTAINER_OF(pointer, type, member)                                                 \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

#endif
