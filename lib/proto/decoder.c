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
        command->status = status;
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
    /* A reply to a login might echo the password. */
    if (length == 0 || first->verb == RINGMC_VERB_LOGIN) {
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
    ringmc_describe(&decoder->cause, "protocol error: a value of %" PRIu64 " bytes", length);
    return ringmc_decoder_fail(decoder, first, RINGMC_EPROTOCOL, RINGMC_DECODED_LAST);
}

enum ringmc_decoded ringmc_decoder_refuse_login(struct ringmc_decoder *decoder,
                                                struct ringmc_command *first, const char *why)
{
    ringmc_describe(&decoder->cause, "authentication failed: %s", why);
    return ringmc_decoder_fail(decoder, first, RINGMC_EAUTH, RINGMC_DECODED_LAST);
}

void ringmc_decoder_drop_value(struct ringmc_decoder *decoder, struct ringmc_command *command,
                               uint32_t length)
{
    if (length > decoder->max_value) {
        command->status =
            RINGMC_FAIL(&decoder->cause, RINGMC_ETOOBIG,
                        "value too large: max-value is %" PRIu32 " bytes", decoder->max_value);
    } else if (command->values) {
        command->status = RINGMC_ENOMEM;
    }
}

void ringmc_decoder_refuse_flags(struct ringmc_decoder *decoder, struct ringmc_command *command)
{
    decoder->value = NULL;
    command->item = (struct ringmc_item){0};
    command->status = RINGMC_FAIL(&decoder->cause, RINGMC_ENOTSUP,
                                  "not supported: the item's flags have more than 32 bits");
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
    char *copy =
        command->values ? ringmc_arena_take(command->values, decoder->allocator, length + 1) : NULL;
    if (copy) {
        memcpy(copy, length > 0 ? text : "", length);
        copy[length] = '\0';
    }
    command->status = copy || !command->values ? RINGMC_OK : RINGMC_ENOMEM;
    command->item = (struct ringmc_item){.value = copy, .length = (uint32_t)length};
    ringmc_decoder_reset(decoder);
    return RINGMC_DECODED_WHOLE;
}
