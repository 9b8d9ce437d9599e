#include "exec/loader.h"

#include "exec/dropin.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#define SEARCH_PATH "LD_LIBRARY_PATH"

/* An empty element is left out, as it would stand for the current folder. */
static char *search_path_from(const char *folder)
{
    char *path = must_have(strdup(folder));
    const char *rest = getenv(SEARCH_PATH);
    while (rest && *rest != '\0') {
        const struct bytes element = {rest, strcspn(rest, ":;")};
        rest += element.length + (rest[element.length] != '\0');
        if (element.length > 0 && !bytes_are(element, folder)) {
            char *longer = text_of("%s:%.*s", path, (int)element.length, element.start);
            free(path);
            path = longer;
        }
    }
    return path;
}

bool loader_prefer_dropin(void)
{
    char *folder = dropin_find();
    if (!folder) {
        return false;
    }
    /* The loader splits at the first two, and expands names after the third. Nothing escapes. */
    const char *special = strpbrk(folder, ":;$");
    const bool fits = special == NULL;
    if (fits) {
        char *path = search_path_from(folder);
        set_variable(SEARCH_PATH, path);
        free(path);
    } else {
        complain("the drop-in is in %.300s, and " SEARCH_PATH " cannot name a folder with '%c'",
                 folder, *special);
    }
    free(folder);
    return fits;
}

static bool is_program(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode) && access(path, X_OK) == 0;
}

/* NULL if there is none. The caller frees it. */
static char *find_program(const char *name)
{
    if (strchr(name, '/')) {
        return is_program(name) ? must_have(strdup(name)) : NULL;
    }
    const char *folders = getenv("PATH");
    for (struct bytes rest = bytes_of(folders ? folders : "/bin:/usr/bin"); rest.length > 0;) {
        const struct bytes folder = bytes_cut(&rest, ':');
        char *path =
            text_of("%.*s%s%s", (int)folder.length, folder.start, folder.length ? "/" : "", name);
        if (is_program(path)) {
            return path;
        }
        free(path);
    }
    return NULL;
}

/* Why the program would gain privileges, or NULL. */
static const char *privilege_of(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0) {
        return NULL;
    }
    if ((file.st_mode & S_ISUID) && file.st_uid != getuid()) {
        return "is set-user-ID";
    }
    if ((file.st_mode & S_ISGID) && (file.st_mode & S_IXGRP) && file.st_gid != getgid()) {
        return "is set-group-ID";
    }
    const bool is_capable = getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0;
    return is_capable ? "has file capabilities" : NULL;
}

bool loader_obeys_for(const char *program)
{
    char *path = find_program(program);
    const char *privilege = path ? privilege_of(path) : NULL;
    if (privilege) {
        complain("%.300s %s, so it would ignore " SEARCH_PATH " and run without the drop-in; gain "
                 "the privilege first, as in 'sudo ringmc exec ...'",
                 path, privilege);
    }
    free(path);
    return privilege == NULL;
}
