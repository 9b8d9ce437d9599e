#include "invocation.h"

#include "nearest.h"
#include "password.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

/* getopt_long() would take any unique prefix, and so make each new flag a breaking change. */
struct arguments {
    char **next;
    char **end;
};

static enum flag flag_named(struct bytes name)
{
    enum flag flag = 0;
    while (flag < FLAG_COUNT && !bytes_are(name, flag_info(flag)->name)) {
        flag++;
    }
    return flag;
}

/* The number of settings if none has that name. */
static size_t setting_index(struct bytes name)
{
    size_t index = 0;
    while (ringmc_options_describe(index) &&
           !bytes_are(name, ringmc_options_describe(index)->name)) {
        index++;
    }
    return index;
}

static const ringmc_option_info *setting_named(struct bytes name)
{
    return ringmc_options_describe(setting_index(name));
}

/* A size that the library has accepted, such as "64M". */
static size_t size_of(const char *text)
{
    char *unit = NULL;
    const double number = strtod(text, &unit);
    const int shift = strpbrk(unit, "Gg") ? 30 : strpbrk(unit, "Mm") ? 20 : 10;
    return (size_t)(*unit == '\0' ? number : number * (1 << shift));
}

static bool apply_setting(struct invocation *invocation, const char *name, const char *value)
{
    ringmc_error error;
    if (ringmc_options_set(invocation->options, name, value, &error) != RINGMC_OK) {
        complain("--%s", error.message);
        return false;
    }
    invocation->settings[setting_index(bytes_of(name))] = value;
    if (strcmp(name, "max-value") == 0) {
        invocation->max_value = size_of(value);
    } else if (strcmp(name, "auth") == 0) {
        invocation->logs_in = strcmp(value, "none") != 0;
    } else if (strcmp(name, "journal") == 0) {
        invocation->shares_journal = strcmp(value, "shared") == 0;
    } else if (strcmp(name, "discover") == 0) {
        invocation->discovers = *value != '\0';
    }
    return true;
}

const char *invocation_setting(const struct invocation *invocation, const char *name)
{
    const char *value = invocation->settings[setting_index(bytes_of(name))];
    return value && *value != '\0' ? value : NULL;
}

void invocation_override(struct invocation *invocation, const char *name, const char *value)
{
    if (!apply_setting(invocation, name, value)) {
        exit(STATUS_USAGE); /* out of memory */
    }
}

static void complain_of_flag(const struct command *command, struct bytes spelled)
{
    const size_t dashes = spelled.start[1] == '-' ? 2 : 1;
    struct nearest nearest = {.typed = {spelled.start + dashes, spelled.length - dashes}};
    for (enum flag flag = 0; flag < FLAG_COUNT; flag++) {
        if (!command || (command->flags | COMMON_FLAGS) >> flag & 1) {
            nearest_consider(&nearest, flag_info(flag)->name);
        }
    }
    for (size_t i = 0; ringmc_options_describe(i); i++) {
        nearest_consider(&nearest, ringmc_options_describe(i)->name);
    }
    if (nearest.name) {
        complain("there is no option '%.*s'; did you mean '--%s'?", quoted_length(spelled),
                 spelled.start, nearest.name);
    } else {
        complain("there is no option '%.*s'; see 'ringmc --help', or put -- before such a key or "
                 "value",
                 quoted_length(spelled), spelled.start);
    }
}

static bool is_known_flag(const char *word)
{
    if (strncmp(word, "--", 2) != 0) {
        return strcmp(word, "-h") == 0;
    }
    const struct bytes name = {word + 2, strcspn(word + 2, "=")};
    return flag_named(name) < FLAG_COUNT || setting_named(name);
}

/* A file that happens to be called cache1, 10.0.0.1 or a.example:11211 does not hide that server.
 */
static bool names_a_file(const char *list)
{
    const char *dot = strrchr(list, '.');
    const bool has_extension = dot && dot[1 + strspn(dot + 1, "0123456789")] != '\0';
    struct stat file;
    return (strchr(list, '/') || (has_extension && !strchr(list, ':'))) && stat(list, &file) == 0 &&
           S_ISREG(file.st_mode);
}

static bool takes_list(const char *name)
{
    return strcmp(name, "servers") == 0 || strcmp(name, "to") == 0 || strcmp(name, "previous") == 0;
}

static bool runs_a_program(const struct invocation *invocation)
{
    return invocation->command && invocation->command->run == run_exec;
}

/* "--name", "--name=value" or "--name" "value". */
static bool read_flag(struct invocation *invocation, const char *word, struct arguments *rest)
{
    const struct bytes spelled = {word, strcspn(word, "=")};
    const struct bytes name =
        word[1] == '-' ? (struct bytes){word + 2, spelled.length - 2} : spelled;
    const enum flag flag = bytes_are(spelled, "-h") ? FLAG_HELP : flag_named(name);
    const ringmc_option_info *info = flag < FLAG_COUNT ? flag_info(flag) : setting_named(name);
    const char *value = word[spelled.length] == '=' ? word + spelled.length + 1 : NULL;
    if (!info) {
        complain_of_flag(invocation->command, spelled);
        return false;
    }
    if (info->argument && !value) {
        if (rest->next == rest->end) {
            complain("--%s needs a value: %s", info->name, info->argument);
            return false;
        }
        value = *rest->next++;
        if (is_known_flag(value) || (runs_a_program(invocation) && strcmp(value, "--") == 0)) {
            complain("--%s needs a value: %s; if '%.60s' is that value, write --%s=%.60s",
                     info->name, info->argument, value, info->name, value);
            return false;
        }
    }
    if (value && takes_list(info->name) && names_a_file(value)) {
        complain(
            "--%s: '%.200s' is a file; read it with --%s-file, or add the port if it is a host",
            info->name, value, info->name);
        return false;
    }
    if (flag == FLAG_COUNT) {
        return apply_setting(invocation, info->name, value ? value : "on");
    }
    if (!info->argument && value) {
        complain("--%s takes no value", info->name);
        return false;
    }
    invocation->flags[flag] = value ? value : "";
    return true;
}

/* "-" and negative numbers are values. */
static bool is_flag(const char *word)
{
    return word[0] == '-' && word[1] != '\0' && (word[1] < '0' || word[1] > '9');
}

static bool read_operand(struct invocation *invocation, const char *word)
{
    if (invocation->command) {
        invocation->operands[invocation->operand_count++] = bytes_of(word);
    } else {
        invocation->command = command_named(word);
    }
    return invocation->command != NULL;
}

static bool flags_fit_command(const struct invocation *invocation)
{
    const struct command *command = invocation->command;
    for (enum flag flag = 0; command && flag < FLAG_COUNT; flag++) {
        if (invocation->flags[flag] && !((command->flags | COMMON_FLAGS) >> flag & 1)) {
            complain("%s does not take --%s; see 'ringmc %s --help'", command->name,
                     flag_info(flag)->name, command->name);
            return false;
        }
    }
    return true;
}

static bool read_previous_file(struct invocation *invocation)
{
    const char *file = invocation->flags[FLAG_PREVIOUS_FILE];
    ringmc_error error;
    if (!file) {
        return true;
    }
    if (invocation_setting(invocation, "previous")) {
        complain("give --previous or --previous-file, not both");
        return false;
    }
    if (ringmc_servers_load(file, NULL, &invocation->previous, &error) != RINGMC_OK) {
        complain("--previous-file: %s", error.message);
        return false;
    }
    return apply_setting(invocation, "previous", ringmc_servers_text(invocation->previous));
}

bool invocation_parse(struct invocation *invocation, int argc, char **argv)
{
    *invocation = (struct invocation){
        .operands = must_have(calloc((size_t)argc + 1, sizeof(struct bytes))),
        .settings = must_have(calloc(setting_index(bytes_of("")) + 1, sizeof(const char *))),
        .options = must_have(ringmc_options_new(NULL)),
        .max_value = size_of(setting_named(bytes_of("max-value"))->default_value),
    };
    bool flags_ended = false;
    for (struct arguments rest = {argv + 1, argv + argc}; rest.next < rest.end;) {
        const char *word = *rest.next++;
        const bool is_operand = flags_ended || !is_flag(word);
        if (!is_operand && strcmp(word, "--") == 0) {
            flags_ended = true;
        } else if (is_operand && runs_a_program(invocation)) {
            invocation->program = rest.next - 1;
            break;
        } else if (is_operand ? !read_operand(invocation, word)
                              : !read_flag(invocation, word, &rest)) {
            return false;
        }
    }
    invocation->format = output_is_terminal() ? FORMAT_ALIGNED : FORMAT_TABS;
    if (invocation->flags[FLAG_JSON]) {
        invocation->format = FORMAT_JSON;
    }
    return flags_fit_command(invocation) && read_previous_file(invocation);
}

static const char *list_from_environment(const char **source)
{
    static const char *const names[] = {"RINGMC_SERVERS", "MEMCACHED_SERVERS", "MEMCACHE_SERVERS"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *list = getenv(names[i]);
        if (list && *list != '\0') {
            *source = names[i];
            return list;
        }
    }
    return "localhost:11211";
}

ringmc_servers *invocation_read_servers(const struct invocation *invocation)
{
    const char *list = invocation->flags[FLAG_SERVERS];
    const char *file = invocation->flags[FLAG_SERVERS_FILE];
    const char *source = "--servers";
    ringmc_servers *servers = NULL;
    ringmc_error error;
    if (!list && file) {
        if (ringmc_servers_load(file, NULL, &servers, &error) != RINGMC_OK) {
            complain("%s", error.message);
        }
    } else {
        list = list ? list : list_from_environment(&source);
        if (ringmc_servers_parse(list, strlen(list), NULL, &servers, &error) != RINGMC_OK) {
            complain("%s: %s", source, error.message);
        }
    }
    return servers;
}

static void log_event(ringmc_event event, const char *server, const char *cause)
{
    struct timespec now = {0};
    struct tm parts = {0};
    char stamp[32] = "";
    (void)clock_gettime(CLOCK_REALTIME, &now);
    (void)gmtime_r(&now.tv_sec, &parts);
    (void)strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%S", &parts);
    complain("%s.%03ldZ %s%s%s%s%s", stamp, now.tv_nsec / 1000000, server, *server ? " " : "",
             ringmc_event_text(event), *cause ? ": " : "", cause);
}

/* An item command's own journal ends with the process, so the operator has to know. */
static const char *consequence_of_ejection(const struct invocation *invocation)
{
    const ringmc_op op = invocation->command->op;
    const bool only_reads = op == RINGMC_OP_GET || op == RINGMC_OP_GETS || op == RINGMC_OP_INSPECT;
    if (invocation->shares_journal) {
        return only_reads ? "for its keys, a miss may be false"
                          : "what it has missed goes into the shared journal";
    }
    return only_reads ? "for its keys, a miss may be false and a value outdated"
                      : "it may have missed this change, and serve the old item when it is back";
}

static void warn_of_ejection(struct invocation *invocation, const char *server, const char *cause)
{
    for (size_t i = 0; i < invocation->ejected_count; i++) {
        if (strcmp(invocation->ejected[i], server) == 0) {
            return;
        }
    }
    char **ejected =
        must_have(realloc(invocation->ejected, (invocation->ejected_count + 1) * sizeof *ejected));
    ejected[invocation->ejected_count++] = must_have(strdup(server));
    invocation->ejected = ejected;
    complain("%s failed (%s); %s", server, cause, consequence_of_ejection(invocation));
}

static void report_event(void *data, ringmc_event event, const char *server, const char *cause)
{
    struct invocation *invocation = data;
    if (invocation->flags[FLAG_VERBOSE]) {
        log_event(event, server, cause);
    }
    if (event == RINGMC_EVENT_EJECTED && invocation->command->run == run_item) {
        warn_of_ejection(invocation, server, cause);
    }
    if (event == RINGMC_EVENT_JOURNAL_OVERFLOW && invocation->shares_journal) {
        complain("%s%sold values may be read: %s", server, *server ? ": " : "", cause);
    }
}

static bool new_client(struct invocation *invocation, const char *list)
{
    const char *password_file = invocation->flags[FLAG_PASSWORD_FILE];
    ringmc_error error;
    if (password_file && !invocation->logs_in) {
        complain("--password-file needs --auth");
        return false;
    }
    if (invocation->flags[FLAG_VERBOSE] || invocation->command->run == run_item) {
        ringmc_options_set_event_callback(invocation->options, report_event, invocation);
    }
    /* Its file may be a pipe, which can be read only once. */
    const bool needs_password = invocation->logs_in && !invocation->has_password;
    invocation->has_password = invocation->logs_in;
    if ((needs_password && !password_load(invocation->options, password_file, &error)) ||
        ringmc_client_new(list, invocation->options, &invocation->client, &error) != RINGMC_OK) {
        complain("%s", error.message);
        return false;
    }
    return true;
}

/* Replaces `*servers`. */
static enum exit_status discover_servers(ringmc_client *client, ringmc_servers **servers,
                                         const char *prefix)
{
    ringmc_error error;
    ringmc_servers_free(*servers);
    *servers = NULL;
    if (ringmc_client_discover(client, &error) != RINGMC_OK ||
        ringmc_client_copy_servers(client, servers, &error) != RINGMC_OK) {
        complain("%s%s", prefix, error.message);
        return STATUS_SERVER;
    }
    return STATUS_DONE;
}

static bool has_services(const ringmc_servers *servers)
{
    bool found = false;
    for (size_t i = 0; i < ringmc_servers_count(servers); i++) {
        found |= ringmc_servers_is_service(servers, i);
    }
    return found;
}

enum exit_status invocation_look_up(const struct invocation *invocation, ringmc_servers **servers,
                                    const char *prefix)
{
    static const char *const settings[] = {"nameserver", "timeout", "deadline"};
    if (!has_services(*servers)) {
        return STATUS_DONE;
    }
    ringmc_options *options = must_have(ringmc_options_new(NULL));
    ringmc_client *client = NULL;
    ringmc_error error;
    ringmc_status status = RINGMC_OK;
    for (size_t i = 0; i < COUNT_OF(settings) && status == RINGMC_OK; i++) {
        const char *value = invocation_setting(invocation, settings[i]);
        status = value ? ringmc_options_set(options, settings[i], value, &error) : status;
    }
    if (status == RINGMC_OK) {
        status = ringmc_client_new(ringmc_servers_text(*servers), options, &client, &error);
    }
    ringmc_options_free(options);
    const enum exit_status outcome = status == RINGMC_OK ? discover_servers(client, servers, prefix)
                                                         : complain_of(status, &error);
    ringmc_client_free(client);
    return outcome;
}

/* Once, so that all clients that the command makes have the same. */
static enum exit_status look_up_previous(struct invocation *invocation)
{
    const char *list = invocation_setting(invocation, "previous");
    /* The client reports a list that makes no sense. */
    if (!list ||
        (!invocation->previous && ringmc_servers_parse(list, strlen(list), NULL,
                                                       &invocation->previous, NULL) != RINGMC_OK)) {
        return STATUS_DONE;
    }
    const enum exit_status status =
        invocation_look_up(invocation, &invocation->previous, "--previous: ");
    if (status == STATUS_DONE) {
        invocation_override(invocation, "previous", ringmc_servers_text(invocation->previous));
    }
    return status;
}

enum exit_status invocation_load_servers(struct invocation *invocation)
{
    if (!invocation->discovers) {
        invocation->servers = invocation_read_servers(invocation);
        if (!invocation->servers) {
            return STATUS_USAGE;
        }
    }
    const enum exit_status status = look_up_previous(invocation);
    if (status != STATUS_DONE || (!invocation->discovers && !has_services(invocation->servers))) {
        return status;
    }
    const char *list = invocation->discovers ? NULL : ringmc_servers_text(invocation->servers);
    return new_client(invocation, list)
               ? discover_servers(invocation->client, &invocation->servers, "")
               : STATUS_USAGE;
}

enum exit_status invocation_make_client(struct invocation *invocation)
{
    const enum exit_status status = invocation_load_servers(invocation);
    if (status != STATUS_DONE || invocation->client) {
        return status;
    }
    return new_client(invocation, ringmc_servers_text(invocation->servers)) ? STATUS_DONE
                                                                            : STATUS_USAGE;
}

enum exit_status invocation_make_fixed_client(struct invocation *invocation)
{
    const enum exit_status status = invocation_load_servers(invocation);
    if (status != STATUS_DONE) {
        return status;
    }
    ringmc_client_free(invocation->client);
    invocation->client = NULL;
    invocation_override(invocation, "discover", "");
    return new_client(invocation, ringmc_servers_text(invocation->servers)) ? STATUS_DONE
                                                                            : STATUS_USAGE;
}

bool invocation_count(const struct invocation *invocation, enum flag flag, uint64_t *count)
{
    const struct bytes text = bytes_of(invocation->flags[flag]);
    ringmc_error error;
    if (text.start && (!read_number(text, "", UINT32_MAX, count, &error) || *count == 0)) {
        complain("--%s: '%.*s' is not a whole number from 1 to %" PRIu32, flag_info(flag)->name,
                 quoted_length(text), text.start, UINT32_MAX);
        return false;
    }
    return true;
}

enum exit_status invocation_misused(const struct invocation *invocation, const char *problem)
{
    const struct command *command = invocation->command;
    complain("%s", problem);
    (void)fprintf(stderr, "Usage: ringmc %s [OPTIONS]%s%s\n", command->name,
                  command->operands[0] != '\0' ? " " : "", command->operands);
    return STATUS_USAGE;
}

bool invocation_limit_operands(const struct invocation *invocation, size_t most)
{
    if (invocation->operand_count > most) {
        (void)invocation_misused(invocation, "too many arguments");
    }
    return invocation->operand_count <= most;
}

void invocation_release(struct invocation *invocation)
{
    ringmc_client_free(invocation->client);
    ringmc_servers_free(invocation->servers);
    ringmc_servers_free(invocation->previous);
    ringmc_servers_free(invocation->target);
    ringmc_options_free(invocation->options);
    for (size_t i = 0; i < invocation->ejected_count; i++) {
        free(invocation->ejected[i]);
    }
    free(invocation->ejected);
    free(invocation->settings);
    free(invocation->operands);
}
