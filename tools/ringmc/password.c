#include "password.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FILE_ROOM = 16384 /* past the longest password, so that the library names its limit */
};

/* Without stdio, whose buffer could not be wiped. Returns 0 or an errno. */
static int read_start(const char *file, char *text, size_t *length)
{
    const int fd = open(file, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return errno;
    }
    ssize_t got = 0;
    do {
        got = read(fd, text + *length, FILE_ROOM - *length);
        *length += got > 0 ? (size_t)got : 0;
    } while (got > 0 && *length < FILE_ROOM);
    const int code = got < 0 ? errno : 0;
    (void)close(fd);
    return code;
}

static bool read_password(const char *file, char text[FILE_ROOM + 1], ringmc_error *error)
{
    size_t length = 0;
    const int code = read_start(file, text, &length);
    if (code != 0) {
        return fail(error, "--password-file: cannot read %.300s: %s", file, strerror(code));
    }
    if (length > 0 && text[length - 1] == '\n') {
        length -= length > 1 && text[length - 2] == '\r' ? 2 : 1;
    }
    text[length] = '\0';
    if (length == 0 || strlen(text) < length) {
        return fail(error, "--password-file: %.300s %s", file,
                    length == 0 ? "is empty" : "has a NUL byte");
    }
    return true;
}

static bool load_from_file(ringmc_options *options, const char *file, ringmc_error *error)
{
    char text[FILE_ROOM + 1];
    const bool loaded = read_password(file, text, error) &&
                        ringmc_options_set_password(options, text, error) == RINGMC_OK;
    explicit_bzero(text, sizeof text);
    return loaded;
}

static bool load_from_environment(ringmc_options *options, ringmc_error *error)
{
    const char *text = getenv("RINGMC_PASSWORD");
    if (!text || *text == '\0') {
        return fail(error, "--auth needs a password: set RINGMC_PASSWORD or give --password-file");
    }
    return ringmc_options_set_password(options, text, error) == RINGMC_OK;
}

bool password_copy(ringmc_options *options, const char *file, ringmc_error *error)
{
    return file ? load_from_file(options, file, error) : load_from_environment(options, error);
}

bool password_load(ringmc_options *options, const char *file, ringmc_error *error)
{
    const bool loaded = password_copy(options, file, error);
    char *text = file ? NULL : getenv("RINGMC_PASSWORD");
    if (text) {
        explicit_bzero(text, strlen(text)); /* else `ps e` shows it for as long as the tool runs */
    }
    return loaded;
}
