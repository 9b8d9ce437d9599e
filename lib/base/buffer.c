#include "base/buffer.h"

#include "base/memory.h"

#include <string.h>

enum {
    SMALLEST_CAPACITY = 256
};

static bool grow(struct ringmc_buffer *buffer, const ringmc_allocator *allocator, size_t needed)
{
    size_t capacity = buffer->capacity > 0 ? buffer->capacity * 2 : SMALLEST_CAPACITY;
    if (capacity < needed) {
        capacity = needed;
    }
    char *bytes = ringmc_reallocate(allocator, buffer->bytes, buffer->length, capacity, 1);
    if (!bytes) {
        return false;
    }
    buffer->bytes = bytes;
    buffer->capacity = capacity;
    return true;
}

bool ringmc_buffer_append(struct ringmc_buffer *buffer, const ringmc_allocator *allocator,
                          const void *bytes, size_t length)
{
    if (length == 0) {
        return true;
    }
    const size_t needed = buffer->length + length;
    if (needed < length || (needed > buffer->capacity && !grow(buffer, allocator, needed))) {
        return false;
    }
    memcpy(buffer->bytes + buffer->length, bytes, length);
    buffer->length = needed;
    return true;
}

void ringmc_buffer_release(struct ringmc_buffer *buffer, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, buffer->bytes);
    *buffer = (struct ringmc_buffer){0};
}
