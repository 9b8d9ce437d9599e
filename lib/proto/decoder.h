/* The steps of decoding that all protocols share. */
#ifndef RINGMC_PROTO_DECODER_H
#define RINGMC_PROTO_DECODER_H

#include "base/bytes.h"
#include "proto/codec.h"

#include <string.h>

/* Bytes of the input. */
struct ringmc_span {
    const char *next;
    const char *end;
};

static inline size_t ringmc_span_length(struct ringmc_span span)
{
    return (size_t)(span.end - span.next);
}

/* End the reply with one status for all of the request's commands. */
enum ringmc_decoded ringmc_decoder_fail(struct ringmc_decoder *decoder,
                                        struct ringmc_command *first, ringmc_status status,
                                        enum ringmc_decoded result);

/* End it with RINGMC_EPROTOCOL. `evidence` is quoted after `what`. */
enum ringmc_decoded ringmc_decoder_reject(struct ringmc_decoder *decoder,
                                          struct ringmc_command *first, const char *what,
                                          struct ringmc_span evidence);

/* End it with RINGMC_EPROTOCOL, for a value above RINGMC_VALUE_MAX. */
enum ringmc_decoded ringmc_decoder_reject_length(struct ringmc_decoder *decoder,
                                                 struct ringmc_command *first, uint64_t length);

/* End it with RINGMC_EAUTH. */
enum ringmc_decoded ringmc_decoder_refuse_login(struct ringmc_decoder *decoder,
                                                struct ringmc_command *first, const char *why);

static inline enum ringmc_decoded ringmc_decoder_finish(struct ringmc_decoder *decoder)
{
    decoder->step = 0;
    decoder->expected = NULL;
    return RINGMC_DECODED_WHOLE;
}

static inline enum ringmc_decoded ringmc_decoder_answer(struct ringmc_decoder *decoder,
                                                        struct ringmc_command *command,
                                                        ringmc_status status)
{
    command->status = status;
    return ringmc_decoder_finish(decoder);
}

static inline bool ringmc_is_awaited_hit(const struct ringmc_command *command,
                                         struct ringmc_span key)
{
    return command->status == RINGMC_MISS && command->key_len == ringmc_span_length(key) &&
           ringmc_equal_short(command->key, key.next, command->key_len);
}

/* memcached answers in order, so the search starts after the last hit; twemproxy does not. */
static inline struct ringmc_command *ringmc_decoder_find_hit(struct ringmc_decoder *decoder,
                                                             struct ringmc_command *first,
                                                             struct ringmc_span key)
{
    struct ringmc_command *const start = decoder->expected ? decoder->expected : first;
    struct ringmc_command *command = start;
    do {
        struct ringmc_command *const next = command->ends_request ? first : command->next;
        if (ringmc_is_awaited_hit(command, key)) {
            decoder->expected = next;
            return command;
        }
        command = next;
    } while (command != start);
    return NULL;
}

/* While encoding key number `count` of a get, from 1. Returns the next `behind`. */
static inline struct ringmc_command *
ringmc_note_ahead(struct ringmc_command *behind, const struct ringmc_command *command, size_t count)
{
    enum {
        PREFETCH_DISTANCE = 8
    };
    if (count <= PREFETCH_DISTANCE) {
        return behind;
    }
    behind->ahead.command = (const char *)command;
    behind->ahead.key = command->key;
    return behind->next;
}

static inline void ringmc_prefetch_ahead(const struct ringmc_command *command)
{
    if (command->ahead.command) {
        __builtin_prefetch(command->ahead.command);
        __builtin_prefetch(command->ahead.command + offsetof(struct ringmc_command, values));
        __builtin_prefetch(command->ahead.command + sizeof *command);
        __builtin_prefetch(command->ahead.key);
    }
}

/* Make `command` a hit. False if that takes new memory, so that a failure to get it has one place.
 */
static inline bool ringmc_decoder_take_whole(const struct ringmc_decoder *decoder,
                                             struct ringmc_command *command, const char *value,
                                             uint32_t length, uint32_t flags)
{
    if (length > decoder->max_value || !command->values || command->values->room <= length) {
        return false;
    }
    char *copy = ringmc_arena_take(command->values, decoder->allocator, (size_t)length + 1);
    command->status = RINGMC_OK;
    command->item = (struct ringmc_item){.value = copy, .length = length, .flags = flags};
    copy[length] = '\0';
    memcpy(copy, value, length);
    return true;
}

/* The value will be read and dropped: it is above `max_value`, unwanted, or there is no memory. */
void ringmc_decoder_drop_value(struct ringmc_decoder *decoder, struct ringmc_command *command,
                               uint32_t length);

/* Make `command` a hit with room for its value. */
static inline void ringmc_decoder_begin_value(struct ringmc_decoder *decoder,
                                              struct ringmc_command *command, uint32_t length)
{
    char *value = command->values && length <= decoder->max_value
                      ? ringmc_arena_take(command->values, decoder->allocator, (size_t)length + 1)
                      : NULL;
    command->status = RINGMC_OK;
    command->item.value = value;
    command->item.length = length;
    decoder->value = value;
    decoder->value_left = length;
    if (value) {
        value[length] = '\0';
    } else {
        ringmc_decoder_drop_value(decoder, command, length);
    }
}

/* Make a hit that was just begun a failure, as its flags have over 32 bits. */
void ringmc_decoder_refuse_flags(struct ringmc_decoder *decoder, struct ringmc_command *command);

/* Move input into the value. True once it is whole. */
static inline bool ringmc_decoder_fill_value(struct ringmc_decoder *decoder)
{
    const size_t available = (size_t)(decoder->end - decoder->next);
    const size_t length = decoder->value_left < available ? decoder->value_left : available;
    if (decoder->value) {
        memcpy(decoder->value, decoder->next, length);
        decoder->value += length;
    }
    decoder->next += length;
    decoder->value_left -= length;
    return decoder->value_left == 0;
}

/* Add to the text of a server command's answer. RINGMC_DECODED_PARTLY unless that fails. */
enum ringmc_decoded ringmc_decoder_collect(struct ringmc_decoder *decoder,
                                           struct ringmc_command *command, struct ringmc_span text,
                                           char terminator);

/* End the reply with `text` as the command's item. */
enum ringmc_decoded ringmc_decoder_answer_text(struct ringmc_decoder *decoder,
                                               struct ringmc_command *command, const char *text,
                                               size_t length);

#endif
