#include "exec/settings.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LONGEST_VARIABLE = 128 * 1024 /* what Linux passes on, with the name and the NUL */
};

static void add(struct settings *settings, const char *name, const char *value, bool is_inherited)
{
    settings->words =
        must_have(realloc(settings->words, (settings->count + 1) * sizeof *settings->words));
    settings->words[settings->count++] =
        (struct setting){must_have(strdup(name)), must_have(strdup(value)), is_inherited};
}

static ringmc_status inherit_word(void *data, const char *name, const char *value,
                                  ringmc_error *error)
{
    (void)error;
    add(data, name, value, true);
    return RINGMC_OK;
}

static bool inherit(struct settings *settings)
{
    const char *text = getenv(SETTINGS_VARIABLE);
    ringmc_error error;
    if (text && ringmc_options_scan(text, inherit_word, settings, &error) != RINGMC_OK) {
        complain(SETTINGS_VARIABLE ": %s", error.message);
        return false;
    }
    return true;
}

static void add_if_given(struct settings *settings, const char *name, const char *value)
{
    if (value) {
        add(settings, name, value, false);
    }
}

/* RINGMC_SERVERS and its like are for the tool's own client. The program has its own list. */
static bool add_servers(struct settings *settings, const struct invocation *invocation)
{
    if (!invocation->flags[FLAG_SERVERS] && !invocation->flags[FLAG_SERVERS_FILE]) {
        return true;
    }
    ringmc_servers *servers = invocation_read_servers(invocation);
    if (!servers) {
        return false;
    }
    add(settings, "servers", ringmc_servers_text(servers), false);
    ringmc_servers_free(servers);
    return true;
}

static void add_flags(struct settings *settings, const struct invocation *invocation)
{
    const char *const *flags = invocation->flags;
    for (size_t i = 0; ringmc_options_describe(i); i++) {
        add_if_given(settings, ringmc_options_describe(i)->name, invocation->settings[i]);
    }
    add_if_given(settings, "password-file", flags[FLAG_PASSWORD_FILE]);
    add_if_given(settings, "log",
                 !flags[FLAG_LOG] && flags[FLAG_VERBOSE] ? "stderr" : flags[FLAG_LOG]);
}

static struct setting *last_word(const struct settings *settings, const char *name)
{
    for (size_t i = settings->count; i > 0; i--) {
        struct setting *word = &settings->words[i - 1];
        if (strcmp(word->name, name) == 0) {
            return word->value[0] != '\0' ? word : NULL;
        }
    }
    return NULL;
}

const struct setting *settings_find(const struct settings *settings, const char *name)
{
    return last_word(settings, name);
}

const char *settings_file_name(size_t index)
{
    static const char *const names[] = {"tls-ca", "tls-cert", "tls-key", "password-file"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

bool log_is_file(const char *value)
{
    return value[0] != '\0' && strcmp(value, "stderr") != 0 && strcmp(value, "syslog") != 0;
}

/* Programs change directory. Links are not followed, as a renewal may point them elsewhere. */
static bool make_absolute(struct settings *settings, const char *name)
{
    struct setting *word = last_word(settings, name);
    if (!word || word->value[0] == '/') {
        return true;
    }
    char *folder = getcwd(NULL, 0);
    if (!folder) {
        complain("%s: cannot find the current folder: %s", name, strerror(errno));
        return false;
    }
    char *path = text_of("%s/%s", strcmp(folder, "/") == 0 ? "" : folder, word->value);
    free(folder);
    if (word->is_inherited) {
        add(settings, name, path, false);
        free(path);
    } else {
        free(word->value);
        word->value = path;
    }
    return true;
}

bool settings_gather(struct settings *settings, const struct invocation *invocation)
{
    if (!inherit(settings) || !add_servers(settings, invocation)) {
        return false;
    }
    add_flags(settings, invocation);
    for (size_t i = 0; settings_file_name(i); i++) {
        if (!make_absolute(settings, settings_file_name(i))) {
            return false;
        }
    }
    const char *log = invocation->flags[FLAG_LOG];
    return !log || !log_is_file(log) || make_absolute(settings, "log");
}

static bool needs_quotes(const char *value)
{
    return value[0] == '\0' || strpbrk(value, " \t\n\v\f\r\"'");
}

static void write_word(FILE *out, const struct setting *word)
{
    if (!needs_quotes(word->value)) {
        (void)fprintf(out, "%s=%s", word->name, word->value);
        return;
    }
    (void)fprintf(out, "%s=\"", word->name);
    for (const char *at = word->value; *at != '\0'; at++) {
        (void)fprintf(out, "%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
    }
    (void)fputc('"', out);
}

/* The inherited text stays as it was spelled. */
static char *spell(const struct settings *settings)
{
    const char *inherited = getenv(SETTINGS_VARIABLE);
    char *text = NULL;
    size_t length = 0;
    FILE *out = must_have(open_memstream(&text, &length));
    (void)fputs(inherited ? inherited : "", out);
    for (size_t i = 0; i < settings->count; i++) {
        if (!settings->words[i].is_inherited) {
            (void)fputs(ftell(out) > 0 ? " " : "", out);
            write_word(out, &settings->words[i]);
        }
    }
    const bool is_whole = !ferror(out);
    return must_have(fclose(out) == 0 && is_whole ? text : NULL);
}

bool settings_export(const struct settings *settings)
{
    char *text = spell(settings);
    const size_t length = strlen(text);
    const size_t most = LONGEST_VARIABLE - sizeof(SETTINGS_VARIABLE "=");
    if (length > most) {
        complain("the settings have %zu bytes, and " SETTINGS_VARIABLE " can hold %zu", length,
                 most);
    } else if (length > 0) {
        set_variable(SETTINGS_VARIABLE, text);
    }
    free(text);
    return length <= most;
}

void settings_release(struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++) {
        free(settings->words[i].name);
        free(settings->words[i].value);
    }
    free(settings->words);
}
