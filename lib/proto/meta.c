/* Meta commands: for what classic ones cannot say, and for every command with a binary key. */
#include "base/hash.h"
#include "proto/text.h"

#include <openssl/evp.h>

enum argument {
    WITH_TTL = 1 << 0,
    WITH_ANY_TTL = 1 << 1,
    WITH_CAS = 1 << 2,
    WITH_DELTA = 1 << 3
};

static const struct spelling {
    const char *name;
    const char *flags;
    unsigned arguments;
} spellings[RINGMC_VERB_COUNT] = {
    [RINGMC_VERB_GET] = {"mg", " v f", 0},
    [RINGMC_VERB_GETS] = {"mg", " v f c", 0},
    [RINGMC_VERB_GAT] = {"mg", " v f", WITH_TTL},
    [RINGMC_VERB_GATS] = {"mg", " v f c", WITH_TTL},
    [RINGMC_VERB_SET] = {"ms", "", WITH_TTL},
    [RINGMC_VERB_ADD] = {"ms", " ME", WITH_TTL},
    [RINGMC_VERB_REPLACE] = {"ms", " MR", WITH_TTL},
    [RINGMC_VERB_APPEND] = {"ms", " MA", 0},
    [RINGMC_VERB_PREPEND] = {"ms", " MP", 0},
    [RINGMC_VERB_CAS] = {"ms", "", WITH_TTL | WITH_CAS},
    [RINGMC_VERB_INCR] = {"ma", " v", WITH_DELTA},
    [RINGMC_VERB_DECR] = {"ma", " v MD", WITH_DELTA},
    [RINGMC_VERB_DELETE] = {"md", "", 0},
    [RINGMC_VERB_TOUCH] = {"mg", "", WITH_TTL},
    [RINGMC_VERB_INSPECT] = {"mg", " v f c t l", 0},
    [RINGMC_VERB_INVALIDATE] = {"md", " I", WITH_ANY_TTL},
    [RINGMC_VERB_READ_CAS] = {"mg", " c t", 0},
    [RINGMC_VERB_ADD_CAS] = {"ms", " ME c", WITH_TTL},
    [RINGMC_VERB_DELETE_CAS] = {"md", "", WITH_CAS},
    [RINGMC_VERB_MARK] = {"ms", "", WITH_TTL},
};

/* Ties a reply to its key. An echoed key would come in the spelling that it was stored with. */
static uint32_t opaque_of(const struct ringmc_command *command)
{
    return (uint32_t)ringmc_hash_bytes(command->key, command->key_len);
}

static char *put_flag(char *out, const char *flag, uint64_t number)
{
    return ringmc_put_number(ringmc_put_word(out, flag), number);
}

static char *put_key(char *out, const struct ringmc_command *command)
{
    *out++ = ' ';
    if (!command->binary_key) {
        return ringmc_put_bytes(out, command->key, command->key_len);
    }
    return out + EVP_EncodeBlock((unsigned char *)out, (const unsigned char *)command->key,
                                 command->key_len);
}

char *ringmc_meta_put_line(char *out, const struct ringmc_command *command)
{
    const struct spelling *spelling = &spellings[command->verb];
    out = put_key(ringmc_put_word(out, spelling->name), command);
    if (ringmc_command_is(command, RINGMC_HAS_VALUE)) {
        out = put_flag(put_flag(out, " ", command->value_len), " F", command->flags);
    }
    out = ringmc_put_word(out, command->binary_key ? " b" : "");
    out = ringmc_put_word(out, spelling->flags);
    if ((spelling->arguments & WITH_TTL) ||
        ((spelling->arguments & WITH_ANY_TTL) && command->exptime != 0)) {
        out = put_flag(out, " T", command->exptime);
    }
    if (spelling->arguments & (WITH_CAS | WITH_DELTA)) {
        out = put_flag(out, (spelling->arguments & WITH_CAS) ? " C" : " D", command->number);
    }
    return put_flag(out, " O", opaque_of(command));
}

static uint32_t at_most_int32(uint64_t number)
{
    return number < INT32_MAX ? (uint32_t)number : INT32_MAX;
}

struct findings {
    bool has_opaque;
    bool has_wide_flags;
};

/* False if a flag that we asked for makes no sense. Others are passed over. */
static bool read_flag(struct ringmc_command *command, struct ringmc_span flag,
                      struct findings *found)
{
    struct ringmc_item *item = &command->item;
    const char letter = *flag.next++;
    uint64_t number = 0;
    const bool is_number = ringmc_span_is_count(flag, &number);
    switch (letter) {
    case 'O':
        found->has_opaque = true;
        return is_number && number == opaque_of(command);
    case 'f':
        item->flags = (uint32_t)number;
        found->has_wide_flags = number > UINT32_MAX;
        return is_number;
    case 'c':
        item->cas = number;
        return is_number;
    case 't':
        /* An item that expires during the command has its time wrap round to a huge one. */
        item->details.ttl_s = !is_number ? -1 : number > INT32_MAX ? 0 : (int32_t)number;
        return is_number || ringmc_span_is(flag, "-1");
    case 'l':
        item->details.idle_s = at_most_int32(number) & INT32_MAX;
        return is_number;
    case 'X':
        item->details.is_stale = command->verb == RINGMC_VERB_INSPECT;
        return true;
    default:
        return true;
    }
}

static bool read_flags(struct ringmc_command *command, struct ringmc_span flags,
                       struct findings *found)
{
    command->item = (struct ringmc_item){0};
    for (ringmc_skip_spaces(&flags); flags.next != flags.end; ringmc_skip_spaces(&flags)) {
        if (!read_flag(command, ringmc_take_token(&flags), found)) {
            return false;
        }
    }
    return true;
}

static bool is_counting(const struct ringmc_command *command)
{
    return (spellings[command->verb].arguments & WITH_DELTA) != 0;
}

/* LENGTH FLAGS */
static enum ringmc_decoded decode_value(struct ringmc_decoder *decoder,
                                        struct ringmc_command *command, struct ringmc_span line)
{
    struct ringmc_span rest = line;
    uint64_t length = 0;
    struct findings found = {0};
    if (!ringmc_take_number(&rest, &length) || !read_flags(command, rest, &found) ||
        !found.has_opaque) {
        return ringmc_decoder_reject(decoder, command, "a bad VA line, or one for another key",
                                     line);
    }
    if (is_counting(command)) {
        decoder->step = RINGMC_LATER_LINE;
        return RINGMC_DECODED_PARTLY;
    }
    if (length > RINGMC_VALUE_MAX) {
        return ringmc_decoder_reject_length(decoder, command, length);
    }
    ringmc_decoder_begin_value(decoder, command, (uint32_t)length);
    if (found.has_wide_flags) {
        ringmc_decoder_refuse_flags(decoder, command);
    }
    decoder->step = RINGMC_IN_VALUE;
    return RINGMC_DECODED_PARTLY;
}

static bool find_answer(const struct ringmc_command *command, struct ringmc_span code,
                        bool wants_value, ringmc_status *status)
{
    if (ringmc_span_is(code, "EN") || ringmc_span_is(code, "NF")) {
        *status = RINGMC_MISS;
        return true;
    }
    if (ringmc_span_is(code, "NS")) {
        *status = RINGMC_NOT_STORED;
        return ringmc_command_is(command, RINGMC_HAS_VALUE) || is_counting(command);
    }
    if (ringmc_span_is(code, "EX")) {
        *status = RINGMC_CHANGED;
        return (spellings[command->verb].arguments & WITH_CAS) != 0;
    }
    /* Up to 1.6.17 a server option turns HD into OK. */
    *status = RINGMC_OK;
    return !wants_value && (ringmc_span_is(code, "HD") || ringmc_span_is(code, "OK"));
}

enum ringmc_decoded ringmc_meta_decode_line(struct ringmc_decoder *decoder,
                                            struct ringmc_command *command, struct ringmc_span line)
{
    if (decoder->step == RINGMC_LATER_LINE) {
        return ringmc_span_is_count(line, &command->item.number)
                   ? ringmc_decoder_answer(decoder, command, RINGMC_OK)
                   : ringmc_decoder_reject(decoder, command, "a count is no number", line);
    }
    const bool wants_value = ringmc_command_is(command, RINGMC_READS) || is_counting(command);
    struct ringmc_span rest = line;
    if (wants_value && ringmc_take_word(&rest, "VA ")) {
        return decode_value(decoder, command, rest);
    }
    ringmc_status status = RINGMC_OK;
    if (!find_answer(command, ringmc_take_token(&rest), wants_value, &status)) {
        return ringmc_text_decode_error(decoder, command, line);
    }
    /* Before 1.6.18 a miss echoes nothing. */
    const bool needs_opaque = status == RINGMC_OK && command->verb == RINGMC_VERB_READ_CAS;
    struct findings found = {0};
    if (!read_flags(command, rest, &found) || (needs_opaque && !found.has_opaque)) {
        return ringmc_decoder_reject(decoder, command, "a reply for another key", line);
    }
    return ringmc_decoder_answer(decoder, command, status);
}
