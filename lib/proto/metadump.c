/*
 * The reply to "lru_crawler metadump": a line of NAME=VALUE fields per item, then END. Before
 * 1.5.4 there is no END, and the answer to a `version` that was sent meanwhile stands for it.
 */
#include "base/error.h"
#include "proto/key.h"
#include "proto/text.h"

static int hex_value(char digit)
{
    const int letter = digit | 0x20;
    if (digit >= '0' && digit <= '9') {
        return digit - '0';
    }
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

/* The length of the percent-decoded key, or 0 if it is none. */
static size_t decode_key(struct ringmc_span text, char key[RINGMC_KEY_MAX + 1])
{
    size_t length = 0;
    while (text.next < text.end && length < RINGMC_KEY_MAX) {
        if (*text.next != '%') {
            key[length++] = *text.next++;
            continue;
        }
        if (ringmc_span_length(text) < 3 || hex_value(text.next[1]) < 0 ||
            hex_value(text.next[2]) < 0) {
            return 0;
        }
        key[length++] = (char)(hex_value(text.next[1]) * 16 + hex_value(text.next[2]));
        text.next += 3;
    }
    key[length] = '\0';
    return text.next == text.end ? length : 0;
}

static void read_field(struct ringmc_span field, ringmc_key_info *info)
{
    const bool is_expiry = ringmc_take_word(&field, "exp=");
    const bool is_access = !is_expiry && ringmc_take_word(&field, "la=");
    const bool is_size = !is_expiry && !is_access && ringmc_take_word(&field, "size=");
    uint64_t number = 0;
    if (!ringmc_span_is_count(field, &number) || number > UINT32_MAX) {
        return;
    }
    info->expiry = is_expiry ? (int64_t)number : info->expiry;
    info->last_access = is_access ? (int64_t)number : info->last_access;
    info->size = is_size ? (size_t)number : info->size;
}

static enum ringmc_decoded decode_item(struct ringmc_decoder *decoder,
                                       struct ringmc_command *command, struct ringmc_span line)
{
    char key[RINGMC_KEY_MAX + 1];
    struct ringmc_span rest = line;
    ringmc_key_info info = {.key = key, .key_len = decode_key(ringmc_take_token(&rest), key)};
    if (info.key_len == 0) {
        return ringmc_decoder_reject(decoder, command, "a bad key in the listing", line);
    }
    for (ringmc_skip_spaces(&rest); rest.next != rest.end; ringmc_skip_spaces(&rest)) {
        read_field(ringmc_take_token(&rest), &info);
    }
    if (!command->listener.visit || command->listener.visit(command->listener.data, &info)) {
        return RINGMC_DECODED_PARTLY;
    }
    ringmc_describe(&decoder->cause, "the listing was stopped");
    return ringmc_decoder_fail(decoder, command, RINGMC_ECANCELED, RINGMC_DECODED_LAST);
}

enum ringmc_decoded ringmc_metadump_decode_line(struct ringmc_decoder *decoder,
                                                struct ringmc_command *command,
                                                struct ringmc_span line)
{
    struct ringmc_span rest = line;
    if (ringmc_take_word(&rest, "key=")) {
        decoder->step = RINGMC_LATER_LINE;
        return decode_item(decoder, command, rest);
    }
    /* An empty server does not start a crawl of its LRU lists. */
    if (ringmc_span_is(line, "END") ||
        (decoder->step == RINGMC_FIRST_LINE && ringmc_take_word(&rest, "NOTSTARTED"))) {
        return ringmc_decoder_answer(decoder, command, RINGMC_OK);
    }
    if (ringmc_take_word(&rest, "VERSION ")) {
        return ringmc_decoder_fail(decoder, command, RINGMC_OK, RINGMC_DECODED_LAST);
    }
    if (ringmc_span_is(line, "ERROR")) {
        ringmc_describe(&decoder->cause, "not supported: listing keys needs memcached 1.4.31");
        return ringmc_decoder_fail(decoder, command, RINGMC_ENOTSUP, RINGMC_DECODED_LAST);
    }
    /* From 1.6.43 on, OK comes first. */
    if (decoder->step == RINGMC_FIRST_LINE && ringmc_span_is(line, "OK")) {
        decoder->step = RINGMC_LATER_LINE;
        return RINGMC_DECODED_PARTLY;
    }
    if (ringmc_take_word(&rest, "BUSY") || ringmc_take_word(&rest, "ERROR locked")) {
        ringmc_describe(&decoder->cause, "busy: another crawl is under way");
        return ringmc_decoder_fail(decoder, command, RINGMC_EBUSY, RINGMC_DECODED_LAST);
    }
    if (ringmc_take_word(&rest, "BADCLASS")) {
        ringmc_describe(&decoder->cause, "not supported: this kind of listing");
        return ringmc_decoder_fail(decoder, command, RINGMC_ENOTSUP, RINGMC_DECODED_LAST);
    }
    if (ringmc_span_is(line, "CLIENT_ERROR lru crawler disabled")) {
        ringmc_describe(&decoder->cause, "not supported: the server's LRU crawler is turned off");
        return ringmc_decoder_fail(decoder, command, RINGMC_ENOTSUP, RINGMC_DECODED_LAST);
    }
    return ringmc_text_decode_error(decoder, command, line);
}
