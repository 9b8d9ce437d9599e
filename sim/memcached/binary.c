#include "memcached/binary.h"

#include "memcached/commands.h"
#include "memcached/reports.h"

enum {
    HEADER_SIZE = 24,
    REPLY = 0x81
};

enum status {
    SUCCESS = 0x00,
    NOT_FOUND = 0x01,
    EXISTS = 0x02,
    TOO_LARGE = 0x03,
    INVALID = 0x04,
    NOT_STORED = 0x05,
    NOT_NUMBER = 0x06,
    AUTH_FAILURE = 0x20,
    UNKNOWN_COMMAND = 0x81,
    NO_MEMORY = 0x82
};

struct request;

struct syntax {
    void (*run)(struct request *request);
    size_t extras_length;
    enum mc_verb verb;
    bool has_key;
    bool has_value;
    bool tells_key;
    bool tells_value;
    bool hides_miss;
    bool needs_no_login;
};

struct request {
    struct mc_session *session;
    const struct syntax *syntax;
    uint8_t opcode;
    uint32_t opaque;
    struct mc_bytes extras;
    struct mc_command command;
};

struct reply {
    enum status status;
    uint64_t cas;
    struct mc_bytes extras;
    struct mc_bytes key;
    struct mc_bytes value;
};

static uint64_t cut_integer(struct mc_bytes *bytes, size_t size)
{
    const struct mc_bytes field = mc_cut(bytes, size);
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++) {
        number = number << 8 | (uint8_t)field.data[i];
    }
    return number;
}

static struct mc_bytes put_integer(char *out, uint64_t number, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        out[i] = (char)(number >> (8 * (size - 1 - i)));
    }
    return (struct mc_bytes){out, size};
}

static void say(const struct request *request, struct reply reply)
{
    char header[HEADER_SIZE] = {(char)REPLY, (char)request->opcode};
    (void)put_integer(header + 2, reply.key.length, 2);
    (void)put_integer(header + 4, reply.extras.length, 1);
    (void)put_integer(header + 6, reply.status, 2);
    (void)put_integer(header + 8, reply.extras.length + reply.key.length + reply.value.length, 4);
    (void)put_integer(header + 12, request->opaque, 4);
    (void)put_integer(header + 16, reply.cas, 8);
    mc_say_bytes(request->session, (struct mc_bytes){header, sizeof header});
    mc_say_bytes(request->session, reply.extras);
    mc_say_bytes(request->session, reply.key);
    mc_say_bytes(request->session, reply.value);
}

static void say_status(const struct request *request, enum status status)
{
    static const char *const messages[] = {
        [SUCCESS] = "",
        [NOT_FOUND] = "Not found",
        [EXISTS] = "Data exists for key.",
        [TOO_LARGE] = "Too large.",
        [INVALID] = "Invalid arguments",
        [NOT_STORED] = "Not stored.",
        [NOT_NUMBER] = "Non-numeric server-side value for incr or decr",
        [AUTH_FAILURE] = "Auth failure.",
        [UNKNOWN_COMMAND] = "Unknown command",
        [NO_MEMORY] = "Out of memory allocating item",
    };
    say(request, (struct reply){.status = status, .value = mc_text(messages[status])});
}

static void say_outcome(const struct request *request, enum mc_outcome outcome)
{
    static const enum status statuses[] = {
        [MC_DONE] = SUCCESS,        [MC_MISS] = NOT_FOUND,        [MC_NOT_STORED] = NOT_STORED,
        [MC_EXISTS] = EXISTS,       [MC_NOT_NUMBER] = NOT_NUMBER, [MC_TOO_LARGE] = TOO_LARGE,
        [MC_NO_MEMORY] = NO_MEMORY, [MC_REFUSED] = AUTH_FAILURE,
    };
    if (outcome == MC_NOT_STORED && request->command.verb == MC_ADD) {
        outcome = MC_EXISTS;
    } else if (outcome == MC_NOT_STORED && request->command.verb == MC_REPLACE) {
        outcome = MC_MISS;
    }
    say_status(request, statuses[outcome]);
}

static void get(struct request *request)
{
    const struct syntax *syntax = request->syntax;
    struct mc_command *command = &request->command;
    command->lifetime = (int64_t)cut_integer(&request->extras, request->extras.length);
    command->has_cas = false;
    const struct mc_entry *entry = mc_run(request->session, command).entry;
    const struct mc_bytes key = syntax->tells_key ? command->key : mc_text("");
    if (entry) {
        char flags[4];
        say(request,
            (struct reply){.cas = entry->item.cas,
                           .extras = put_integer(flags, entry->item.flags, sizeof flags),
                           .key = key,
                           .value = syntax->tells_value ? entry->item.value : mc_text("")});
    } else if (!syntax->tells_key) {
        say_status(request, NOT_FOUND);
    } else if (!syntax->hides_miss) {
        say(request, (struct reply){.status = NOT_FOUND, .key = key});
    }
}

static void store(struct request *request)
{
    const struct mc_result result = mc_run(request->session, &request->command);
    if (result.outcome == MC_DONE) {
        say(request, (struct reply){.cas = result.entry->item.cas});
    } else {
        say_outcome(request, result.outcome);
    }
}

static void count(struct request *request)
{
    request->command.delta = cut_integer(&request->extras, 8);
    (void)mc_cut(&request->extras, 8);
    /* Any other lifetime asks for a missing counter to be made, which is not modelled. */
    if (cut_integer(&request->extras, 4) != UINT32_MAX) {
        say_status(request, INVALID);
        return;
    }
    const struct mc_result result = mc_run(request->session, &request->command);
    char number[8];
    if (result.outcome == MC_DONE) {
        say(request, (struct reply){.cas = result.entry->item.cas,
                                    .value = put_integer(number, result.count, sizeof number)});
    } else {
        say_outcome(request, result.outcome);
    }
}

/* A delete or a flush. */
static void change(struct request *request)
{
    request->command.lifetime = (int64_t)cut_integer(&request->extras, request->extras.length);
    say_outcome(request, mc_run(request->session, &request->command).outcome);
}

static void version(struct request *request)
{
    (void)mc_run(request->session, &request->command);
    say(request, (struct reply){.value = mc_text(mc_server_version(request->session->server))});
}

static void no_op(struct request *request)
{
    say_status(request, SUCCESS);
}

static void say_statistic(struct mc_session *session, const void *request, const char *name,
                          struct mc_bytes value)
{
    (void)session;
    say(request, (struct reply){.key = mc_text(name), .value = value});
}

static void stats(struct request *request)
{
    if (request->command.key.length == 0) {
        mc_report_statistics(request->session, say_statistic, request);
    }
    say_status(request, request->command.key.length == 0 ? SUCCESS : NOT_FOUND);
}

static struct mc_bytes cut_field(struct mc_bytes *rest)
{
    const struct mc_bytes field = mc_cut(rest, strnlen(rest->data, rest->length));
    (void)mc_cut(rest, rest->length > 0 ? 1 : 0);
    return field;
}

/* SASL's PLAIN: a role, the user and the password, with NULs between them. */
static void log_in(struct request *request)
{
    struct mc_bytes rest = request->command.value;
    (void)cut_field(&rest);
    const struct mc_bytes user = cut_field(&rest);
    if (!request->session->server->settings.user) {
        say_status(request, UNKNOWN_COMMAND);
    } else if (mc_session_log_in(request->session, user, rest)) {
        say(request, (struct reply){.value = mc_text("Authenticated")});
    } else {
        say_status(request, AUTH_FAILURE);
    }
}

static const struct syntax syntaxes[UINT8_MAX + 1] = {
    [0x00] = {get, 0, MC_GET, .has_key = true, .tells_value = true},
    [0x01] = {store, 8, MC_SET, .has_key = true, .has_value = true},
    [0x02] = {store, 8, MC_ADD, .has_key = true, .has_value = true},
    [0x03] = {store, 8, MC_REPLACE, .has_key = true, .has_value = true},
    [0x04] = {change, 0, MC_DELETE, .has_key = true},
    [0x05] = {count, 20, MC_INCR, .has_key = true},
    [0x06] = {count, 20, MC_DECR, .has_key = true},
    [0x08] = {change, 4, .verb = MC_FLUSH},
    [0x0a] = {.run = no_op},
    [0x0b] = {version, 0, MC_VERSION, .needs_no_login = true},
    [0x0c] = {get, 0, MC_GET, .has_key = true, .tells_key = true, .tells_value = true},
    [0x0d] = {get, 0, MC_GET, .has_key = true, .tells_key = true, .tells_value = true,
              .hides_miss = true},
    [0x0e] = {store, 0, MC_APPEND, .has_key = true, .has_value = true},
    [0x0f] = {store, 0, MC_PREPEND, .has_key = true, .has_value = true},
    [0x10] = {.run = stats},
    [0x1c] = {get, 4, MC_TOUCH, .has_key = true},
    [0x21] = {log_in, .has_key = true, .has_value = true, .needs_no_login = true},
    [0x23] = {get, 4, MC_TOUCH, .has_key = true, .tells_key = true, .tells_value = true},
};

static bool is_well_formed(const struct syntax *syntax, size_t extras, size_t key, size_t value)
{
    return (extras == syntax->extras_length || (syntax->verb == MC_FLUSH && extras == 0)) &&
           ((key > 0) == syntax->has_key || syntax->run == stats) && key <= MC_KEY_MAX &&
           (value == 0 || syntax->has_value);
}

/* Read a store's extras and find room for its value. False after an error reply. */
static bool admit(struct request *request, size_t value_length)
{
    struct mc_command *command = &request->command;
    if (request->extras.length > 0) {
        command->flags = (uint32_t)cut_integer(&request->extras, 4);
        command->lifetime = (int64_t)cut_integer(&request->extras, 4);
        command->verb = command->has_cas ? MC_CAS : command->verb;
    }
    const enum mc_outcome outcome =
        mc_admit(request->session, command, value_length, request->syntax->verb == MC_SET);
    if (outcome != MC_DONE) {
        say_outcome(request, outcome);
        request->session->to_swallow = value_length;
    }
    return outcome == MC_DONE;
}

static bool refuse(const struct request *request, enum status status)
{
    say_status(request, status);
    request->session->has_hung_up = true;
    return true;
}

bool mc_binary_step(struct mc_session *session, struct mc_bytes *input)
{
    if (input->length < HEADER_SIZE) {
        return false;
    }
    if (cut_integer(input, 1) != MC_BINARY_REQUEST) {
        session->has_hung_up = true;
        return false;
    }
    struct request request = {.session = session, .opcode = (uint8_t)cut_integer(input, 1)};
    const struct syntax *syntax = request.syntax = &syntaxes[request.opcode];
    const size_t key_length = cut_integer(input, 2);
    const size_t extras_length = cut_integer(input, 1);
    (void)mc_cut(input, 3);
    const size_t body_length = cut_integer(input, 4);
    request.opaque = (uint32_t)cut_integer(input, 4);
    const uint64_t cas = cut_integer(input, 8);
    if (input->length < extras_length + key_length) {
        return false;
    }
    request.extras = mc_cut(input, extras_length);
    request.command = (struct mc_command){
        .verb = syntax->verb, .key = mc_cut(input, key_length), .cas = cas, .has_cas = cas != 0};
    if (body_length < extras_length + key_length) {
        return refuse(&request, UNKNOWN_COMMAND);
    }
    const size_t value_length = body_length - extras_length - key_length;
    if (mc_session_needs_login(session) && !syntax->needs_no_login) {
        return refuse(&request, AUTH_FAILURE);
    }
    if (!syntax->run) {
        say_status(&request, UNKNOWN_COMMAND);
        session->to_swallow = value_length;
        return true;
    }
    if (!is_well_formed(syntax, extras_length, key_length, value_length)) {
        return refuse(&request, INVALID);
    }
    if (syntax->run == store && !admit(&request, value_length)) {
        return true;
    }
    if (input->length < value_length) {
        return false;
    }
    request.command.value = mc_cut(input, value_length);
    syntax->run(&request);
    return true;
}
