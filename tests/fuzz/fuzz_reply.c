/*
 * Any reply to any commands gives one result however it is split, within bounded memory.
 *
 * An input is a line, then the replies. The line has a byte that chooses the peer and the codec, a
 * byte that seeds the splitting, and two for each command: 'A' plus its verb, and a key from a to
 * d, in capitals for a binary key.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "proto/exchange.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    MOST_COMMANDS = 12,
    MAX_VALUE = 2000,
    PEER_COUNT = RINGMC_PEER_PROXY + 1
};

static const struct ringmc_codec *const codecs[] = {&ringmc_text_codec, &ringmc_binary_codec};

struct input {
    struct ringmc_command commands[MOST_COMMANDS];
    struct script script;
    uint8_t seed;
    const char *reply;
    size_t length;
};

static bool parse(const uint8_t *data, size_t size, struct input *input)
{
    static const char *const keys[] = {"d", "a", "b", "c"};
    const uint8_t *end = size > 2 ? memchr(data + 2, '\n', size - 2) : NULL;
    if (!end) {
        return false;
    }
    struct script *script = &input->script;
    *script = (struct script){.codec = codecs[(data[0] >> 6) % RINGMC_COUNT_OF(codecs)],
                              .peer = (enum ringmc_peer)(data[0] % PEER_COUNT),
                              .drops_values = (data[0] & PEER_COUNT) != 0,
                              .commands = input->commands,
                              .max_value = MAX_VALUE};
    for (const uint8_t *pair = data + 2; end - pair >= 2 && script->count < MOST_COMMANDS;
         pair += 2) {
        struct ringmc_command command = {.verb = (uint8_t)(pair[0] - 'A'),
                                         .key = keys[pair[1] % RINGMC_COUNT_OF(keys)],
                                         .key_len = 1};
        if (command.verb >= RINGMC_VERB_COUNT || ringmc_verb_traits[command.verb] == 0) {
            continue;
        }
        command.binary_key = pair[1] < 'a' && ringmc_command_is(&command, RINGMC_FOR_KEY);
        if (!script->codec->obstacle(&command, script->peer)) {
            input->commands[script->count++] = command;
        }
    }
    input->seed = data[1];
    input->reply = (const char *)end + 1;
    input->length = size - (size_t)(end + 1 - data);
    return script->count > 0;
}

struct meter {
    size_t calls;
    size_t fail_call;
    size_t bytes; /* ever asked for */
    size_t live_blocks;
};

static void *allocate(void *data, size_t size)
{
    struct meter *meter = data;
    if (++meter->calls == meter->fail_call) {
        return NULL;
    }
    meter->bytes += size;
    meter->live_blocks++;
    return malloc(size);
}

static void release(void *data, void *memory)
{
    struct meter *meter = data;
    meter->live_blocks--;
    free(memory);
}

static void check_answer(const struct exchange *exchange, const struct ringmc_command *command,
                         const struct input *input)
{
    if (command->status < 0 && command->status != RINGMC_ENOMEM) {
        insist(exchange->decoder.cause.message[0] != '\0', "a failure has a cause");
    }
    if (command->status == RINGMC_EPROTOCOL) {
        insist(exchange->result == RINGMC_DECODED_LAST, "nothing is read after nonsense");
    }
    const struct ringmc_item *item = &command->item;
    if (command->status == RINGMC_OK && command->values &&
        ringmc_command_is(command, RINGMC_READS)) {
        insist(item->value && item->length <= MAX_VALUE, "a hit has a value within max-value");
        insist(memmem(input->reply, input->length, item->value, item->length) != NULL,
               "a value comes from the reply");
    }
}

static void check(const struct exchange *exchange, const struct input *input)
{
    for (const char *c = exchange->decoder.cause.message; *c != '\0'; c++) {
        insist(*c >= ' ' && *c <= '~', "a cause is printable");
    }
    for (const struct ringmc_command *command = exchange->commands; command != exchange->awaited;
         command = command->next) {
        check_answer(exchange, command, input);
    }
}

/* In pieces of 1 to `longest_piece` bytes, or whole for 0. */
static struct exchange *run(const struct input *input, struct meter *meter, size_t longest_piece)
{
    struct script script = input->script;
    script.allocator = &(ringmc_allocator){allocate, release, meter};
    struct exchange *exchange = exchange_start(&script);
    uint64_t random = input->seed;
    for (size_t at = 0; at < input->length;) {
        random = ringmc_mix(random + 1);
        const size_t left = input->length - at;
        const size_t piece = longest_piece > 0 ? 1 + random % longest_piece : left;
        exchange_receive(exchange, input->reply + at, piece < left ? piece : left, random >> 63);
        at += piece;
    }
    check(exchange, input);
    /* Only one value can be announced and not delivered. Buffers and arena blocks double. */
    insist(meter->bytes <= 8 * (input->length + MAX_VALUE), "memory follows the bytes received");
    return exchange;
}

static void finish(struct exchange *exchange, const struct meter *meter)
{
    exchange_end(exchange);
    insist(meter->live_blocks == 0, "nothing leaks");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input;
    if (!parse(data, size, &input)) {
        return 0;
    }
    struct meter whole_meter = {0};
    struct meter split_meter = {0};
    struct exchange *whole = run(&input, &whole_meter, 0);
    struct exchange *split = run(&input, &split_meter, 1 + input.seed % 16 + input.length / 64);
    insist(strcmp(exchange_transcript(whole), exchange_transcript(split)) == 0,
           "the result does not depend on the splitting");
    insist(strcmp(whole->decoder.cause.message, split->decoder.cause.message) == 0,
           "the cause does not depend on the splitting");
    finish(whole, &whole_meter);
    finish(split, &split_meter);

    if (whole_meter.calls > 0) {
        struct meter failing_meter = {.fail_call = 1 + input.seed % whole_meter.calls};
        finish(run(&input, &failing_meter, input.length), &failing_meter);
    }
    return 0;
}
