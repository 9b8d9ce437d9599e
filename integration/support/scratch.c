#include "support/scratch.h"

#include "support/stream.h"

#include <check.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct scrap {
    struct scrap *next;
    pid_t folder_owner; /* the process that must remove the folder `text`, else 0 */
    char text[];
};

/* Never freed: what can be reached from here is no leak. */
static struct scrap *_Atomic scraps;

static struct scrap *new_scrap(const void *bytes, size_t length)
{
    struct scrap *scrap = calloc(1, sizeof *scrap + length + 1);
    if (!scrap) {
        abort();
    }
    memcpy(scrap->text, bytes, length);
    scrap->next = atomic_exchange(&scraps, scrap);
    return scrap;
}

const char *scratch_copy(const void *bytes, size_t length)
{
    return new_scrap(length > 0 ? bytes : "", length)->text;
}

const char *textf(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) {
        abort();
    }
    const char *copy = scratch_copy(text, (size_t)length);
    free(text);
    return copy;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info;
    (void)type;
    (void)walk;
    return remove(path);
}

__attribute__((destructor)) static void remove_folders(void)
{
    for (const struct scrap *scrap = scraps; scrap; scrap = scrap->next) {
        if (scrap->folder_owner != 0 && scrap->folder_owner == getpid()) {
            nftw(scrap->text, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
        }
    }
}

const char *temp_folder(void)
{
    const char *parent = getenv("TMPDIR");
    const char *pattern = textf("%s/ringmc-XXXXXX", parent && *parent ? parent : "/tmp");
    struct scrap *folder = new_scrap(pattern, strlen(pattern));
    ck_assert_msg(mkdtemp(folder->text), "cannot make %s: %s", pattern, strerror(errno));
    folder->folder_owner = getpid();
    return folder->text;
}

const char *temp_file(const char *name, const char *text)
{
    const char *path = textf("%s/%s", temp_folder(), name);
    write_file(path, text, strlen(text));
    return path;
}

void write_file(const char *path, const void *bytes, size_t length)
{
    FILE *file = fopen(path, "wbe");
    ck_assert_msg(file, "cannot write %s: %s", path, strerror(errno));
    ck_assert_uint_eq(fwrite(bytes, 1, length, file), length);
    ck_assert_int_eq(fclose(file), 0);
}

const char *read_file(const char *path, size_t *length)
{
    struct stream file = {.fd = open(path, O_RDONLY | O_CLOEXEC)};
    ck_assert_msg(file.fd >= 0, "cannot read %s: %s", path, strerror(errno));
    const char *bytes = stream_read_rest(&file, length);
    stream_close(&file);
    return bytes;
}
