#include "route/batch.h"

ringmc_entry *ringmc_batch_stretch(const ringmc_batch *batch, size_t index, size_t *length)
{
    const size_t chunk = ringmc_chunk_of(index);
    const size_t offset = index + RINGMC_FIRST_CHUNK - ringmc_chunk_length(chunk);
    const size_t in_chunk = ringmc_chunk_length(chunk) - offset;
    *length = in_chunk < batch->count - index ? in_chunk : batch->count - index;
    return batch->chunks[chunk] + offset;
}

const char *ringmc_batch_keep_message(ringmc_batch *batch, const char *message)
{
    return message ? ringmc_arena_keep_text(&batch->values, &batch->options->allocator,
                                            &batch->last_message, message)
                   : NULL;
}
