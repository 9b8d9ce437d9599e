#include "settings.h"

#include "api.h"
#include "log.h"
#include "message.h"
#include "process.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PASSWORD_ROOM = 16384 /* past the longest, so that the library names its limit */
};

/* As it was when the library loaded: PHP-FPM and nginx clear the environment of their workers. */
static struct variable {
    const char *name;
    char *at_load;
    bool was_lost; /* for want of memory */
} options_variable = {.name = "RINGMC_OPTIONS"}, password_variable = {.name = "RINGMC_PASSWORD"};

static _Atomic(struct settings *) current;
static _Atomic uint32_t read_in; /* the generation of the process */

static void remember(struct variable *variable)
{
    const char *value = secure_getenv(variable->name);
    variable->at_load = value ? strdup(value) : NULL;
    variable->was_lost = value && !variable->at_load;
}

__attribute__((constructor)) static void remember_environment(void)
{
    remember(&options_variable);
    remember(&password_variable);
}

static const char *value_of(const struct variable *variable)
{
    const char *value = secure_getenv(variable->name);
    if (value && *value != '\0') {
        return value;
    }
    return variable->at_load ? variable->at_load : "";
}

char *settings_value(const struct settings *settings, const char *name)
{
    for (const struct setting *setting = settings->last; setting; setting = setting->earlier) {
        if (strcmp(setting->name, name) == 0) {
            return setting->value[0] != '\0' ? setting->value : NULL;
        }
    }
    return NULL;
}

bool settings_say(const struct settings *settings, const char *name, const char *value)
{
    return settings_value(settings, name) && !settings_differ(settings, name, value);
}

bool settings_differ(const struct settings *settings, const char *name, const char *value)
{
    const char *given = settings_value(settings, name);
    return given && strcasecmp(given, value) != 0;
}

static bool mentions_tls(const struct settings *settings)
{
    const struct setting *setting = settings->last;
    while (setting && strncmp(setting->name, "tls", strlen("tls")) != 0) {
        setting = setting->earlier;
    }
    return setting != NULL;
}

ringmc_status settings_apply(const struct settings *settings, ringmc_options *options,
                             ringmc_error *error)
{
    ringmc_status status = RINGMC_OK;
    for (const struct setting *setting = settings->last; setting && status == RINGMC_OK;
         setting = setting->earlier) {
        if (!setting->is_own) {
            status = ringmc_options_set(options, setting->name, setting->value, error);
        }
    }
    if (mentions_tls(settings)) {
        process_keep_openssl();
    }
    /* Even `tls-ca=`, as a variable that is not set leaves it, asks for TLS. */
    if (status == RINGMC_OK && mentions_tls(settings) && !settings_value(settings, "tls")) {
        status = ringmc_options_set(options, "tls", "on", error);
    }
    char *target = settings_value(settings, "log");
    ringmc_options_set_event_callback(options, target ? log_event : NULL, target);
    return status;
}

void settings_report(const struct settings *settings, const char *problem)
{
    static char last[sizeof settings->problem.message];
    process_lock();
    const bool is_news = strncmp(last, problem, sizeof last - 1) != 0;
    (void)strncpy(last, problem, sizeof last - 1);
    process_unlock();
    const char *target = settings_value(settings, "log");
    if (is_news) {
        log_line(target && log_check(target, &(ringmc_error){""}) ? target : "stderr", problem);
    }
}

/* Reading them */

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0) {
        names++;
    }
    return *names != NULL;
}

static void forget(struct settings *settings, const char *name)
{
    for (struct setting **link = &settings->last; *link; link = &(*link)->earlier) {
        struct setting *setting = *link;
        if (strcmp(setting->name, name) == 0) {
            *link = setting->earlier;
            free(setting);
            return;
        }
    }
}

struct reading {
    struct settings *settings;
    ringmc_options *trial;
};

/* It goes on after a bad one, as a later word may say where to report that. */
static ringmc_status take_word(void *data, const char *name, const char *value, ringmc_error *error)
{
    static const char *const only_ours[] = {"servers", "log", "password-file", NULL};
    static const char *const taken_over[] = {"namespace", "hash-namespace", NULL};
    const struct reading *reading = data;
    struct settings *settings = reading->settings;
    const bool is_option = !is_among(name, only_ours);
    if (is_option && ringmc_options_set(reading->trial, name, value, error) != RINGMC_OK &&
        settings->problem.message[0] == '\0') {
        settings->problem = *error;
    }
    const size_t name_size = strlen(name) + 1;
    struct setting *setting = malloc(sizeof *setting + name_size + strlen(value) + 1);
    if (!setting) {
        return RINGMC_ENOMEM;
    }
    forget(settings, name);
    memcpy(setting->name, name, name_size);
    setting->value = memcpy(setting->name + name_size, value, strlen(value) + 1);
    setting->is_own = !is_option || is_among(name, taken_over);
    setting->earlier = settings->last;
    settings->last = setting;
    return RINGMC_OK;
}

/* Without its line end. */
static void read_password_file(const char *path, char text[PASSWORD_ROOM], ringmc_error *problem)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? -1 : read(fd, text, PASSWORD_ROOM - 1);
    if (length < 0) {
        message_print(problem, "password-file: cannot read %.300s: %s", path, strerror(errno));
    }
    if (fd >= 0) {
        (void)close(fd);
    }
    size_t end = length > 0 ? (size_t)length : 0;
    if (end > 0 && text[end - 1] == '\n') {
        end -= end > 1 && text[end - 2] == '\r' ? 2 : 1;
    }
    text[end] = '\0';
    if (length >= 0 && (end == 0 || strlen(text) < end)) {
        message_print(problem, "password-file: %.300s is empty or has a NUL byte", path);
    }
}

/* False if out of memory. */
static bool load_password(struct settings *settings)
{
    const char *path = settings_value(settings, "password-file");
    if (!settings_value(settings, "user")) {
        if (path) {
            message_print(&settings->problem, "password-file needs user");
        }
        return true;
    }
    char text[PASSWORD_ROOM] = "";
    if (path) {
        read_password_file(path, text, &settings->problem);
    } else if (*value_of(&password_variable) == '\0') {
        message_print(&settings->problem, "user needs RINGMC_PASSWORD or password-file");
    }
    settings->password = strdup(path ? text : value_of(&password_variable));
    explicit_bzero(text, sizeof text);
    return settings->password != NULL;
}

static bool check_own(struct settings *settings)
{
    const char *target = settings_value(settings, "log");
    if (settings->problem.message[0] != '\0' ||
        (target && !log_check(target, &settings->problem))) {
        return true;
    }
    const char *prefix = settings_value(settings, "namespace");
    if (prefix && strpbrk(prefix, " \r\n")) {
        message_print(&settings->problem, "namespace: it has a space or a line end");
        return true;
    }
    settings->prefix = prefix;
    settings->prefix_len = prefix ? strlen(prefix) : 0;
    return load_password(settings);
}

static void discard(struct settings *settings)
{
    if (settings->for_one_server) {
        discard(settings->for_one_server);
    }
    while (settings->last) {
        forget(settings, settings->last->name);
    }
    if (settings->password) {
        explicit_bzero(settings->password, strlen(settings->password));
    }
    free(settings->password);
    free(settings->text);
    free(settings);
}

/* NULL if out of memory. */
static struct settings *parse(const char *text)
{
    struct settings *settings = calloc(1, sizeof *settings);
    if (!settings) {
        return NULL;
    }
    ringmc_error error;
    struct reading reading = {settings, ringmc_options_new(NULL)};
    settings->text = strdup(text);
    const ringmc_status status = reading.trial && settings->text
                                     ? ringmc_options_scan(text, take_word, &reading, &error)
                                     : RINGMC_ENOMEM;
    ringmc_options_free(reading.trial);
    if (status == RINGMC_EINVAL) {
        settings->problem = error;
    }
    if (status == RINGMC_ENOMEM || !check_own(settings)) {
        discard(settings);
        return NULL;
    }
    if (settings->problem.message[0] != '\0') {
        message_print(&settings->problem, "RINGMC_OPTIONS: %s", settings->problem.message);
    }
    return settings;
}

static bool are_good(const struct settings *settings)
{
    return settings && settings->problem.message[0] == '\0';
}

/* NULL if out of memory. */
static struct settings *parse_both(const char *text)
{
    static const char *const of_pools[] = {"servers",  "discover",    "previous", "dialect",
                                           "points",   "hash-tag",    "replicas", "hedge",
                                           "failover", "load-factor", "journal"};
    struct settings *settings = parse(text);
    if (!are_good(settings)) {
        return settings;
    }
    struct settings *single = parse(text);
    if (!are_good(single)) {
        discard(settings);
        return single;
    }
    for (size_t i = 0; i < COUNT_OF(of_pools); i++) {
        forget(single, of_pools[i]);
    }
    settings->for_one_server = single;
    return settings;
}

static bool are_alike(const struct settings *a, const struct settings *b)
{
    return strcmp(a->text, b->text) == 0 && strcmp(a->problem.message, b->problem.message) == 0;
}

/* A child keeps its parent's good settings, as it may have no right to read the password's file. */
static const struct settings *read_again(struct settings *old)
{
    const char *text = value_of(&options_variable);
    if (!are_good(old) || strcmp(old->text, text) != 0) {
        struct settings *settings = options_variable.was_lost ? NULL : parse_both(text);
        if (!settings) {
            return NULL;
        }
        settings->replaced = old;
        if ((old && are_alike(old, settings)) ||
            !atomic_compare_exchange_strong(&current, &old, settings)) {
            discard(settings);
        }
    }
    read_in = process_generation();
    return current;
}

/* Bad ones are read again each time, as a file may only be missing for a moment. */
const struct settings *settings_current(void)
{
    const bool is_read = read_in == process_generation();
    struct settings *settings = current;
    return is_read && are_good(settings) ? settings : read_again(settings);
}
