#include "proto/decoder.h"

#include "base/error.h"

#include <inttypes.h>

enum {
    LONGEST_QUOTE = 60
};

void ringmc_decoder_reset(struct ringmc_decoder *decoder)
{
    ringmc_buffer_release(&decoder->text, decoder->allocator);
    decoder->value = NULL;
    decoder->value_left = 0;
    (void)ringmc_decoder_finish(decoder);
}

enum ringmc_decoded ringmc_decoder_fail(struct ringmc_decoder *decoder,
                                        struct ringmc_command *first, ringmc_status status,
                                        enum ringmc_decoded result)
{
    for (struct ringmc_command *command = first;; command = command->next) {
        command->status = (int8_t)status;
        if (command->ends_request) {
            break;
        }
    }
    ringmc_decoder_reset(decoder);
    return result;
}

enum ringmc_decoded ringmc_decoder_reject(struct ringmc_decoder *decoder,
                                          struct ringmc_command *first, const char *what,
                                          struct ringmc_span evidence)
{
    const size_t length = ringmc_span_length(evidence);
    if (length == 0) {
        ringmc_describe(&decoder->cause, "protocol error: %s", what);
    } else {
        ringmc_describe(&decoder->cause, "protocol error: %s: '%.*s'", what,
                        length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE, evidence.next);
    }
    return ringmc_decoder_fail(decoder, first, RINGMC_EPROTOCOL, RINGMC_DECODED_LAST);
}

enum ringmc_decoded ringmc_decoder_reject_length(struct ringmc_decoder *decoder,
                                                 struct ringmc_command *first, uint64_t length)
{
    ringmc_describe(&decoder->cause,
                    "protocol error: a value of %" PRIu64 " bytes, above max-value (%" PRIu32 ")",
                    length, decoder->max_value);
    return ringmc_decoder_fail(decoder, first, RINGMC_EPROTOCOL, RINGMC_DECODED_LAST);
}

enum ringmc_decoded ringmc_decoder_collect(struct ringmc_decoder *decoder,
                                           struct ringmc_command *command, struct ringmc_span text,
                                           char terminator)
{
    const size_t length = ringmc_span_length(text);
    if (decoder->text.length + length >= RINGMC_TEXT_MAX) {
        return ringmc_decoder_reject(decoder, command, "the reply does not end", text);
    }
    if (!ringmc_buffer_append(&decoder->text, decoder->allocator, text.next, length) ||
        !ringmc_buffer_append(&decoder->text, decoder->allocator, &terminator, 1)) {
        return ringmc_decoder_fail(decoder, command, RINGMC_ENOMEM, RINGMC_DECODED_LAST);
    }
    return RINGMC_DECODED_PARTLY;
}

enum ringmc_decoded ringmc_decoder_answer_text(struct ringmc_decoder *decoder,
                                               struct ringmc_command *command, const char *text,
                                               size_t length)
{
    ringmc_decoder_begin_value(decoder, command, (uint32_t)length);
    if (decoder->value && length > 0) {
        memcpy(decoder->value, text, length);
    }
    ringmc_decoder_reset(decoder);
    return RINGMC_DECODED_WHOLE;
}
