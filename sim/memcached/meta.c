#include "memcached/text.h"

#include <openssl/evp.h>

#define BAD_TOKEN "CLIENT_ERROR bad token in command line format\r\n"

struct request {
    struct mc_command command;
    struct mc_bytes flags;
    char mode;
    bool wants_value;
    bool invalidates;
    char decoded_key[MC_KEY_MAX];
};

static bool decode_key(struct request *request)
{
    struct mc_bytes *key = &request->command.key;
    const int length = EVP_DecodeBlock((unsigned char *)request->decoded_key,
                                       (const unsigned char *)key->data, (int)key->length);
    if (length < 3) {
        return false;
    }
    const int padding = (key->data[key->length - 1] == '=') + (key->data[key->length - 2] == '=');
    *key = (struct mc_bytes){request->decoded_key, (size_t)(length - padding)};
    return true;
}

/* The error reply, or NULL. */
static const char *read_flag(struct request *request, char letter, struct mc_bytes token)
{
    struct mc_command *command = &request->command;
    uint64_t number = 0;
    bool is_sound = true;
    switch (letter) {
    case 'b':
        return decode_key(request) ? NULL : "CLIENT_ERROR error decoding key\r\n";
    case 'v':
        request->wants_value = true;
        break;
    case 'I':
        request->invalidates = true;
        break;
    case 'M':
        is_sound = token.length == 1;
        request->mode = (char)(is_sound ? token.data[0] : 0);
        break;
    case 'T':
        is_sound = command->has_lifetime = mc_read_lifetime(token, &command->lifetime);
        break;
    case 'C':
        is_sound = command->has_cas = mc_read_number(token, &command->cas);
        break;
    case 'D':
        is_sound = mc_read_number(token, &command->delta);
        break;
    case 'F':
        is_sound = mc_read_number(token, &number);
        command->flags = (uint32_t)number;
        break;
    default:
        break;
    }
    return is_sound ? NULL : BAD_TOKEN;
}

/* False after an error reply. */
static bool read_request(struct mc_line *line, struct mc_bytes key, const char *known_flags,
                         struct request *request)
{
    *request = (struct request){.command = {.verb = line->verb, .key = key, .delta = 1},
                                .flags = line->words};
    const char *error = key.length > MC_KEY_MAX ? MC_BAD_FORMAT : NULL;
    for (struct mc_bytes flag; !error && (flag = mc_cut_word(&line->words)).length > 0;) {
        const char letter = mc_cut(&flag, 1).data[0];
        error = strchr(known_flags, letter) ? read_flag(request, letter, flag)
                                            : "CLIENT_ERROR invalid flag\r\n";
    }
    if (error) {
        mc_say(line->session, error);
    }
    return !error;
}

static void say_detail(struct mc_session *session, char letter, const struct mc_entry *entry)
{
    const struct mc_item *item = &entry->item;
    if (letter == 'f') {
        mc_say_number(session, " f", item->flags);
    } else if (letter == 'c') {
        mc_say_number(session, " c", item->cas);
    } else if (letter == 's') {
        mc_say_number(session, " s", item->value.length);
    } else if (letter == 'l') {
        /* memcached also restarts this at some reads, as its LRU sees fit. */
        mc_say_number(session, " l", (uint64_t)(session->now_s - entry->stored_s));
    } else if (letter == 't' && item->expires_s == 0) {
        mc_say(session, " t-1");
    } else if (letter == 't') {
        mc_say_number(session, " t", (uint32_t)(item->expires_s - session->now_s));
    }
}

/* Answer the flags in their order. Without an entry only the opaque is echoed. */
static void say_flags(struct mc_session *session, struct mc_bytes flags,
                      const struct mc_entry *entry)
{
    for (struct mc_bytes flag; (flag = mc_cut_word(&flags)).length > 0;) {
        if (flag.data[0] == 'O') {
            mc_say(session, " ");
            mc_say_bytes(session, flag);
        } else if (entry) {
            say_detail(session, flag.data[0], entry);
        }
    }
}

static void say_status(struct mc_session *session, const struct request *request,
                       enum mc_outcome outcome, const struct mc_entry *entry)
{
    static const char *const codes[] = {
        [MC_DONE] = "HD", [MC_MISS] = "NF", [MC_NOT_STORED] = "NS", [MC_EXISTS] = "EX"};
    mc_say(session, codes[outcome]);
    say_flags(session, request->flags, entry);
    mc_say(session, "\r\n");
}

static void say_hit(struct mc_session *session, const struct request *request,
                    const struct mc_entry *entry, struct mc_bytes value, const char *marks)
{
    if (request->wants_value) {
        mc_say_number(session, "VA ", value.length);
    } else {
        mc_say(session, "HD");
    }
    say_flags(session, request->flags, entry);
    mc_say(session, marks);
    mc_say(session, "\r\n");
    if (request->wants_value) {
        mc_say_bytes(session, value);
        mc_say(session, "\r\n");
    }
}

void mc_meta_get(struct mc_line *line)
{
    struct request request;
    if (!read_request(line, mc_cut_word(&line->words), "bcflOstTv", &request)) {
        return;
    }
    request.command.verb = request.command.has_lifetime ? MC_TOUCH : MC_GET;
    struct mc_entry *entry = mc_run(line->session, &request.command).entry;
    if (!entry) {
        mc_say(line->session, "EN");
        say_flags(line->session, request.flags, NULL);
        mc_say(line->session, "\r\n");
        return;
    }
    const char *stale_marks = entry->is_claimed ? " Z X" : " X W";
    say_hit(line->session, &request, entry, entry->item.value,
            entry->item.is_stale ? stale_marks : "");
    entry->is_claimed = entry->item.is_stale;
}

static bool choose_store(struct request *request)
{
    static const char modes[] = "SERAP";
    static const enum mc_verb verbs[] = {MC_SET, MC_ADD, MC_REPLACE, MC_APPEND, MC_PREPEND};
    struct mc_command *command = &request->command;
    const char *mode = request->mode ? strchr(modes, request->mode) : modes;
    if (!mode) {
        return false;
    }
    command->verb = verbs[mode - modes];
    if (command->has_cas && (command->verb == MC_SET || command->verb == MC_REPLACE)) {
        command->verb = MC_CAS;
    }
    command->has_cas = command->verb != MC_ADD && command->cas != 0;
    return true;
}

void mc_meta_set(struct mc_line *line)
{
    const struct mc_bytes key = mc_cut_word(&line->words);
    uint64_t length = 0;
    if (key.length > MC_KEY_MAX || !mc_read_number(mc_cut_word(&line->words), &length) ||
        length > INT32_MAX) {
        mc_say(line->session, MC_BAD_FORMAT);
        return;
    }
    struct request request;
    if (!read_request(line, key, "bcCFMOT", &request)) {
        line->session->to_swallow = length + 2;
    } else if (!choose_store(&request)) {
        mc_say(line->session, "CLIENT_ERROR invalid mode for ms M token\r\n");
        line->session->to_swallow = length + 2;
    } else if (mc_text_take_value(line, &request.command, length, true)) {
        static const struct mc_entry nothing_stored;
        const struct mc_result result = mc_run(line->session, &request.command);
        say_status(line->session, &request, result.outcome,
                   result.outcome == MC_DONE ? result.entry : &nothing_stored);
    }
}

void mc_meta_delete(struct mc_line *line)
{
    struct request request;
    if (read_request(line, mc_cut_word(&line->words), "bCIOT", &request)) {
        request.command.verb = request.invalidates ? MC_INVALIDATE : MC_DELETE;
        say_status(line->session, &request, mc_run(line->session, &request.command).outcome, NULL);
    }
}

void mc_meta_count(struct mc_line *line)
{
    struct request request;
    if (!read_request(line, mc_cut_word(&line->words), "bcDMOtv", &request)) {
        return;
    }
    if (!strchr("I+D-", request.mode)) {
        mc_say(line->session, "CLIENT_ERROR invalid mode for ma M token\r\n");
        return;
    }
    request.command.verb = request.mode == 'D' || request.mode == '-' ? MC_DECR : MC_INCR;
    const struct mc_result result = mc_run(line->session, &request.command);
    char digits[MC_NUMBER_SIZE];
    if (result.outcome == MC_DONE) {
        say_hit(line->session, &request, result.entry, mc_spell_number(result.count, digits), "");
    } else if (result.outcome == MC_MISS) {
        say_status(line->session, &request, MC_MISS, NULL);
    } else {
        mc_say(line->session, mc_text_reply(request.command.verb, result.outcome));
    }
}
