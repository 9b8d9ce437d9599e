#include "exec/rehearsal.h"

#include "password.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* For what the program brings itself: its server, its user and its password. */
#define STAND_IN "program"

static const char *source_of(const struct setting *word)
{
    return word->is_inherited ? SETTINGS_VARIABLE ": " : "--";
}

static bool check_list(const char *list, ringmc_error *error)
{
    ringmc_servers *servers = NULL;
    ringmc_error cause;
    const ringmc_status status = ringmc_servers_parse(list, strlen(list), NULL, &servers, &cause);
    ringmc_servers_free(servers);
    return status == RINGMC_OK || fail(error, "servers: %s", cause.message);
}

static bool apply_word(ringmc_options *options, const struct setting *word, ringmc_error *error)
{
    if (strcmp(word->name, "servers") == 0) {
        return word->value[0] == '\0' || check_list(word->value, error);
    }
    if (strcmp(word->name, "log") == 0) {
        return word->value[0] == '/' || !log_is_file(word->value) ||
               fail(error, "log: '%.60s' is not stderr, syslog or an absolute path", word->value);
    }
    if (strcmp(word->name, "password") == 0) {
        return fail(error, "a password is no setting; set RINGMC_PASSWORD or give password-file");
    }
    return strcmp(word->name, "password-file") == 0 ||
           ringmc_options_set(options, word->name, word->value, error) == RINGMC_OK;
}

/* Also those that a later word overrides, as the drop-in reads them all. */
static bool apply_words(ringmc_options *options, const struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++) {
        ringmc_error error;
        if (!apply_word(options, &settings->words[i], &error)) {
            complain("%s%s", source_of(&settings->words[i]), error.message);
            return false;
        }
    }
    return true;
}

static bool names_a_descriptor(const char *path)
{
    static const char *const starts[] = {"/dev/fd/", "/dev/stdin", "/proc/self/fd/"};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (strncmp(path, starts[i], strlen(starts[i])) == 0) {
            return true;
        }
    }
    return false;
}

/* A file that is missing is reported by whatever reads it. */
static bool can_be_read_again(const char *path)
{
    struct stat file;
    return !names_a_descriptor(path) &&
           (stat(path, &file) != 0 || S_ISREG(file.st_mode) || S_ISDIR(file.st_mode));
}

static bool check_files(const struct settings *settings)
{
    for (size_t i = 0; settings_file_name(i); i++) {
        const struct setting *word = settings_find(settings, settings_file_name(i));
        if (word && !can_be_read_again(word->value)) {
            complain("%s%s: %.300s is a pipe, a device or a descriptor, but each of the program's "
                     "processes has to read it; give a regular file%s",
                     source_of(word), word->name, word->value,
                     strcmp(word->name, "password-file") == 0 ? ", or set RINGMC_PASSWORD" : "");
            return false;
        }
    }
    return true;
}

/* Returns 0 or an errno. It is not created: a server's workers may run as another user. */
static int try_log(const char *path)
{
    struct stat file;
    if (stat(path, &file) == 0) {
        if (S_ISDIR(file.st_mode)) {
            return EISDIR;
        }
        return access(path, W_OK) == 0 ? 0 : errno;
    }
    if (errno != ENOENT || path[strlen(path) - 1] == '/') {
        return errno;
    }
    char *copy = must_have(strdup(path));
    const int code = access(dirname(copy), W_OK | X_OK) == 0 ? 0 : errno;
    free(copy);
    return code;
}

static bool check_log(const struct settings *settings)
{
    const struct setting *log = settings_find(settings, "log");
    const int code = log && log_is_file(log->value) ? try_log(log->value) : 0;
    if (code != 0) {
        complain("%slog: cannot write %.300s: %s", source_of(log), log->value, strerror(code));
    }
    return code == 0;
}

static bool set_login(ringmc_options *options, const struct settings *settings, ringmc_error *error)
{
    const struct setting *auth = settings_find(settings, "auth");
    const struct setting *file = settings_find(settings, "password-file");
    const bool has_user = settings_find(settings, "user") != NULL;
    if (file && !has_user) {
        return fail(error, "%spassword-file needs auth and user", source_of(file));
    }
    if (!auth || strcasecmp(auth->value, "none") == 0) {
        return true;
    }
    if (!has_user) {
        return ringmc_options_set(options, "user", STAND_IN, error) == RINGMC_OK &&
               ringmc_options_set_password(options, STAND_IN, error) == RINGMC_OK;
    }
    return password_copy(options, file ? file->value : NULL, error);
}

static bool make_client(ringmc_options *options, const struct settings *settings)
{
    const struct setting *servers = settings_find(settings, "servers");
    const char *own_list = settings_find(settings, "discover") ? NULL : STAND_IN;
    ringmc_client *client = NULL;
    ringmc_error error;
    if (!set_login(options, settings, &error) ||
        ringmc_client_new(servers ? servers->value : own_list, options, &client, &error) !=
            RINGMC_OK) {
        complain("%s", error.message);
        return false;
    }
    ringmc_client_free(client);
    return true;
}

bool rehearse(const struct settings *settings)
{
    ringmc_options *options = must_have(ringmc_options_new(NULL));
    const bool works = apply_words(options, settings) && check_files(settings) &&
                       check_log(settings) && make_client(options, settings);
    ringmc_options_free(options);
    return works;
}
