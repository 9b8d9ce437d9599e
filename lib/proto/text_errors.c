/* The server's error lines. They name no key, and only some leave the stream in step. */
#include "base/error.h"
#include "base/memory.h"
#include "proto/text.h"

enum {
    LONGEST_QUOTE = 120
};

/* The server has dropped all the replies it had queued, so the first request may well have run. */
static const char lost_replies[] = "SERVER_ERROR out of memory writing";

/* The first match counts. */
static const struct {
    const char *start;
    ringmc_status status;
    enum ringmc_decoded result;
} errors[] = {
    {"SERVER_ERROR object too large", RINGMC_ETOOBIG, RINGMC_DECODED_WHOLE},
    {lost_replies, RINGMC_ESERVER, RINGMC_DECODED_LAST},
    {"SERVER_ERROR", RINGMC_ESERVER, RINGMC_DECODED_WHOLE},
    {"CLIENT_ERROR cannot increment or decrement", RINGMC_ENOTNUMBER, RINGMC_DECODED_WHOLE},
    {"CLIENT_ERROR unauthenticated", RINGMC_EAUTH, RINGMC_DECODED_LAST},
    {"CLIENT_ERROR authentication", RINGMC_EAUTH, RINGMC_DECODED_LAST},
    {"CLIENT_ERROR bad authentication", RINGMC_EAUTH, RINGMC_DECODED_LAST},
    /* After these the server may run a value as commands. */
    {"CLIENT_ERROR", RINGMC_ESERVER, RINGMC_DECODED_LAST},
    {"ERROR Too many open connections", RINGMC_EDOWN, RINGMC_DECODED_REFUSAL},
    {"ERROR", RINGMC_ENOTSUP, RINGMC_DECODED_LAST},
};

static enum ringmc_decoded aftermath(const struct ringmc_decoder *decoder,
                                     const struct ringmc_command *first, ringmc_status status,
                                     enum ringmc_decoded result)
{
    if (result == RINGMC_DECODED_REFUSAL || status == RINGMC_EAUTH) {
        return result;
    }
    if (first->verb == RINGMC_VERB_CHECK_META) {
        return RINGMC_DECODED_WHOLE;
    }
    /* A gat sent as touch and get may still owe its second reply. */
    const bool is_gat = first->verb == RINGMC_VERB_GAT || first->verb == RINGMC_VERB_GATS;
    return is_gat && decoder->peer != RINGMC_PEER_META ? RINGMC_DECODED_LAST : result;
}

enum ringmc_decoded ringmc_text_decode_error(struct ringmc_decoder *decoder,
                                             struct ringmc_command *first, struct ringmc_span line)
{
    for (size_t i = 0; i < RINGMC_COUNT_OF(errors); i++) {
        struct ringmc_span rest = line;
        if (ringmc_take_word(&rest, errors[i].start)) {
            const size_t length = ringmc_span_length(line);
            ringmc_describe(&decoder->cause, "%s: %.*s", ringmc_status_text(errors[i].status),
                            length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE, line.next);
            const bool may_have_run =
                errors[i].start == lost_replies && ringmc_command_is(first, RINGMC_ONCE);
            return ringmc_decoder_fail(
                decoder, first, may_have_run ? RINGMC_EUNCERTAIN : errors[i].status,
                aftermath(decoder, first, errors[i].status, errors[i].result));
        }
    }
    return ringmc_decoder_reject(decoder, first, "unexpected reply", line);
}
