#include "proto/tongue.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/binary.h"
#include "proto/text.h"

/* Its opcode is a line feed, so a text server answers it too. */
static const char noop[RINGMC_BINARY_HEADER] = {(char)RINGMC_BINARY_REQUEST, RINGMC_BINARY_NOOP};

/* A ClientHello of TLS 1.2. Any TLS server answers it, if only with an alert. No more is sent. */
static const char hello[] = "\x16\x03\x01\x00\x51"             /* a handshake record */
                            "\x01\x00\x00\x4d\x03\x03"         /* the message and its version */
                            "ringmc asks if this port has TLS" /* for 32 random bytes */
                            "\x00"                             /* no session */
                            "\x00\x08\xc0\x2b\xc0\x2c\xc0\x2f\xc0\x30" /* ECDHE with AES-GCM */
                            "\x01\x00"                                 /* no compression */
                            "\x00\x1c"                                 /* the extensions */
                            "\x00\x0b\x00\x02\x01\x00"                 /* uncompressed points */
                            "\x00\x0d\x00\x08\x00\x06\x04\x03\x08\x04\x04\x01" /* signatures */
                            "\x00\x0a\x00\x06\x00\x04\x00\x17\x00\x18";        /* curves */

static const char get[] = "get " RINGMC_PING_KEY "\r\n";
static const char versions[] = "version\r\nversion\r\nversion\r\n";

static const struct ringmc_span questions[] = {
    [RINGMC_ASK_IN_TEXT] = {get, get + sizeof get - 1},
    [RINGMC_ASK_IN_OTHER_WORDS] = {versions, versions + sizeof versions - 1},
    [RINGMC_ASK_IN_BINARY] = {noop, noop + sizeof noop},
    [RINGMC_ASK_IN_TLS] = {hello, hello + sizeof hello - 1},
};

static const char refusal[] = "ERROR Too many open connections";

/* The first match counts. */
static const struct {
    const char *start;
    enum ringmc_tongue tongue;
} openings[] = {
    {"\x15\x03", RINGMC_TONGUE_TLS},
    {"\x16\x03", RINGMC_TONGUE_TLS},
    {"CLIENT_ERROR unauthenticated", RINGMC_TONGUE_TEXT_LOGIN},
    {"CLIENT_ERROR", RINGMC_TONGUE_TEXT},
    {"SERVER_ERROR", RINGMC_TONGUE_TEXT},
    {"ERROR\r", RINGMC_TONGUE_TEXT},
    {"END\r", RINGMC_TONGUE_TEXT},
    {"VALUE ", RINGMC_TONGUE_TEXT},
    {"VERSION ", RINGMC_TONGUE_TEXT},
};

enum ringmc_tongue ringmc_tongue_of(const char *bytes, const char *end)
{
    if (end - bytes >= RINGMC_BINARY_HEADER && (uint8_t)bytes[0] == RINGMC_BINARY_REPLY) {
        const bool wants_login = bytes[6] == 0 && bytes[7] == RINGMC_BINARY_AUTH_ERROR;
        return wants_login ? RINGMC_TONGUE_BINARY_LOGIN : RINGMC_TONGUE_BINARY;
    }
    for (size_t i = 0; i < RINGMC_COUNT_OF(openings); i++) {
        struct ringmc_span rest = {bytes, end};
        if (ringmc_take_word(&rest, openings[i].start)) {
            return openings[i].tongue;
        }
    }
    return RINGMC_TONGUE_UNKNOWN;
}

static const char *obstacle(const struct ringmc_command *command, enum ringmc_peer peer)
{
    (void)peer;
    return command->verb == RINGMC_VERB_PING ? NULL : "not supported: only a ping can be sent";
}

static struct ringmc_command *encode(struct ringmc_encoder *encoder, struct ringmc_command *first)
{
    const struct ringmc_span question = questions[first->flags];
    encoder->next = ringmc_put_bytes(encoder->next, question.next, ringmc_span_length(question));
    first->status = RINGMC_MISS;
    first->ends_request = true;
    return first;
}

static bool is_enough(struct ringmc_span input)
{
    const size_t length = ringmc_span_length(input);
    if (length > 0 && (uint8_t)input.next[0] == RINGMC_BINARY_REPLY) {
        return length >= RINGMC_BINARY_HEADER;
    }
    return length >= sizeof refusal || memchr(input.next, '\n', length) ||
           ringmc_tongue_of(input.next, input.end) == RINGMC_TONGUE_TLS;
}

static enum ringmc_decoded decode(struct ringmc_decoder *decoder, struct ringmc_command *first)
{
    struct ringmc_span input = {decoder->next, decoder->end};
    if (!is_enough(input)) {
        return RINGMC_DECODED_PARTLY;
    }
    first->item.flags = ringmc_tongue_of(input.next, input.end);
    if (ringmc_take_word(&input, refusal)) {
        ringmc_describe(&decoder->cause, "%s: %s", ringmc_status_text(RINGMC_EDOWN), refusal);
        return ringmc_decoder_fail(decoder, first, RINGMC_EDOWN, RINGMC_DECODED_REFUSAL);
    }
    first->status = RINGMC_OK;
    return RINGMC_DECODED_LAST;
}

const struct ringmc_codec ringmc_tongue_codec = {
    .obstacle = obstacle,
    .encode = encode,
    .decode = decode,
};
