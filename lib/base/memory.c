#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

static void *libc_allocate(void *data, size_t size)
{
    (void)data;
    return malloc(size);
}

static void libc_release(void *data, void *memory)
{
    (void)data;
    free(memory);
}

ringmc_allocator ringmc_allocator_or_default(const ringmc_allocator *allocator)
{
    return allocator ? *allocator : (ringmc_allocator){libc_allocate, libc_release, NULL};
}

void *ringmc_allocate(const ringmc_allocator *allocator, size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes)) {
        return NULL;
    }
    /* malloc(0) may give NULL, which would read as a failure. */
    return allocator->allocate(allocator->data, bytes > 0 ? bytes : 1);
}

void *ringmc_allocate_zeroed(const ringmc_allocator *allocator, size_t count, size_t size)
{
    void *memory = ringmc_allocate(allocator, count, size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void *ringmc_reallocate(const ringmc_allocator *allocator, void *memory, size_t used, size_t count,
                        size_t size)
{
    void *moved = ringmc_allocate(allocator, count, size);
    if (moved && memory) {
        memcpy(moved, memory, used * size);
        ringmc_release(allocator, memory);
    }
    return moved;
}

void ringmc_release(const ringmc_allocator *allocator, void *memory)
{
    if (memory) {
        allocator->release(allocator->data, memory);
    }
}

void ringmc_release_secret(const ringmc_allocator *allocator, void *memory, size_t size)
{
    if (memory) {
        explicit_bzero(memory, size);
        ringmc_release(allocator, memory);
    }
}

char *ringmc_copy_text(const ringmc_allocator *allocator, const char *text, size_t length)
{
    char *copy = ringmc_allocate(allocator, length + 1, 1);
    if (copy) {
        memcpy(copy, text, length);
        copy[length] = '\0';
    }
    return copy;
}
