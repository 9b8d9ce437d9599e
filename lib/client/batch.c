#include "client/batch.h"

#include "base/bytes.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "client/client.h"
#include "proto/key.h"

static const ringmc_allocator *allocator_of(const ringmc_batch *batch)
{
    return &batch->options->allocator;
}

void ringmc_batch_init(ringmc_batch *batch, ringmc_client *client)
{
    *batch = (ringmc_batch){
        .client = client,
        .options = &client->options,
        .prefix_len = client->prefix_len,
        .blank_entry.request.command = {.status = RINGMC_EINVAL, .values = &batch->values}};
}

void ringmc_batch_release(ringmc_batch *batch)
{
    for (size_t i = 0; i < RINGMC_MOST_CHUNKS; i++) {
        ringmc_release(allocator_of(batch), batch->chunks[i]);
    }
    ringmc_arena_release(&batch->keys, allocator_of(batch));
    ringmc_arena_release(&batch->values, allocator_of(batch));
}

ringmc_batch *ringmc_batch_new(ringmc_client *client)
{
    ringmc_batch *batch = ringmc_allocate(&client->options.allocator, 1, sizeof *batch);
    if (batch) {
        ringmc_batch_init(batch, client);
    }
    return batch;
}

void ringmc_batch_free(ringmc_batch *batch)
{
    if (batch) {
        ringmc_batch_release(batch);
        ringmc_release(allocator_of(batch), batch);
    }
}

void ringmc_batch_clear(ringmc_batch *batch)
{
    batch->count = 0;
    batch->request_bytes = 0;
    batch->next_free = NULL;
    batch->chunk_end = NULL;
    batch->lacks_entries = false;
    batch->has_positions = false;
    ringmc_arena_reset(&batch->keys, allocator_of(batch));
}

void ringmc_batch_set_deadline_ms(ringmc_batch *batch, uint32_t deadline_ms)
{
    batch->allowance = deadline_ms * RINGMC_MS;
}

void ringmc_batch_set_resending(ringmc_batch *batch, bool resends)
{
    batch->sends_once = !resends;
}

size_t ringmc_batch_count(const ringmc_batch *batch)
{
    return batch->count;
}

ringmc_entry *ringmc_batch_entry(const ringmc_batch *batch, size_t index)
{
    size_t length = 0;
    return index < batch->count ? ringmc_batch_stretch(batch, index, &length) : NULL;
}

static bool open_chunk(ringmc_batch *batch)
{
    const size_t chunk = ringmc_chunk_of(batch->count);
    if (chunk >= RINGMC_MOST_CHUNKS) {
        return false;
    }
    if (!batch->chunks[chunk]) {
        batch->chunks[chunk] =
            ringmc_allocate(allocator_of(batch), ringmc_chunk_length(chunk), sizeof(ringmc_entry));
    }
    batch->next_free = batch->chunks[chunk];
    batch->chunk_end = batch->next_free ? batch->next_free + ringmc_chunk_length(chunk) : NULL;
    return batch->next_free != NULL;
}

/* The next entry, for which there is room, with its key at `key`. */
static inline ringmc_entry *place(ringmc_batch *batch, uint8_t verb, const char *key,
                                  size_t key_size)
{
    ringmc_entry *entry = batch->next_free++;
    batch->count++;
    batch->request_bytes += key_size + 1;
    /* A copy, as gcc would clear this much with `rep stos`, which is slow to start. */
    *entry = batch->blank_entry;
    struct ringmc_command *command = &entry->request.command;
    command->key = key;
    command->key_len = (uint8_t)key_size;
    command->verb = verb;
    command->number = verb == RINGMC_VERB_INCR || verb == RINGMC_VERB_DECR;
    entry->hashed = key;
    return entry;
}

/* An entry with room for `key_size` bytes at its key, or NULL. */
static ringmc_entry *append(ringmc_batch *batch, uint8_t verb, size_t key_size, char **key)
{
    *key = ringmc_arena_take(&batch->keys, allocator_of(batch), key_size + 1);
    if (!*key || (batch->next_free == batch->chunk_end && !open_chunk(batch))) {
        batch->lacks_entries = true;
        return NULL;
    }
    return place(batch, verb, *key, key_size);
}

__attribute__((noinline)) static ringmc_entry *add_any(ringmc_batch *batch, ringmc_op op,
                                                       const void *key, size_t key_len)
{
    const ringmc_client *client = batch->client;
    const size_t prefix_len = client->prefix_len;
    const size_t length = !key ? 0 : key_len < INT32_MAX ? key_len : INT32_MAX;
    const bool has_bad_op = !ringmc_op_is(op, RINGMC_FOR_KEY);
    char *copy = NULL;
    ringmc_entry *entry =
        append(batch, has_bad_op ? RINGMC_VERB_GET : (uint8_t)op, prefix_len + length, &copy);
    if (!entry) {
        return NULL;
    }
    ringmc_copy_short(copy, client->options.key_prefix, prefix_len);
    ringmc_copy_short(copy + prefix_len, key, length);
    const bool fits = length > 0 && prefix_len + length <= RINGMC_KEY_MAX;
    const size_t unhashed = client->hashes_prefix ? 0 : prefix_len;
    entry->key_len = (uint32_t)length;
    entry->hashed = copy + unhashed;
    entry->hashed_len = (uint16_t)(fits ? prefix_len + length - unhashed : 0);
    entry->misuse = has_bad_op ? RINGMC_BAD_OP : RINGMC_NO_MISUSE;
    const bool is_binary = fits && !ringmc_key_is_text(key, length);
    entry->request.command.binary_key = is_binary;
    entry->needs_check = has_bad_op || !fits || is_binary;
    return entry;
}

/* The usual entry needs no memory, no namespace and no second look, and so calls nothing. */
ringmc_entry *ringmc_batch_add(ringmc_batch *batch, ringmc_op op, const void *key, size_t key_len)
{
    if (!key || key_len < sizeof(uint64_t) || key_len > RINGMC_KEY_MAX ||
        key_len > batch->keys.room || batch->next_free == batch->chunk_end ||
        batch->prefix_len > 0 || !ringmc_op_is(op, RINGMC_FOR_KEY) ||
        ringmc_key_has_low_byte(key, key_len)) {
        return add_any(batch, op, key, key_len);
    }
    char *copy = ringmc_arena_take(&batch->keys, allocator_of(batch), key_len);
    ringmc_entry *entry = place(batch, (uint8_t)op, copy, key_len);
    entry->key_len = (uint32_t)key_len;
    entry->hashed_len = (uint16_t)key_len;
    ringmc_copy_short(copy, key, key_len);
    return entry;
}

ringmc_entry *ringmc_batch_add_for_server(ringmc_batch *batch, enum ringmc_verb verb,
                                          const char *argument, struct ringmc_server *server)
{
    char *copy = NULL;
    ringmc_entry *entry = append(batch, (uint8_t)verb, strlen(argument), &copy);
    if (entry) {
        memcpy(copy, argument, strlen(argument) + 1);
        entry->request.server = server;
    }
    return entry;
}

ringmc_status ringmc_batch_fail_for_memory(ringmc_batch *batch, ringmc_error *error)
{
    for (size_t i = 0; i < batch->count; i++) {
        ringmc_entry *entry = ringmc_batch_entry(batch, i);
        entry->request.command.status = RINGMC_ENOMEM;
        entry->request.cause = NULL;
    }
    batch->failures = batch->count;
    return RINGMC_FAIL_NOMEM(error);
}

ringmc_status ringmc_batch_check(ringmc_batch *batch, ringmc_error *error)
{
    if (batch->router) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "the batch is already running");
    }
    return batch->lacks_entries ? ringmc_batch_fail_for_memory(batch, error) : RINGMC_OK;
}

ringmc_status ringmc_batch_result(const ringmc_batch *batch, ringmc_error *error)
{
    for (size_t i = 0; batch->failures > 0 && i < batch->count; i++) {
        const ringmc_entry *entry = ringmc_batch_entry(batch, i);
        if (ringmc_entry_status(entry) < 0) {
            return RINGMC_FAIL(error, ringmc_entry_status(entry), "%s",
                               ringmc_entry_message(entry));
        }
    }
    return RINGMC_OK;
}
