/*
 * Binary replies. A packet is taken whole, except that a hit's value is read in as it comes.
 * Each decode_*() takes one packet, and returns RINGMC_DECODED_PARTLY if the reply goes on.
 */
#include "base/error.h"
#include "proto/binary.h"

#include <endian.h>

enum step {
    AT_PACKET,
    AFTER_NOOP,
    IN_VALUE,
    IN_LAST_VALUE
};

enum code {
    SUCCESS = 0x00,
    NOT_FOUND = 0x01,
    EXISTS = 0x02,
    TOO_LARGE = 0x03,
    NOT_STORED = 0x05,
    NOT_A_NUMBER = 0x06,
    AUTH_ERROR = RINGMC_BINARY_AUTH_ERROR,
    UNKNOWN_COMMAND = 0x81,
    OUT_OF_MEMORY = 0x82
};

enum {
    LONGEST_QUOTE = 120
};

struct packet {
    uint8_t opcode;
    uint16_t code;
    uint32_t opaque;
    uint64_t cas;
    uint64_t value_len;
    struct ringmc_span extras;
    struct ringmc_span key;
    struct ringmc_span value; /* empty for a hit */
};

static uint64_t read_integer(const char *bytes, size_t size)
{
    uint64_t number = 0;
    memcpy(&number, bytes, size);
    return be64toh(number) >> (64 - 8 * size);
}

static enum ringmc_decoded reject(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                  const char *what)
{
    return ringmc_decoder_reject(decoder, first, what, (struct ringmc_span){0});
}

static ringmc_status failure_for(enum ringmc_verb verb, uint16_t code)
{
    switch (code) {
    case NOT_FOUND:
        return verb == RINGMC_VERB_STATS ? RINGMC_ENOTSUP : RINGMC_ESERVER;
    case TOO_LARGE:
        return RINGMC_ETOOBIG;
    case NOT_A_NUMBER:
        return RINGMC_ENOTNUMBER;
    case AUTH_ERROR:
        return RINGMC_EAUTH;
    case UNKNOWN_COMMAND:
        return RINGMC_ENOTSUP;
    default:
        return RINGMC_ESERVER;
    }
}

static enum ringmc_decoded decode_failure(struct ringmc_decoder *decoder,
                                          struct ringmc_command *first, const struct packet *packet)
{
    const ringmc_status status = failure_for(first->verb, packet->code);
    const size_t length = ringmc_span_length(packet->value);
    ringmc_describe(&decoder->cause, "%s: %.*s%s", ringmc_status_text(status),
                    length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE, packet->value.next,
                    status == RINGMC_EAUTH ? "; " RINGMC_WANTS_SASL_LOGIN : "");
    /* After other errors the server may hang up, and within a request more replies follow. */
    const bool is_in_step = first->ends_request && packet->opcode != RINGMC_BINARY_NOOP &&
                            (packet->code == TOO_LARGE || packet->code == NOT_A_NUMBER ||
                             packet->code == OUT_OF_MEMORY);
    return ringmc_decoder_fail(decoder, first, status,
                               is_in_step ? RINGMC_DECODED_WHOLE : RINGMC_DECODED_LAST);
}

static struct ringmc_command *last_of(struct ringmc_command *command)
{
    while (!command->ends_request) {
        command = command->next;
    }
    return command;
}

/* The last key's reply is the only one that is not quiet. */
static struct ringmc_command *find_asker(struct ringmc_decoder *decoder,
                                         struct ringmc_command *first, const struct packet *packet)
{
    if (packet->opcode == RINGMC_BINARY_QUIET_GET) {
        struct ringmc_command *command = ringmc_decoder_find_hit(decoder, first, packet->key);
        return command && !command->ends_request ? command : NULL;
    }
    struct ringmc_command *last = last_of(decoder->expected ? decoder->expected : first);
    return ringmc_is_awaited_hit(last, packet->key) ? last : NULL;
}

static enum ringmc_decoded decode_hit(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                      const struct packet *packet)
{
    const bool has_cas = first->verb == RINGMC_VERB_GETS || first->verb == RINGMC_VERB_GATS;
    if (packet->value_len > RINGMC_VALUE_MAX) {
        return ringmc_decoder_reject_length(decoder, first, packet->value_len);
    }
    if (ringmc_span_length(packet->extras) != sizeof(uint32_t)) {
        return reject(decoder, first, "a value without flags");
    }
    struct ringmc_command *command = find_asker(decoder, first, packet);
    if (!command) {
        return ringmc_decoder_reject(decoder, first, "a value for another key", packet->key);
    }
    command->item.flags = (uint32_t)read_integer(packet->extras.next, sizeof(uint32_t));
    command->item.cas = has_cas ? packet->cas : 0;
    ringmc_decoder_begin_value(decoder, command, (uint32_t)packet->value_len);
    decoder->step = packet->opcode == RINGMC_BINARY_QUIET_GET ? IN_VALUE : IN_LAST_VALUE;
    return RINGMC_DECODED_PARTLY;
}

static enum ringmc_decoded decode_read(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                       const struct packet *packet)
{
    if (packet->code == SUCCESS) {
        return decode_hit(decoder, first, packet);
    }
    if (packet->code != NOT_FOUND) {
        return decode_failure(decoder, first, packet);
    }
    if (packet->opcode == RINGMC_BINARY_QUIET_GET) {
        return reject(decoder, first, "a quiet get missed aloud");
    }
    /* Not every server names the key that it missed. */
    if (ringmc_span_length(packet->key) > 0 && !find_asker(decoder, first, packet)) {
        return ringmc_decoder_reject(decoder, first, "a miss for another key", packet->key);
    }
    return ringmc_decoder_finish(decoder);
}

/* As the text protocol answers. */
static ringmc_status answer_for(enum ringmc_verb verb, uint16_t code)
{
    if (verb == RINGMC_VERB_CAS || verb == RINGMC_VERB_DELETE_CAS) {
        return code == EXISTS ? RINGMC_CHANGED : RINGMC_MISS;
    }
    return (ringmc_verb_traits[verb] & RINGMC_HAS_VALUE) ? RINGMC_NOT_STORED : RINGMC_MISS;
}

static enum ringmc_decoded decode_write(struct ringmc_decoder *decoder,
                                        struct ringmc_command *command, const struct packet *packet)
{
    if (packet->code == NOT_FOUND || packet->code == EXISTS || packet->code == NOT_STORED) {
        return ringmc_decoder_answer(decoder, command, answer_for(command->verb, packet->code));
    }
    if (packet->code != SUCCESS) {
        return decode_failure(decoder, command, packet);
    }
    if (command->verb == RINGMC_VERB_INCR || command->verb == RINGMC_VERB_DECR) {
        if (packet->value_len != sizeof(uint64_t)) {
            return reject(decoder, command, "a count is no number");
        }
        command->item.number = read_integer(packet->value.next, sizeof(uint64_t));
    } else if (command->verb == RINGMC_VERB_ADD_CAS) {
        command->item.cas = packet->cas;
    }
    return ringmc_decoder_answer(decoder, command, RINGMC_OK);
}

static enum ringmc_decoded decode_statistic(struct ringmc_decoder *decoder,
                                            struct ringmc_command *command,
                                            const struct packet *packet)
{
    if (ringmc_span_length(packet->key) == 0) {
        return ringmc_decoder_answer_text(decoder, command, decoder->text.bytes,
                                          decoder->text.length);
    }
    const enum ringmc_decoded result = ringmc_decoder_collect(decoder, command, packet->key, ' ');
    return result == RINGMC_DECODED_PARTLY
               ? ringmc_decoder_collect(decoder, command, packet->value, '\n')
               : result;
}

static enum ringmc_decoded decode_for_server(struct ringmc_decoder *decoder,
                                             struct ringmc_command *command,
                                             const struct packet *packet)
{
    if (packet->code != SUCCESS && command->verb == RINGMC_VERB_LOGIN) {
        return ringmc_decoder_refuse_login(decoder, command,
                                           packet->code == UNKNOWN_COMMAND
                                               ? "the server does not offer SASL; leave out auth"
                                               : "wrong user or password");
    }
    if (packet->code == AUTH_ERROR && packet->opcode == ringmc_binary_opcodes[RINGMC_VERB_FLUSH]) {
        ringmc_describe(&decoder->cause, "%s: flush_all not allowed",
                        ringmc_status_text(RINGMC_ESERVER));
        return ringmc_decoder_fail(decoder, command, RINGMC_ESERVER, RINGMC_DECODED_LAST);
    }
    if (packet->code != SUCCESS) {
        return decode_failure(decoder, command, packet);
    }
    if (packet->opcode == RINGMC_BINARY_NOOP && ringmc_binary_follows_noop(command)) {
        decoder->step = AFTER_NOOP;
        return RINGMC_DECODED_PARTLY;
    }
    if (command->verb == RINGMC_VERB_STATS) {
        return decode_statistic(decoder, command, packet);
    }
    if (command->verb == RINGMC_VERB_VERSION) {
        return ringmc_decoder_answer_text(decoder, command, packet->value.next,
                                          ringmc_span_length(packet->value));
    }
    return ringmc_decoder_answer(decoder, command, RINGMC_OK);
}

static bool is_awaited(const struct ringmc_decoder *decoder, const struct ringmc_command *first,
                       const struct packet *packet)
{
    if (ringmc_binary_follows_noop(first) && decoder->step != AFTER_NOOP) {
        return packet->opcode == RINGMC_BINARY_NOOP;
    }
    const bool is_quiet = packet->opcode == RINGMC_BINARY_QUIET_GET && !first->ends_request;
    return (is_quiet || packet->opcode == ringmc_binary_opcode(first)) &&
           packet->opaque == ringmc_binary_opaque(first);
}

/* NULL if the header can begin a reply to `first`, else what is wrong. */
static const char *read_header(const struct ringmc_decoder *decoder,
                               const struct ringmc_command *first, struct packet *packet,
                               size_t *length)
{
    const char *header = decoder->next;
    const size_t key_len = (size_t)read_integer(header + 2, 2);
    const size_t extras_len = (uint8_t)header[4];
    const uint64_t body_len = read_integer(header + 8, 4);
    packet->opcode = (uint8_t)header[1];
    packet->code = (uint16_t)read_integer(header + 6, 2);
    packet->opaque = (uint32_t)read_integer(header + 12, 4);
    packet->cas = read_integer(header + 16, 8);
    if (!is_awaited(decoder, first, packet)) {
        return "a reply for another command or key";
    }
    const bool is_hit = packet->code == SUCCESS && ringmc_command_is(first, RINGMC_READS);
    const uint64_t taken = is_hit ? extras_len + key_len : body_len;
    if (body_len < extras_len + key_len || RINGMC_BINARY_HEADER + taken > RINGMC_LINE_MAX) {
        return "a packet of an absurd length";
    }
    packet->value_len = body_len - extras_len - key_len;
    *length = RINGMC_BINARY_HEADER + (size_t)taken;
    return NULL;
}

static void find_parts(const char *header, size_t length, struct packet *packet)
{
    const char *extras = header + RINGMC_BINARY_HEADER;
    const char *key = extras + (uint8_t)header[4];
    const char *value = key + read_integer(header + 2, 2);
    packet->extras = (struct ringmc_span){extras, key};
    packet->key = (struct ringmc_span){key, value};
    packet->value = (struct ringmc_span){value, header + length};
}

/* The connection limit is the one thing that a server says in text, whatever the protocol. */
static enum ringmc_decoded decode_text(struct ringmc_decoder *decoder, struct ringmc_command *first)
{
    static const char refusal[] = "ERROR Too many open connections";
    const size_t available = (size_t)(decoder->end - decoder->next);
    const size_t length = available < sizeof refusal - 1 ? available : sizeof refusal - 1;
    if (memcmp(decoder->next, refusal, length) != 0) {
        return reject(decoder, first, "the reply is not in the binary protocol");
    }
    if (length < sizeof refusal - 1) {
        return RINGMC_DECODED_PARTLY;
    }
    ringmc_describe(&decoder->cause, "%s: %s", ringmc_status_text(RINGMC_EDOWN), refusal);
    return ringmc_decoder_fail(decoder, first, RINGMC_EDOWN, RINGMC_DECODED_REFUSAL);
}

static enum ringmc_decoded decode_packet(struct ringmc_decoder *decoder,
                                         struct ringmc_command *first, const struct packet *packet)
{
    if (ringmc_command_is(first, RINGMC_READS)) {
        return decode_read(decoder, first, packet);
    }
    return ringmc_command_is(first, RINGMC_FOR_KEY) ? decode_write(decoder, first, packet)
                                                    : decode_for_server(decoder, first, packet);
}

/* Where the packet ends, if the input has a whole quiet hit for `command` and that was taken. */
static inline const char *take_hit(const struct ringmc_decoder *decoder, const char *next,
                                   struct ringmc_command *command)
{
    const uint64_t before_value = sizeof(uint32_t) + command->key_len;
    const uint64_t start = (uint64_t)RINGMC_BINARY_REPLY << 56 |
                           (uint64_t)RINGMC_BINARY_QUIET_GET << 48 |
                           (uint64_t)command->key_len << 32 | (uint64_t)sizeof(uint32_t) << 24;
    const size_t available = (size_t)(decoder->end - next);
    if (available < RINGMC_BINARY_HEADER || read_integer(next, 8) != start) {
        return NULL;
    }
    const uint64_t body_len = read_integer(next + 8, 4);
    const char *flags = next + RINGMC_BINARY_HEADER;
    if (read_integer(next + 12, 4) != 0 || body_len < before_value ||
        body_len > available - RINGMC_BINARY_HEADER ||
        !ringmc_is_awaited_hit(
            command, (struct ringmc_span){flags + sizeof(uint32_t), flags + before_value}) ||
        !ringmc_decoder_take_whole(decoder, command, flags + before_value,
                                   (uint32_t)(body_len - before_value),
                                   (uint32_t)read_integer(flags, 4))) {
        return NULL;
    }
    command->item.cas = command->verb == RINGMC_VERB_GETS ? read_integer(next + 16, 8) : 0;
    return flags + body_len;
}

/* The bulk of a get's reply: hits for the keys that were expected. It stops before anything else.
 */
static void take_expected_hits(struct ringmc_decoder *decoder, struct ringmc_command *first)
{
    struct ringmc_command *command = decoder->expected ? decoder->expected : first;
    const char *next = decoder->next;
    for (; !command->ends_request; command = command->next) {
        ringmc_prefetch_ahead(command);
        const char *after = take_hit(decoder, next, command);
        if (!after) {
            break;
        }
        next = after;
    }
    decoder->expected = command;
    decoder->next = next;
}

enum ringmc_decoded ringmc_binary_decode(struct ringmc_decoder *decoder,
                                         struct ringmc_command *first)
{
    enum ringmc_decoded result = RINGMC_DECODED_PARTLY;
    while (result == RINGMC_DECODED_PARTLY) {
        if (decoder->step >= IN_VALUE && !ringmc_decoder_fill_value(decoder)) {
            break;
        }
        if (decoder->step == IN_LAST_VALUE) {
            return ringmc_decoder_finish(decoder);
        }
        decoder->step = decoder->step == IN_VALUE ? AT_PACKET : decoder->step;
        if (!first->ends_request) {
            take_expected_hits(decoder, first);
        }
        const char *header = decoder->next;
        const size_t available = (size_t)(decoder->end - header);
        if (available > 0 && (uint8_t)header[0] != RINGMC_BINARY_REPLY) {
            return decode_text(decoder, first);
        }
        struct packet packet;
        size_t length = RINGMC_BINARY_HEADER;
        const char *fault =
            available < length ? NULL : read_header(decoder, first, &packet, &length);
        if (fault) {
            return reject(decoder, first, fault);
        }
        if (available < length) {
            break;
        }
        find_parts(header, length, &packet);
        decoder->next += length;
        result = decode_packet(decoder, first, &packet);
    }
    return result;
}
