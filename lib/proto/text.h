/* The text protocol's parts, and the small reading and writing steps that they share. */
#ifndef RINGMC_PROTO_TEXT_H
#define RINGMC_PROTO_TEXT_H

#include "proto/decoder.h"

struct ringmc_command *ringmc_text_encode(struct ringmc_encoder *encoder,
                                          struct ringmc_command *first);
enum ringmc_decoded ringmc_text_decode(struct ringmc_decoder *decoder,
                                       struct ringmc_command *first);

/* How far a reply has been read. */
enum ringmc_text_step {
    RINGMC_FIRST_LINE,
    RINGMC_LATER_LINE,
    RINGMC_IN_VALUE
};

/* Nothing stores it. With it a get has the 24 bytes that a binary server reads before it objects.
 */
#define RINGMC_PING_KEY "ringmc:is-anybody-there"

static inline bool ringmc_text_uses_meta(const struct ringmc_command *command,
                                         enum ringmc_peer peer)
{
    return peer == RINGMC_PEER_META ? ringmc_command_prefers_meta(command)
                                    : ringmc_command_is_meta(command);
}

/* The line of such a command, without its end. */
char *ringmc_meta_put_line(char *out, const struct ringmc_command *command);

/* One line of its reply. RINGMC_DECODED_PARTLY if the reply goes on. */
enum ringmc_decoded ringmc_meta_decode_line(struct ringmc_decoder *decoder,
                                            struct ringmc_command *command,
                                            struct ringmc_span line);

/* The same for a listing of keys. */
enum ringmc_decoded ringmc_metadump_decode_line(struct ringmc_decoder *decoder,
                                                struct ringmc_command *command,
                                                struct ringmc_span line);

/* A line that is none of the command's answers: one of the server's errors, or nonsense. */
enum ringmc_decoded ringmc_text_decode_error(struct ringmc_decoder *decoder,
                                             struct ringmc_command *first, struct ringmc_span line);

/* The first line after a get that failed. False if it is the start of `first`'s reply. */
bool ringmc_text_decode_after_error(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                    struct ringmc_span line, enum ringmc_decoded *result);

/* Writing. The encoder's room was checked for the whole request. */

static inline char *ringmc_put_bytes(char *out, const char *bytes, size_t length)
{
    memcpy(out, bytes, length);
    return out + length;
}

static inline char *ringmc_put_word(char *out, const char *word)
{
    return ringmc_put_bytes(out, word, strlen(word));
}

static inline char *ringmc_put_number(char *out, uint64_t number)
{
    char *end = out + 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10) {
        end++;
    }
    for (char *digit = end; digit > out; number /= 10) {
        *--digit = (char)('0' + number % 10);
    }
    return end;
}

/* Reading. A step that fails leaves the span alone. */

static inline bool ringmc_take_word(struct ringmc_span *span, const char *word)
{
    const size_t length = strlen(word);
    if (ringmc_span_length(*span) < length || memcmp(span->next, word, length) != 0) {
        return false;
    }
    span->next += length;
    return true;
}

static inline bool ringmc_span_is(struct ringmc_span span, const char *word)
{
    return ringmc_take_word(&span, word) && span.next == span.end;
}

static inline bool ringmc_take_number(struct ringmc_span *span, uint64_t *number)
{
    const char *next = span->next;
    uint64_t value = 0;
    for (; next < span->end && *next >= '0' && *next <= '9'; next++) {
        if (__builtin_mul_overflow(value, 10U, &value) ||
            __builtin_add_overflow(value, (uint64_t)(*next - '0'), &value)) {
            return false;
        }
    }
    if (next == span->next) {
        return false;
    }
    span->next = next;
    *number = value;
    return true;
}

/* Up to the next space or the end. */
static inline struct ringmc_span ringmc_take_token(struct ringmc_span *span)
{
    const char *space = memchr(span->next, ' ', ringmc_span_length(*span));
    const struct ringmc_span token = {span->next, space ? space : span->end};
    span->next = token.end;
    return token;
}

static inline void ringmc_skip_spaces(struct ringmc_span *span)
{
    while (span->next < span->end && *span->next == ' ') {
        span->next++;
    }
}

/* Whether `line` is a counter, which the server may pad with spaces. */
static inline bool ringmc_span_is_count(struct ringmc_span line, uint64_t *count)
{
    const bool has_number = ringmc_take_number(&line, count);
    ringmc_skip_spaces(&line);
    return has_number && line.next == line.end;
}

#endif
