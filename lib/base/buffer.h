/* A growing run of bytes. All zeros is an empty buffer. */
#ifndef RINGMC_BASE_BUFFER_H
#define RINGMC_BASE_BUFFER_H

#include <ringmc/common.h>

struct ringmc_buffer {
    char *bytes;
    size_t length;
    size_t capacity;
};

/* False if out of memory; the buffer is then unchanged. */
bool ringmc_buffer_append(struct ringmc_buffer *buffer, const ringmc_allocator *allocator,
                          const void *bytes, size_t length);

/* Leaves it empty. */
void ringmc_buffer_release(struct ringmc_buffer *buffer, const ringmc_allocator *allocator);

#endif
