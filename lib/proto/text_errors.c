/*
 * The server's error lines. They name no key, and only some leave the stream in step.
 *
 * In a get of many keys, memcached's proxy puts an error in the place of one key and goes on to
 * END. twemproxy and mcrouter send it for the whole get, and nothing more. The line does not say
 * which, so such a get is asked again key by key.
 */
#include "base/error.h"
#include "base/memory.h"
#include "proto/text.h"

enum {
    LONGEST_QUOTE = 120
};

/* The server has dropped all the replies it had queued, so the first request may well have run. */
static const char lost_replies[] = "SERVER_ERROR out of memory writing";

/* The first match counts. */
static const struct error {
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

static bool is_classic_get(const struct ringmc_decoder *decoder,
                           const struct ringmc_command *command)
{
    return command->verb == RINGMC_VERB_PING || (ringmc_command_is(command, RINGMC_READS) &&
                                                 !ringmc_text_uses_meta(command, decoder->peer));
}

static enum ringmc_decoded aftermath(const struct ringmc_decoder *decoder,
                                     const struct ringmc_command *first, const struct error *error)
{
    if (error->result == RINGMC_DECODED_REFUSAL || error->status == RINGMC_EAUTH ||
        error->start == lost_replies) {
        return error->result;
    }
    if (!first->ends_request) {
        return RINGMC_DECODED_UNCLEAR;
    }
    /* An old memcached carries on after its ERROR. mcrouter closes after its CLIENT_ERROR. */
    if (ringmc_command_checks_meta(first) && error->status == RINGMC_ENOTSUP) {
        return RINGMC_DECODED_WHOLE;
    }
    /* In mid-reply more may follow, as may the second reply to a gat sent as touch and get. */
    const bool is_gat = first->verb == RINGMC_VERB_GAT || first->verb == RINGMC_VERB_GATS;
    return decoder->step != RINGMC_FIRST_LINE || (is_gat && decoder->peer != RINGMC_PEER_META)
               ? RINGMC_DECODED_LAST
               : error->result;
}

static enum ringmc_decoded fail(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                const struct error *error, struct ringmc_span line)
{
    const size_t length = ringmc_span_length(line);
    ringmc_describe(&decoder->cause, "%s: %.*s%s", ringmc_status_text(error->status),
                    length < LONGEST_QUOTE ? (int)length : LONGEST_QUOTE, line.next,
                    error->status == RINGMC_EAUTH ? "; " RINGMC_WANTS_ASCII_LOGIN : "");
    const bool may_have_run = error->start == lost_replies && ringmc_command_is(first, RINGMC_ONCE);
    const enum ringmc_decoded result = aftermath(decoder, first, error);
    decoder->may_owe_end = !decoder->errors_end_gets && is_classic_get(decoder, first);
    return ringmc_decoder_fail(decoder, first, may_have_run ? RINGMC_EUNCERTAIN : error->status,
                               result);
}

enum ringmc_decoded ringmc_text_decode_error(struct ringmc_decoder *decoder,
                                             struct ringmc_command *first, struct ringmc_span line)
{
    for (size_t i = 0; i < RINGMC_COUNT_OF(errors); i++) {
        struct ringmc_span rest = line;
        if (ringmc_take_word(&rest, errors[i].start)) {
            return fail(decoder, first, &errors[i], line);
        }
    }
    return ringmc_decoder_reject(decoder, first, "unexpected reply", line);
}

/*
 * No known peer adds END to the error for a single key, but the next get would take one for its
 * miss. So that is not ruled out until another line has once followed such an error.
 */
bool ringmc_text_decode_after_error(struct ringmc_decoder *decoder, struct ringmc_command *first,
                                    struct ringmc_span line, enum ringmc_decoded *result)
{
    decoder->may_owe_end = false;
    if (!ringmc_span_is(line, "END")) {
        decoder->errors_end_gets = true;
        return false;
    }
    const bool may_be_its_own =
        is_classic_get(decoder, first) || first->verb == RINGMC_VERB_STATS ||
        first->verb == RINGMC_VERB_CONFIG || first->verb == RINGMC_VERB_LIST_KEYS;
    *result = may_be_its_own
                  ? ringmc_decoder_fail(decoder, first, RINGMC_ESERVER, RINGMC_DECODED_UNCLEAR)
                  : RINGMC_DECODED_PARTLY;
    return true;
}
