#include "proto/binary.h"

#include <endian.h>

enum {
    ROOM_FOR_TWO_GETS = 2 * (RINGMC_BINARY_HEADER + UINT8_MAX)
};

const uint8_t ringmc_binary_opcodes[RINGMC_VERB_COUNT] = {
    [RINGMC_VERB_GET] = 0x0c,     [RINGMC_VERB_GETS] = 0x0c,
    [RINGMC_VERB_GAT] = 0x23,     [RINGMC_VERB_GATS] = 0x23,
    [RINGMC_VERB_SET] = 0x01,     [RINGMC_VERB_ADD] = 0x02,
    [RINGMC_VERB_REPLACE] = 0x03, [RINGMC_VERB_APPEND] = 0x0e,
    [RINGMC_VERB_PREPEND] = 0x0f, [RINGMC_VERB_CAS] = 0x01,
    [RINGMC_VERB_INCR] = 0x05,    [RINGMC_VERB_DECR] = 0x06,
    [RINGMC_VERB_DELETE] = 0x04,  [RINGMC_VERB_TOUCH] = 0x1c,
    [RINGMC_VERB_VERSION] = 0x0b, [RINGMC_VERB_STATS] = 0x10,
    [RINGMC_VERB_FLUSH] = 0x08,   [RINGMC_VERB_MARK] = 0x01,
    [RINGMC_VERB_ADD_CAS] = 0x02, [RINGMC_VERB_DELETE_CAS] = 0x04,
    [RINGMC_VERB_LOGIN] = 0x21,   [RINGMC_VERB_PING] = RINGMC_BINARY_NOOP,
};

static char *put_integer(char *out, uint64_t number, size_t size)
{
    const uint64_t ordered = htobe64(number << (64 - 8 * size));
    memcpy(out, &ordered, size);
    return out + size;
}

static char *put_extras(char *out, const struct ringmc_command *command)
{
    if (command->verb == RINGMC_VERB_INCR || command->verb == RINGMC_VERB_DECR) {
        /* The lifetime of all ones says not to create a counter that is missing. */
        return put_integer(put_integer(put_integer(out, command->number, 8), 0, 8), UINT32_MAX, 4);
    }
    if (!ringmc_command_is(command, RINGMC_HAS_TTL)) {
        return out;
    }
    if (ringmc_command_is(command, RINGMC_HAS_VALUE)) {
        out = put_integer(out, command->flags, 4);
    }
    return put_integer(out, command->exptime, 4);
}

static char *put_packet(char *out, const struct ringmc_command *command, uint8_t opcode,
                        uint64_t cas)
{
    const bool is_login = command->verb == RINGMC_VERB_LOGIN;
    const char *key = is_login ? "PLAIN" : command->key;
    const size_t key_len = is_login ? strlen(key) : command->key_len;
    const size_t value_len = ringmc_command_is(command, RINGMC_HAS_VALUE) ? command->value_len : 0;
    char *const key_start = put_extras(out + RINGMC_BINARY_HEADER, command);
    const size_t extras_len = (size_t)(key_start - out) - RINGMC_BINARY_HEADER;

    out = put_integer(out, RINGMC_BINARY_REQUEST, 1);
    out = put_integer(out, opcode, 1);
    out = put_integer(out, key_len, 2);
    out = put_integer(out, extras_len, 1);
    out = put_integer(out, 0, 3);
    out = put_integer(out, extras_len + key_len + value_len, 4);
    out = put_integer(out, ringmc_binary_opaque(command), 4);
    (void)put_integer(out, cas, 8);
    if (key_len > 0) {
        memcpy(key_start, key, key_len);
    }
    return key_start + key_len;
}

/* The same for a get, which has nothing but its key. */
static char *put_get(char *out, const struct ringmc_command *command, uint8_t opcode)
{
    const uint64_t key_len = command->key_len;
    out = put_integer(
        out, (uint64_t)RINGMC_BINARY_REQUEST << 56 | (uint64_t)opcode << 48 | key_len << 32, 8);
    out = put_integer(put_integer(out, key_len << 32, 8), 0, 8);
    ringmc_copy_short(out, command->key, key_len);
    return out + key_len;
}

static struct ringmc_command *encode_gets(struct ringmc_encoder *encoder,
                                          struct ringmc_command *command)
{
    char *out = encoder->next;
    struct ringmc_command *behind = command;
    for (size_t count = 1;; count++, command = command->next) {
        behind = ringmc_note_ahead(behind, command, count);
        const bool goes_on = command->next && command->next->verb == command->verb &&
                             encoder->end - out >= ROOM_FOR_TWO_GETS &&
                             count < RINGMC_MOST_KEYS_IN_A_GET;
        const uint8_t opcode = goes_on ? RINGMC_BINARY_QUIET_GET : ringmc_binary_opcode(command);
        command->status = RINGMC_MISS;
        command->ends_request = !goes_on;
        out = put_get(out, command, opcode);
        if (!goes_on) {
            encoder->next = out;
            return command;
        }
    }
}

static struct ringmc_command *encode(struct ringmc_encoder *encoder, struct ringmc_command *first)
{
    encoder->omits_value = ringmc_binary_is_hopeless_cas(first);
    if (first->verb == RINGMC_VERB_GET || first->verb == RINGMC_VERB_GETS) {
        return encode_gets(encoder, first);
    }
    if (ringmc_binary_follows_noop(first)) {
        const struct ringmc_command bare = {.verb = RINGMC_VERB_VERSION};
        encoder->next = put_packet(encoder->next, &bare, RINGMC_BINARY_NOOP, 0);
    }
    const uint8_t opcode = ringmc_binary_opcode(first);
    if (encoder->omits_value) {
        const struct ringmc_command deletion = {
            .verb = RINGMC_VERB_DELETE, .key = first->key, .key_len = first->key_len};
        encoder->next = put_packet(encoder->next, &deletion, opcode, UINT64_MAX);
    } else {
        const bool has_cas =
            first->verb == RINGMC_VERB_CAS || first->verb == RINGMC_VERB_DELETE_CAS;
        encoder->next = put_packet(encoder->next, first, opcode, has_cas ? first->number : 0);
    }
    first->status = RINGMC_MISS;
    first->ends_request = true;
    return first;
}

static const char *obstacle(const struct ringmc_command *command, enum ringmc_peer peer)
{
    (void)peer;
    return ringmc_binary_opcodes[command->verb] == 0 ? "not supported by the binary protocol"
                                                     : NULL;
}

const struct ringmc_codec ringmc_binary_codec = {
    .first_peer = RINGMC_PEER_CLASSIC,
    .obstacle = obstacle,
    .encode = encode,
    .decode = ringmc_binary_decode,
};
