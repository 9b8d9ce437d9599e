/* Classic text requests. */
#include "proto/key.h"
#include "proto/lifetime.h"
#include "proto/text.h"

static char *put_key(char *out, const struct ringmc_command *command)
{
    *out++ = ' ';
    ringmc_copy_short(out, command->key, command->key_len);
    return out + command->key_len;
}

static char *put_argument(char *out, uint64_t number)
{
    *out++ = ' ';
    return ringmc_put_number(out, number);
}

static struct ringmc_command *encode_get(struct ringmc_encoder *encoder,
                                         struct ringmc_command *first)
{
    const size_t room = (size_t)(encoder->end - encoder->next);
    const char *const last_start = encoder->next +
                                   (room < RINGMC_LONGEST_GET ? room : RINGMC_LONGEST_GET) -
                                   (RINGMC_KEY_MAX + sizeof " \r\n");
    const size_t most_keys = encoder->splits_gets ? 1 : RINGMC_MOST_KEYS_IN_A_GET;
    char *out = ringmc_put_word(encoder->next, first->verb == RINGMC_VERB_GET ? "get" : "gets");
    struct ringmc_command *command = first;
    struct ringmc_command *behind = first;
    for (size_t count = 1;; count++) {
        behind = ringmc_note_ahead(behind, command, count);
        out = put_key(out, command);
        command->status = RINGMC_MISS;
        command->ends_request = false;
        struct ringmc_command *next = command->next;
        if (!next || next->verb != first->verb || next->binary_key || out > last_start ||
            count == most_keys || ringmc_command_says_noreply(next)) {
            break;
        }
        command = next;
    }
    command->ends_request = true;
    encoder->next = ringmc_put_word(out, "\r\n");
    return command;
}

static char *put_touch(char *out, const struct ringmc_command *command)
{
    return put_argument(put_key(ringmc_put_word(out, "touch"), command), command->exptime);
}

/* One key a line: unlike a get's, a long gat line makes the server hang up. */
static char *put_gat(char *out, const struct ringmc_command *command, enum ringmc_peer peer)
{
    const bool with_cas = command->verb == RINGMC_VERB_GATS;
    if (peer == RINGMC_PEER_META) {
        out = put_argument(ringmc_put_word(out, with_cas ? "gats" : "gat"), command->exptime);
    } else {
        /* Proxies and servers before 1.5.3 lack gat. */
        out = ringmc_put_word(put_touch(out, command), with_cas ? "\r\ngets" : "\r\nget");
    }
    return put_key(out, command);
}

/* A touch with a time in the past does the same, and has a number for its last word. */
static char *put_delete(char *out, const struct ringmc_command *command)
{
    return ringmc_command_says_noreply(command)
               ? put_argument(put_key(ringmc_put_word(out, "touch"), command), RINGMC_EXPIRED)
               : put_key(ringmc_put_word(out, "delete"), command);
}

static inline char *put_store(char *out, const char *name, const struct ringmc_command *command)
{
    out = put_key(ringmc_put_word(out, name), command);
    out = put_argument(out, command->flags);
    out = put_argument(out, command->exptime);
    return put_argument(out, command->value_len);
}

static char *put_line(char *out, const struct ringmc_command *command, enum ringmc_peer peer)
{
    switch ((enum ringmc_verb)command->verb) {
    case RINGMC_VERB_GAT:
    case RINGMC_VERB_GATS:
        return put_gat(out, command, peer);
    case RINGMC_VERB_SET:
    case RINGMC_VERB_MARK:
        return put_store(out, "set", command);
    case RINGMC_VERB_ADD:
        return put_store(out, "add", command);
    case RINGMC_VERB_REPLACE:
        return put_store(out, "replace", command);
    case RINGMC_VERB_APPEND:
        return put_store(out, "append", command);
    case RINGMC_VERB_PREPEND:
        return put_store(out, "prepend", command);
    case RINGMC_VERB_CAS:
        return put_argument(put_store(out, "cas", command), command->number);
    case RINGMC_VERB_INCR:
        return put_argument(put_key(ringmc_put_word(out, "incr"), command), command->number);
    case RINGMC_VERB_DECR:
        return put_argument(put_key(ringmc_put_word(out, "decr"), command), command->number);
    case RINGMC_VERB_DELETE:
        return put_delete(out, command);
    case RINGMC_VERB_TOUCH:
        return put_touch(out, command);
    case RINGMC_VERB_STATS:
        out = ringmc_put_word(out, "stats");
        return command->key_len > 0 ? put_key(out, command) : out;
    case RINGMC_VERB_FLUSH:
        out = ringmc_put_word(out, "flush_all");
        return command->exptime > 0 ? put_argument(out, command->exptime) : out;
    case RINGMC_VERB_VERBOSITY:
        return put_key(ringmc_put_word(out, "verbosity"), command);
    case RINGMC_VERB_LOGIN:
        /* A server that wants no login stores this, so it has expired already. */
        return put_argument(ringmc_put_word(out, "set ringmc:login 0 -1"), command->value_len);
    case RINGMC_VERB_LIST_KEYS:
        return put_key(ringmc_put_word(out, "lru_crawler metadump"), command);
    case RINGMC_VERB_CONFIG:
        return put_key(ringmc_put_word(out, "config get"), command);
    case RINGMC_VERB_CHECK_META:
        /* The b flag came with 1.6.10, as did the spelling of meta commands that we use. */
        return ringmc_put_word(out, "mg AA== b s");
    case RINGMC_VERB_META_NOOP:
        return ringmc_put_word(out, "mn");
    case RINGMC_VERB_PING:
        return ringmc_put_word(out, "get " RINGMC_PING_KEY);
    default:
        return ringmc_put_word(out, "version");
    }
}

struct ringmc_command *ringmc_text_encode(struct ringmc_encoder *encoder,
                                          struct ringmc_command *first)
{
    const bool is_meta = ringmc_text_uses_meta(first, encoder->peer);
    if (!is_meta && (first->verb == RINGMC_VERB_GET || first->verb == RINGMC_VERB_GETS)) {
        return encode_get(encoder, first);
    }
    first->status = RINGMC_MISS;
    first->ends_request = true;
    char *out = is_meta ? ringmc_meta_put_line(encoder->next, first)
                        : put_line(encoder->next, first, encoder->peer);
    encoder->next = ringmc_put_word(out, "\r\n");
    return first;
}
