/*
 * Text replies: lines, some of them followed by a value.
 *
 *     FIRST_LINE -> IN_VALUE -> LATER_LINE -> (IN_VALUE -> LATER_LINE ...) -> done
 *
 * Each decode_*() takes one line, and returns RINGMC_DECODED_PARTLY if the reply goes on.
 */
#include "proto/text.h"

static inline bool take_argument(struct ringmc_span *line, uint64_t *number)
{
    return ringmc_take_word(line, " ") && ringmc_take_number(line, number);
}

/* KEY FLAGS LENGTH [CAS] */
static enum ringmc_decoded decode_hit(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                      const struct ringmc_span line)
{
    const bool has_cas = first->verb == RINGMC_VERB_GETS || first->verb == RINGMC_VERB_GATS;
    struct ringmc_span rest = line;
    const struct ringmc_span key = ringmc_take_token(&rest);
    uint64_t flags = 0;
    uint64_t length = 0;
    uint64_t cas = 0;
    if (!take_argument(&rest, &flags) || !take_argument(&rest, &length) ||
        (has_cas && !take_argument(&rest, &cas)) || rest.next != rest.end) {
        return ringmc_decoder_reject(decoder, first, "bad VALUE line", line);
    }
    if (length > RINGMC_VALUE_MAX) {
        return ringmc_decoder_reject_length(decoder, first, length);
    }
    struct ringmc_command *command = ringmc_decoder_find_hit(decoder, first, key);
    if (!command) {
        return ringmc_decoder_reject(decoder, first, "a value for another key", key);
    }
    command->item.flags = (uint32_t)flags;
    command->item.cas = cas;
    ringmc_decoder_begin_value(decoder, command, (uint32_t)length);
    if (flags > UINT32_MAX) {
        ringmc_decoder_refuse_flags(decoder, command);
    }
    decoder->step = RINGMC_IN_VALUE;
    return RINGMC_DECODED_PARTLY;
}

static enum ringmc_decoded decode_get(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                      struct ringmc_span line)
{
    if (first->verb == RINGMC_VERB_CONFIG ? ringmc_take_word(&line, "CONFIG ")
                                          : ringmc_take_word(&line, "VALUE ")) {
        return decode_hit(decoder, first, line);
    }
    if (ringmc_span_is(line, "END")) {
        return ringmc_decoder_finish(decoder);
    }
    return ringmc_text_decode_error(decoder, first, line);
}

static enum ringmc_decoded decode_gat(struct ringmc_decoder *decoder,
                                      struct ringmc_command *command, struct ringmc_span line)
{
    if (decoder->peer == RINGMC_PEER_META || decoder->step != RINGMC_FIRST_LINE) {
        return decode_get(decoder, command, line);
    }
    /* It was sent as a touch and a get. */
    if (!ringmc_span_is(line, "TOUCHED") && !ringmc_span_is(line, "NOT_FOUND")) {
        return ringmc_text_decode_error(decoder, command, line);
    }
    decoder->step = RINGMC_LATER_LINE;
    return RINGMC_DECODED_PARTLY;
}

static enum ringmc_decoded decode_store(struct ringmc_decoder *decoder,
                                        struct ringmc_command *command, struct ringmc_span line)
{
    const bool is_cas = command->verb == RINGMC_VERB_CAS;
    if (ringmc_span_is(line, "STORED")) {
        return ringmc_decoder_answer(decoder, command, RINGMC_OK);
    }
    if (ringmc_span_is(line, "NOT_STORED")) {
        return ringmc_decoder_answer(decoder, command, RINGMC_NOT_STORED);
    }
    if (is_cas && ringmc_span_is(line, "EXISTS")) {
        return ringmc_decoder_answer(decoder, command, RINGMC_CHANGED);
    }
    if (is_cas && ringmc_span_is(line, "NOT_FOUND")) {
        return ringmc_decoder_answer(decoder, command, RINGMC_MISS);
    }
    return ringmc_text_decode_error(decoder, command, line);
}

static enum ringmc_decoded decode_found(struct ringmc_decoder *decoder,
                                        struct ringmc_command *command, struct ringmc_span line,
                                        bool found)
{
    if (found || ringmc_span_is(line, "NOT_FOUND")) {
        return ringmc_decoder_answer(decoder, command, found ? RINGMC_OK : RINGMC_MISS);
    }
    return ringmc_text_decode_error(decoder, command, line);
}

static enum ringmc_decoded decode_stats(struct ringmc_decoder *decoder,
                                        struct ringmc_command *command, struct ringmc_span line)
{
    if (ringmc_take_word(&line, "STAT ") || ringmc_take_word(&line, "ITEM ") ||
        ringmc_take_word(&line, "PREFIX ")) {
        return ringmc_decoder_collect(decoder, command, line, '\n');
    }
    if (ringmc_span_is(line, "END") || ringmc_span_is(line, "RESET") ||
        ringmc_span_is(line, "OK")) {
        return ringmc_decoder_answer_text(decoder, command, decoder->text.bytes,
                                          decoder->text.length);
    }
    return ringmc_text_decode_error(decoder, command, line);
}

static enum ringmc_decoded decode_login(struct ringmc_decoder *decoder,
                                        struct ringmc_command *command, struct ringmc_span line)
{
    if (ringmc_span_is(line, "ERROR Too many open connections")) {
        return ringmc_text_decode_error(decoder, command, line);
    }
    return ringmc_span_is(line, "STORED")
               ? ringmc_decoder_answer(decoder, command, RINGMC_OK)
               : ringmc_decoder_refuse_login(decoder, command, "wrong user or password");
}

static bool is_meta_answer(struct ringmc_span line)
{
    const struct ringmc_span code = ringmc_take_token(&line);
    return ringmc_span_is(code, "EN") || ringmc_span_is(code, "HD") || ringmc_span_is(code, "OK") ||
           ringmc_span_is(code, "MN");
}

/* Should somebody have stored the key, its value is dropped. */
static enum ringmc_decoded decode_ping(struct ringmc_decoder *decoder,
                                       struct ringmc_command *command, struct ringmc_span line)
{
    struct ringmc_span rest = line;
    uint64_t flags = 0;
    uint64_t length = 0;
    if (ringmc_span_is(line, "END")) {
        return ringmc_decoder_answer(decoder, command, RINGMC_OK);
    }
    if (decoder->step != RINGMC_FIRST_LINE || !ringmc_take_word(&rest, "VALUE " RINGMC_PING_KEY) ||
        !take_argument(&rest, &flags) || !take_argument(&rest, &length) ||
        length > RINGMC_VALUE_MAX) {
        return ringmc_text_decode_error(decoder, command, line);
    }
    decoder->value = NULL;
    decoder->value_left = (size_t)length;
    decoder->step = RINGMC_IN_VALUE;
    return RINGMC_DECODED_PARTLY;
}

static enum ringmc_decoded decode_server_line(struct ringmc_decoder *decoder,
                                              struct ringmc_command *command,
                                              struct ringmc_span line)
{
    const enum ringmc_verb verb = command->verb;
    if (verb == RINGMC_VERB_VERSION && ringmc_take_word(&line, "VERSION ")) {
        return ringmc_decoder_answer_text(decoder, command, line.next, ringmc_span_length(line));
    }
    if (((verb == RINGMC_VERB_FLUSH || verb == RINGMC_VERB_VERBOSITY) &&
         ringmc_span_is(line, "OK")) ||
        (ringmc_command_checks_meta(command) && is_meta_answer(line))) {
        return ringmc_decoder_answer(decoder, command, RINGMC_OK);
    }
    return ringmc_text_decode_error(decoder, command, line);
}

static enum ringmc_decoded decode_line(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                       struct ringmc_span line)
{
    enum ringmc_decoded result = RINGMC_DECODED_PARTLY;
    if (decoder->may_owe_end && ringmc_text_decode_after_error(decoder, first, line, &result)) {
        return result;
    }
    if (ringmc_text_uses_meta(first, decoder->peer)) {
        return ringmc_meta_decode_line(decoder, first, line);
    }
    switch ((enum ringmc_verb)first->verb) {
    case RINGMC_VERB_GET:
    case RINGMC_VERB_GETS:
    case RINGMC_VERB_CONFIG:
        return decode_get(decoder, first, line);
    case RINGMC_VERB_GAT:
    case RINGMC_VERB_GATS:
        return decode_gat(decoder, first, line);
    case RINGMC_VERB_SET:
    case RINGMC_VERB_MARK:
    case RINGMC_VERB_ADD:
    case RINGMC_VERB_REPLACE:
    case RINGMC_VERB_APPEND:
    case RINGMC_VERB_PREPEND:
    case RINGMC_VERB_CAS:
        return decode_store(decoder, first, line);
    case RINGMC_VERB_INCR:
    case RINGMC_VERB_DECR:
        return decode_found(decoder, first, line, ringmc_span_is_count(line, &first->item.number));
    case RINGMC_VERB_DELETE:
        return decode_found(decoder, first, line,
                            ringmc_command_says_noreply(first) ? ringmc_span_is(line, "TOUCHED")
                                                               : ringmc_span_is(line, "DELETED"));
    case RINGMC_VERB_TOUCH:
        return decode_found(decoder, first, line, ringmc_span_is(line, "TOUCHED"));
    case RINGMC_VERB_LOGIN:
        return decode_login(decoder, first, line);
    case RINGMC_VERB_LIST_KEYS:
        return ringmc_metadump_decode_line(decoder, first, line);
    case RINGMC_VERB_PING:
        return decode_ping(decoder, first, line);
    case RINGMC_VERB_STATS:
        return decode_stats(decoder, first, line);
    default:
        return decode_server_line(decoder, first, line);
    }
}

/* Without its line end, which a key listing gives as a bare LF. */
static bool take_line(struct ringmc_decoder *decoder, struct ringmc_span *line)
{
    const size_t available = (size_t)(decoder->end - decoder->next);
    const char *end =
        memchr(decoder->next, '\n', available < RINGMC_LINE_MAX ? available : RINGMC_LINE_MAX);
    if (!end) {
        return false;
    }
    *line =
        (struct ringmc_span){decoder->next, end > decoder->next && end[-1] == '\r' ? end - 1 : end};
    decoder->next = end + 1;
    return true;
}

/* Nine digits neither overflow nor pass a limit. Longer numbers are left to the general path. */
enum {
    SAFE_DIGITS = 9,
    LONGEST_SAFE_FRAMING = sizeof "VALUE   \r\n" + 2 * SAFE_DIGITS
};

/* What follows a space and a number, or NULL. The caller has checked that there is enough input. */
static inline const char *read_safe_argument(const char *next, uint32_t *number)
{
    *number = (uint32_t)(next[1] - '0');
    if (next[0] != ' ' || *number > 9) {
        return NULL;
    }
    const char *const end = next + 1 + SAFE_DIGITS;
    for (next += 2; next < end && (uint32_t)(*next - '0') <= 9; next++) {
        *number = *number * 10 + (uint32_t)(*next - '0');
    }
    return next;
}

/* Where the value begins, if the input has a whole hit for `command`; else NULL. */
static inline const char *match_hit(struct ringmc_span input, const struct ringmc_command *command,
                                    uint32_t *flags, uint32_t *length)
{
    if (ringmc_span_length(input) < (size_t)command->key_len + LONGEST_SAFE_FRAMING ||
        !ringmc_take_word(&input, "VALUE ") ||
        !ringmc_is_awaited_hit(command,
                               (struct ringmc_span){input.next, input.next + command->key_len})) {
        return NULL;
    }
    const char *next = read_safe_argument(input.next + command->key_len, flags);
    next = next ? read_safe_argument(next, length) : NULL;
    if (!next || memcmp(next, "\r\n", 2) != 0 || (size_t)(input.end - next) < (size_t)*length + 4 ||
        memcmp(next + 2 + *length, "\r\n", 2) != 0) {
        return NULL;
    }
    return next + 2;
}

/*
 * The bulk of a get's reply: hits that are all there, each for the key that was expected. Knowing
 * the key saves the searches for its end and the line's. It stops before anything else.
 */
static void take_expected_hits(struct ringmc_decoder *decoder, struct ringmc_command *first)
{
    struct ringmc_command *command = decoder->expected ? decoder->expected : first;
    struct ringmc_span input = {decoder->next, decoder->end};
    for (;; command = command->ends_request ? first : command->next) {
        uint32_t flags = 0;
        uint32_t length = 0;
        ringmc_prefetch_ahead(command);
        const char *value = match_hit(input, command, &flags, &length);
        if (!value || !ringmc_decoder_take_whole(decoder, command, value, length, flags)) {
            break;
        }
        input.next = value + length + 2;
    }
    decoder->expected = command;
    decoder->next = input.next;
}

enum ringmc_decoded ringmc_text_decode(struct ringmc_decoder *decoder, struct ringmc_command *first)
{
    const bool is_meta = ringmc_text_uses_meta(first, decoder->peer);
    const bool is_plain_get = first->verb == RINGMC_VERB_GET && !is_meta;
    for (;;) {
        if (decoder->step == RINGMC_IN_VALUE) {
            if (!ringmc_decoder_fill_value(decoder) || decoder->end - decoder->next < 2) {
                return RINGMC_DECODED_PARTLY;
            }
            if (memcmp(decoder->next, "\r\n", 2) != 0) {
                return ringmc_decoder_reject(decoder, first, "a value is longer than announced",
                                             (struct ringmc_span){0});
            }
            decoder->next += 2;
            if (is_meta) {
                return ringmc_decoder_finish(decoder);
            }
            decoder->step = RINGMC_LATER_LINE;
        }
        if (is_plain_get && !decoder->may_owe_end) {
            take_expected_hits(decoder, first);
        }
        struct ringmc_span line = {decoder->next, decoder->end};
        if (!take_line(decoder, &line)) {
            return ringmc_span_length(line) < RINGMC_LINE_MAX
                       ? RINGMC_DECODED_PARTLY
                       : ringmc_decoder_reject(decoder, first, "a line does not end", line);
        }
        const enum ringmc_decoded result = decode_line(decoder, first, line);
        if (result != RINGMC_DECODED_PARTLY) {
            return result;
        }
    }
}
