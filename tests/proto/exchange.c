#include "proto/exchange.h"

#include "base/memory.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void insist(bool holds, const char *promise)
{
    if (!holds) {
        (void)fprintf(stderr, "broken promise: %s\n", promise);
        abort();
    }
}

static void chain_commands(struct exchange *exchange, const struct script *script)
{
    for (size_t i = 0; i < script->count; i++) {
        struct ringmc_command *command = &exchange->commands[i];
        *command = script->commands[i];
        command->next = i + 1 < script->count ? command + 1 : NULL;
        command->values = script->drops_values ? NULL : &exchange->values;
        if (command->key && command->key_len == 0) {
            command->key_len = (uint8_t)strlen(command->key);
        }
    }
}

static void encode_commands(struct exchange *exchange, enum ringmc_peer peer)
{
    const struct ringmc_codec *codec = exchange->codec;
    FILE *sent = open_memstream(&exchange->sent, &exchange->sent_len);
    for (struct ringmc_command *first = exchange->commands; first;) {
        char room[RINGMC_ENCODER_ROOM];
        struct ringmc_encoder encoder = {.next = room, .end = room + sizeof room, .peer = peer};
        const struct ringmc_command *last = codec->encode(&encoder, first);
        insist(encoder.next > room && encoder.next <= encoder.end, "a request fits its room");
        for (const struct ringmc_command *command = first; command <= last; command++) {
            insist(command->ends_request == (command == last), "a request's end is marked");
        }
        (void)fwrite(room, 1, (size_t)(encoder.next - room), sent);
        if (ringmc_command_is(first, RINGMC_HAS_VALUE) && !encoder.omits_value) {
            (void)fwrite(first->value ? first->value : "", 1, first->value_len, sent);
            (void)fwrite(codec->after_value, 1, codec->after_value_len, sent);
        }
        first = last->next;
    }
    (void)fclose(sent);
}

struct exchange *exchange_start(const struct script *script)
{
    struct exchange *exchange = calloc(1, sizeof *exchange);
    exchange->codec = script->codec;
    exchange->allocator = ringmc_allocator_or_default(script->allocator);
    exchange->commands = calloc(script->count, sizeof *exchange->commands);
    exchange->count = script->count;
    exchange->awaited = exchange->commands;
    exchange->decoder = (struct ringmc_decoder){
        .allocator = &exchange->allocator,
        .max_value = script->max_value > 0 ? script->max_value : EXCHANGE_MAX_VALUE,
        .peer = script->peer,
    };
    chain_commands(exchange, script);
    encode_commands(exchange, script->peer);
    return exchange;
}

static bool is_in_step(const struct exchange *exchange)
{
    return exchange->result == RINGMC_DECODED_PARTLY || exchange->result == RINGMC_DECODED_WHOLE;
}

static bool is_listening(const struct exchange *exchange)
{
    return exchange->awaited && is_in_step(exchange);
}

static void decode_replies(struct exchange *exchange)
{
    struct ringmc_decoder *decoder = &exchange->decoder;
    while (is_listening(exchange)) {
        const char *const start = decoder->next;
        exchange->result = exchange->codec->decode(decoder, exchange->awaited);
        insist(decoder->next >= start && decoder->next <= decoder->end, "reading goes forward");
        if (exchange->result == RINGMC_DECODED_PARTLY) {
            return;
        }
        insist(decoder->step == 0 && !decoder->expected && !decoder->text.bytes &&
                   decoder->value_left == 0,
               "no progress is left over from a reply");
        while (!exchange->awaited->ends_request) {
            exchange->awaited = exchange->awaited->next;
        }
        exchange->awaited = exchange->awaited->next;
    }
}

static size_t fill_directly(struct exchange *exchange, const char *bytes, size_t length)
{
    struct ringmc_decoder *decoder = &exchange->decoder;
    if (!decoder->value || decoder->value_left == 0) {
        return 0;
    }
    insist(exchange->unread_len == 0, "no input waits before the rest of a value");
    const size_t filled = length < decoder->value_left ? length : decoder->value_left;
    memcpy(decoder->value, bytes, filled);
    decoder->value += filled;
    decoder->value_left -= filled;
    exchange->filled_bytes += filled;
    return filled;
}

void exchange_receive(struct exchange *exchange, const char *bytes, size_t length, bool direct)
{
    if (!is_listening(exchange)) {
        exchange->surplus += length;
        return;
    }
    const size_t filled = direct ? fill_directly(exchange, bytes, length) : 0;

    /* It ends with its block and is freed at once, so that a sanitizer sees any stray read. */
    const size_t input_len = exchange->unread_len + length - filled;
    char *block = malloc(1 + input_len);
    char *input = block + 1;
    memcpy(input, exchange->unread, exchange->unread_len);
    memcpy(input + exchange->unread_len, bytes + filled, length - filled);
    struct ringmc_decoder *decoder = &exchange->decoder;
    decoder->next = input;
    decoder->end = input + input_len;
    decode_replies(exchange);

    const size_t left = (size_t)(decoder->end - decoder->next);
    if (is_listening(exchange)) {
        insist(left < RINGMC_LINE_MAX, "unread input is bounded");
        memcpy(exchange->unread, decoder->next, left);
        exchange->unread_len = left;
    } else {
        exchange->surplus = left;
    }
    free(block);
}

void exchange_trickle(struct exchange *exchange, const char *bytes, size_t length, size_t piece,
                      bool direct)
{
    for (size_t at = 0; at < length; at += piece) {
        exchange_receive(exchange, bytes + at, piece < length - at ? piece : length - at, direct);
    }
}

static void print_item(FILE *out, const struct ringmc_item *item)
{
    if (item->value) {
        insist(item->value[item->length] == '\0', "a NUL follows a value");
        (void)fputs(" '", out);
        for (size_t i = 0; i < item->length; i++) {
            const char byte = item->value[i];
            (void)(byte == '\0' ? fputs("\\0", out) : fputc(byte, out));
        }
        (void)fputc('\'', out);
    } else if (item->length > 0) {
        (void)fprintf(out, " (%" PRIu32 " bytes dropped)", item->length);
    }
    if (item->flags != 0) {
        (void)fprintf(out, " flags %" PRIu32, item->flags);
    }
    if (item->number != 0) {
        (void)fprintf(out, " #%" PRIu64, item->number);
    }
}

const char *exchange_transcript(struct exchange *exchange)
{
    free(exchange->transcript);
    size_t length = 0;
    FILE *out = open_memstream(&exchange->transcript, &length);
    for (const struct ringmc_command *command = exchange->commands; command;
         command = command->next) {
        const bool answered = !exchange->awaited || command < exchange->awaited;
        (void)fputs(answered ? ringmc_status_text(command->status) : "?", out);
        if (answered && command->status == RINGMC_OK) {
            print_item(out, &command->item);
        }
        (void)fputs(command->next ? ", " : "", out);
    }
    if (!is_in_step(exchange)) {
        static const char *const endings[] = {[RINGMC_DECODED_LAST] = "; out of step",
                                              [RINGMC_DECODED_UNCLEAR] = "; unclear",
                                              [RINGMC_DECODED_REFUSAL] = "; refused"};
        (void)fputs(endings[exchange->result], out);
    } else if (exchange->surplus > 0) {
        (void)fprintf(out, "; %zu bytes more", exchange->surplus);
    }
    (void)fclose(out);
    return exchange->transcript;
}

void exchange_end(struct exchange *exchange)
{
    ringmc_decoder_reset(&exchange->decoder);
    ringmc_arena_release(&exchange->values, &exchange->allocator);
    free(exchange->transcript);
    free(exchange->sent);
    free(exchange->commands);
    free(exchange);
}
