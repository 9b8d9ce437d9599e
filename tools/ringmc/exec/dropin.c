/* The build defines INSTALLED_TOOL_DIR, INSTALLED_DROPIN_DIR and BUILT_DROPIN_DIR. */
#include "exec/dropin.h"

#include "tool.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* Takes the last name off an absolute path. The root is then "". */
static void go_up(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash) {
        *slash = '\0';
    }
}

/* The length of the folder that two absolute paths share. */
static size_t shared_length(const char *a, const char *b)
{
    size_t shared = 0;
    for (size_t i = 0;; i++) {
        if ((a[i] == '/' || a[i] == '\0') && (b[i] == '/' || b[i] == '\0')) {
            shared = i;
        }
        if (a[i] != b[i] || a[i] == '\0') {
            return shared;
        }
    }
}

static bool is_where_installed(const char *home)
{
    char *installed = realpath(INSTALLED_TOOL_DIR, NULL);
    const bool is_there = installed && strcmp(installed, home) == 0;
    free(installed);
    return is_there;
}

/* The way from the tool to the drop-in is that of the installation, wherever the tool is now. */
static char *installed_folder(const char *home)
{
    static const char from[] = INSTALLED_TOOL_DIR;
    static const char to[] = INSTALLED_DROPIN_DIR;
    if (is_where_installed(home)) {
        return must_have(strdup(to)); /* right even if the tool's folder is a link */
    }
    const size_t shared = shared_length(from, to);
    char *base = must_have(strdup(home));
    for (const char *at = &from[shared]; *at != '\0'; at++) {
        if (*at == '/') {
            go_up(base);
        }
    }
    char *folder = text_of("%s%s", base, &to[shared]);
    free(base);
    return folder;
}

/* The loader would silently take the system's copy of either. Returns 0 or an errno. */
static int try_folder(const char *folder, const char **missing)
{
    static const char *const libraries[] = {"libmemcached.so.11", "libmemcachedutil.so.2"};
    int code = 0;
    for (size_t i = 0; i < COUNT_OF(libraries) && code == 0; i++) {
        char *path = text_of("%s/%s", folder, libraries[i]);
        code = access(path, R_OK) == 0 ? 0 : errno;
        *missing = libraries[i];
        free(path);
    }
    return code;
}

static char *find_from(const char *home)
{
    const char *missing = NULL;
    char *folder = text_of("%s/%s", home, BUILT_DROPIN_DIR);
    if (try_folder(folder, &missing) == 0) {
        return folder;
    }
    free(folder);
    folder = installed_folder(home);
    const int code = try_folder(folder, &missing);
    if (code == 0) {
        return folder;
    }
    complain("cannot read the drop-in %.300s/%s: %s; install the package ringmc-libmemcached, or "
             "build all of ringmc",
             folder, missing, strerror(code));
    free(folder);
    return NULL;
}

char *dropin_find(void)
{
    char *home = realpath("/proc/self/exe", NULL);
    if (!home) {
        complain("cannot find the drop-in without /proc/self/exe: %s", strerror(errno));
        return NULL;
    }
    go_up(home);
    char *folder = find_from(home);
    free(home);
    return folder;
}
