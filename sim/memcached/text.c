#include "memcached/text.h"

#include "memcached/reports.h"

enum {
    LONGEST_PARTIAL_LINE = 2048,
    LONGEST_VALUE = INT32_MAX - 2
};

#define BAD_LIFETIME "CLIENT_ERROR invalid exptime argument\r\n"

const char *mc_text_reply(enum mc_verb verb, enum mc_outcome outcome)
{
    static const char *const successes[] = {
        [MC_TOUCH] = "TOUCHED\r\n", [MC_DELETE] = "DELETED\r\n", [MC_FLUSH] = "OK\r\n"};
    static const char *const failures[] = {
        [MC_MISS] = "NOT_FOUND\r\n",
        [MC_NOT_STORED] = "NOT_STORED\r\n",
        [MC_EXISTS] = "EXISTS\r\n",
        [MC_NOT_NUMBER] = "CLIENT_ERROR cannot increment or decrement non-numeric value\r\n",
        [MC_TOO_LARGE] = "SERVER_ERROR object too large for cache\r\n",
        [MC_NO_MEMORY] = "SERVER_ERROR out of memory storing object\r\n",
        [MC_REFUSED] = "CLIENT_ERROR flush_all not allowed\r\n",
    };
    if (outcome == MC_DONE) {
        return successes[verb] ? successes[verb] : "STORED\r\n";
    }
    const bool is_count = verb == MC_INCR || verb == MC_DECR;
    return is_count && outcome == MC_NO_MEMORY ? "SERVER_ERROR out of memory\r\n"
                                               : failures[outcome];
}

static void run_and_reply(struct mc_session *session, const struct mc_command *command)
{
    mc_say(session, mc_text_reply(command->verb, mc_run(session, command).outcome));
}

static bool cut_value(struct mc_line *line, size_t length, struct mc_bytes *value)
{
    line->is_waiting = line->input->length < length + 2;
    if (line->is_waiting) {
        return false;
    }
    *value = mc_cut(line->input, length);
    if (!mc_is(mc_cut(line->input, 2), "\r\n")) {
        mc_say(line->session, "CLIENT_ERROR bad data chunk\r\n");
        return false;
    }
    return true;
}

bool mc_text_take_value(struct mc_line *line, struct mc_command *command, size_t length,
                        bool drops_old)
{
    const enum mc_outcome outcome = mc_admit(line->session, command, length, drops_old);
    if (outcome != MC_DONE) {
        mc_say(line->session, mc_text_reply(command->verb, outcome));
        line->session->to_swallow = length + 2;
        return false;
    }
    return cut_value(line, length, &command->value);
}

static void say_value(const struct mc_line *line, const struct mc_item *item)
{
    struct mc_session *session = line->session;
    mc_say(session, "VALUE ");
    mc_say_bytes(session, item->key);
    mc_say_number(session, " ", item->flags);
    mc_say_number(session, " ", item->value.length);
    if (line->with_cas) {
        mc_say_number(session, " ", item->cas);
    }
    mc_say(session, "\r\n");
    mc_say_bytes(session, item->value);
    mc_say(session, "\r\n");
}

static void get(struct mc_line *line)
{
    struct mc_command command = {.verb = line->verb};
    if (line->verb == MC_TOUCH && !mc_read_lifetime(mc_cut_word(&line->words), &command.lifetime)) {
        mc_say(line->session, BAD_LIFETIME);
        return;
    }
    while ((command.key = mc_cut_word(&line->words)).length > 0) {
        if (command.key.length > MC_KEY_MAX) {
            mc_say(line->session, MC_BAD_FORMAT);
            return;
        }
        const struct mc_result result = mc_run(line->session, &command);
        if (result.outcome == MC_DONE) {
            say_value(line, &result.entry->item);
        }
    }
    mc_say(line->session, "END\r\n");
}

/* KEY FLAGS LIFETIME LENGTH [CAS] */
static bool read_store(struct mc_line *line, struct mc_command *command, uint64_t *length)
{
    uint64_t flags = 0;
    *command = (struct mc_command){.verb = line->verb, .key = mc_cut_word(&line->words)};
    const bool is_sound =
        command->key.length <= MC_KEY_MAX && mc_read_number(mc_cut_word(&line->words), &flags) &&
        mc_read_lifetime(mc_cut_word(&line->words), &command->lifetime) &&
        mc_read_number(mc_cut_word(&line->words), length) && *length <= LONGEST_VALUE &&
        (line->verb != MC_CAS || mc_read_number(mc_cut_word(&line->words), &command->cas));
    command->flags = (uint32_t)flags;
    return is_sound;
}

static void store(struct mc_line *line)
{
    struct mc_command command;
    uint64_t length = 0;
    if (!read_store(line, &command, &length)) {
        mc_say(line->session, MC_BAD_FORMAT);
    } else if (mc_text_take_value(line, &command, length, line->verb == MC_SET)) {
        run_and_reply(line->session, &command);
    }
}

static void count(struct mc_line *line)
{
    struct mc_command command = {.verb = line->verb, .key = mc_cut_word(&line->words)};
    if (!mc_read_number(mc_cut_word(&line->words), &command.delta)) {
        mc_say(line->session, "CLIENT_ERROR invalid numeric delta argument\r\n");
        return;
    }
    const struct mc_result result = mc_run(line->session, &command);
    if (result.outcome == MC_DONE) {
        mc_say_number(line->session, "", result.count);
    }
    mc_say(line->session,
           result.outcome == MC_DONE ? "\r\n" : mc_text_reply(line->verb, result.outcome));
}

/* delete KEY, touch KEY LIFETIME and flush_all [DELAY] */
static void change(struct mc_line *line)
{
    struct mc_command command = {.verb = line->verb};
    if (line->verb != MC_FLUSH) {
        command.key = mc_cut_word(&line->words);
    }
    const struct mc_bytes lifetime = mc_cut_word(&line->words);
    if (lifetime.length > 0 && !mc_read_lifetime(lifetime, &command.lifetime)) {
        mc_say(line->session, BAD_LIFETIME);
    } else {
        run_and_reply(line->session, &command);
    }
}

static void version(struct mc_line *line)
{
    (void)mc_run(line->session, &(struct mc_command){.verb = MC_VERSION});
    mc_say(line->session, "VERSION ");
    mc_say(line->session, mc_server_version(line->session->server));
    mc_say(line->session, "\r\n");
}

static void config(struct mc_line *line)
{
    struct mc_session *session = line->session;
    if (!mc_is(line->words, " get cluster") ||
        mc_run(session, &(struct mc_command){.verb = MC_CONFIG}).outcome != MC_DONE) {
        mc_say(session, "ERROR\r\n");
        return;
    }
    mc_say_number(session, "CONFIG cluster 0 ", strlen(session->server->cluster));
    mc_say(session, "\r\n");
    mc_say(session, session->server->cluster);
    mc_say(session, "\r\nEND\r\n");
}

static void say_statistic(struct mc_session *session, const void *context, const char *name,
                          struct mc_bytes value)
{
    (void)context;
    mc_say(session, "STAT ");
    mc_say(session, name);
    mc_say(session, " ");
    mc_say_bytes(session, value);
    mc_say(session, "\r\n");
}

static void stats(struct mc_line *line)
{
    mc_report_statistics(line->session, say_statistic, NULL);
    mc_say(line->session, "END\r\n");
}

static void crawl(struct mc_line *line)
{
    if (mc_is(line->words, " metadump all") || mc_is(line->words, " metadump hash")) {
        mc_report_keys(line->session);
    } else {
        mc_say(line->session, "ERROR\r\n");
    }
}

static void quit(struct mc_line *line)
{
    line->session->has_hung_up = true;
}

static void no_op(struct mc_line *line)
{
    mc_say(line->session, "MN\r\n");
}

/* A set of any key, with "USER PASSWORD" for its value. */
static void log_in(struct mc_line *line, struct mc_bytes name)
{
    struct mc_command command;
    uint64_t length = 0;
    if (!mc_is(name, "set") || !read_store(line, &command, &length)) {
        mc_say(line->session, "CLIENT_ERROR unauthenticated\r\n");
    } else if (cut_value(line, length, &command.value)) {
        const struct mc_bytes user = mc_cut_word(&command.value);
        const bool is_known = mc_session_log_in(line->session, user, mc_cut_word(&command.value));
        mc_say(line->session, is_known ? "STORED\r\n" : "CLIENT_ERROR authentication failure\r\n");
    }
}

static const struct syntax {
    const char *name;
    void (*run)(struct mc_line *line);
    size_t fewest_words;
    size_t most_words;
    enum mc_verb verb;
    bool with_cas;
    bool is_meta;
} syntaxes[] = {
    {"get", get, 1, SIZE_MAX, .verb = MC_GET},
    {"set", store, 4, 4, .verb = MC_SET},
    {"delete", change, 1, 1, .verb = MC_DELETE},
    {"version", version, 0, SIZE_MAX, .verb = MC_VERSION},
    {"mg", mc_meta_get, 1, SIZE_MAX, .verb = MC_GET, .is_meta = true},
    {"ms", mc_meta_set, 1, SIZE_MAX, .verb = MC_SET, .is_meta = true},
    {"md", mc_meta_delete, 1, SIZE_MAX, .verb = MC_DELETE, .is_meta = true},
    {"ma", mc_meta_count, 1, SIZE_MAX, .verb = MC_INCR, .is_meta = true},
    {"mn", no_op, 0, SIZE_MAX, .is_meta = true},
    {"gets", get, 1, SIZE_MAX, .verb = MC_GET, .with_cas = true},
    {"gat", get, 1, SIZE_MAX, .verb = MC_TOUCH},
    {"gats", get, 1, SIZE_MAX, .verb = MC_TOUCH, .with_cas = true},
    {"add", store, 4, 4, .verb = MC_ADD},
    {"replace", store, 4, 4, .verb = MC_REPLACE},
    {"append", store, 4, 4, .verb = MC_APPEND},
    {"prepend", store, 4, 4, .verb = MC_PREPEND},
    {"cas", store, 5, 5, .verb = MC_CAS},
    {"incr", count, 2, 2, .verb = MC_INCR},
    {"decr", count, 2, 2, .verb = MC_DECR},
    {"touch", change, 2, 2, .verb = MC_TOUCH},
    {"flush_all", change, 0, 1, .verb = MC_FLUSH},
    {"config", config, 2, 2, .verb = MC_CONFIG},
    {"stats", stats, 0, .most_words = 0},
    {"lru_crawler", crawl, 2, .most_words = 2},
    {"quit", quit, 0, .most_words = 0},
};

static bool allows(const struct syntax *syntax, const struct mc_line *line)
{
    struct mc_bytes words = line->words;
    const size_t enough = syntax->most_words == SIZE_MAX ? syntax->fewest_words : SIZE_MAX;
    size_t found = 0;
    while (found < enough && mc_cut_word(&words).length > 0) {
        found++;
    }
    return found >= syntax->fewest_words && found <= syntax->most_words &&
           !(syntax->is_meta && line->session->server->settings.lacks_meta);
}

static void run_line(struct mc_line *line, struct mc_bytes name)
{
    for (size_t i = 0; i < sizeof syntaxes / sizeof *syntaxes && name.length > 0; i++) {
        const struct syntax *syntax = &syntaxes[i];
        if (name.data[0] == syntax->name[0] && mc_is(name, syntax->name) && allows(syntax, line)) {
            line->verb = syntax->verb;
            line->with_cas = syntax->with_cas;
            syntax->run(line);
            return;
        }
    }
    mc_say(line->session, "ERROR\r\n");
}

/* Only a get's line may be of any length. */
static bool is_endless(struct mc_bytes partial_line)
{
    if (partial_line.length <= LONGEST_PARTIAL_LINE) {
        return false;
    }
    const struct mc_bytes name = mc_cut_word(&partial_line);
    return !mc_is(name, "get") && !mc_is(name, "gets");
}

bool mc_text_step(struct mc_session *session, struct mc_bytes *input)
{
    const char *end = memchr(input->data, '\n', input->length);
    if (!end) {
        session->has_hung_up = is_endless(*input);
        return false;
    }
    struct mc_line line = {.session = session, .input = input};
    line.words = mc_cut(input, (size_t)(end - input->data) + 1);
    line.words.length -= line.words.length > 1 && end[-1] == '\r' ? 2 : 1;
    const struct mc_bytes name = mc_cut_word(&line.words);
    if (mc_session_needs_login(session)) {
        log_in(&line, name);
    } else {
        run_line(&line, name);
    }
    return !line.is_waiting;
}
