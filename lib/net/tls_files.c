#include "net/tls_files.h"

#include "base/hash.h"
#include "base/memory.h"

#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <openssl/x509.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool copy_absolute(const ringmc_allocator *allocator, const char *path, char **copy)
{
    if (!path) {
        return true;
    }
    char folder[PATH_MAX];
    const bool is_joined = path[0] != '/' && path[0] != '\0' && getcwd(folder, sizeof folder) &&
                           access(folder, X_OK) == 0;
    const size_t size = (is_joined ? strlen(folder) + 1 : 0) + strlen(path) + 1;
    *copy = ringmc_allocate(allocator, size, 1);
    if (*copy) {
        (void)snprintf(*copy, size, "%s%s%s", is_joined ? folder : "", is_joined ? "/" : "", path);
    }
    return *copy != NULL;
}

static const char *trust_of(const ringmc_options *options)
{
    if (options->tls_ca || !options->tls_verify) {
        return options->tls_ca;
    }
    const char *chosen = secure_getenv(X509_get_default_cert_file_env());
    return chosen ? chosen : X509_get_default_cert_file();
}

bool ringmc_tls_files_init(struct ringmc_tls_files *files, const ringmc_options *options)
{
    *files = (struct ringmc_tls_files){0};
    return copy_absolute(&options->allocator, trust_of(options), &files->trust) &&
           copy_absolute(&options->allocator, options->tls_cert, &files->certificate) &&
           copy_absolute(&options->allocator, options->tls_key, &files->key);
}

void ringmc_tls_files_release(struct ringmc_tls_files *files, const ringmc_allocator *allocator)
{
    ringmc_release(allocator, files->trust);
    ringmc_release(allocator, files->certificate);
    ringmc_release(allocator, files->key);
}

/* Whether it has PEM blocks, and the last one ends. */
static bool digest_lines(FILE *file, uint64_t *digest, size_t *bytes)
{
    char line[256];
    bool is_whole = false;
    while (fgets(line, sizeof line, file)) {
        const size_t length = strlen(line);
        *digest = ringmc_mix(*digest ^ ringmc_hash_bytes(line, length));
        *bytes += length;
        if (line[0] == '-') {
            is_whole = fnmatch("-----END *-----*", line, 0) == 0;
        }
    }
    OPENSSL_cleanse(line, sizeof line);
    return is_whole && !ferror(file);
}

/* Digests are added up, as a folder has no order. */
static void survey_file(const char *path, struct ringmc_tls_survey *survey)
{
    uint64_t digest = ringmc_hash_bytes(path, strlen(path));
    bool is_whole = false;
    FILE *file = fopen(path, "re");
    if (file) {
        char buffer[4096]; /* ours, so that no key is left on the heap */
        (void)setvbuf(file, buffer, _IOFBF, sizeof buffer);
        is_whole = digest_lines(file, &digest, &survey->bytes);
        (void)fclose(file);
        OPENSSL_cleanse(buffer, sizeof buffer);
    }
    survey->digest += digest;
    survey->unfinished += !is_whole;
}

/* OpenSSL looks only at names like 5ed36f99.0. */
static bool is_hashed_name(const char *name)
{
    const size_t digits = 8;
    return strspn(name, "0123456789abcdef") == digits && fnmatch(".[0-9]*", name + digits, 0) == 0;
}

static const struct dirent *next_entry(DIR *folder)
{
    return readdir(folder); /* NOLINT(concurrency-mt-unsafe): no other thread has this stream */
}

static void survey_folder(const char *path, struct ringmc_tls_survey *survey)
{
    bool is_empty = true;
    DIR *folder = opendir(path);
    if (folder) {
        for (const struct dirent *entry = next_entry(folder); entry; entry = next_entry(folder)) {
            char inner[PATH_MAX];
            struct stat info;
            if (is_hashed_name(entry->d_name) &&
                (size_t)snprintf(inner, sizeof inner, "%s/%s", path, entry->d_name) <
                    sizeof inner &&
                stat(inner, &info) == 0 && S_ISREG(info.st_mode)) {
                survey_file(inner, survey);
                is_empty = false;
            }
        }
        (void)closedir(folder);
    }
    survey->unfinished += is_empty;
}

static void survey_path(const char *path, struct ringmc_tls_survey *survey)
{
    struct stat info;
    if (!path) {
        return;
    }
    if (stat(path, &info) != 0) {
        survey->unfinished++;
    } else if (S_ISDIR(info.st_mode)) {
        survey_folder(path, survey);
    } else if (S_ISREG(info.st_mode)) {
        survey_file(path, survey);
    } else {
        survey->has_stream = true;
    }
}

struct ringmc_tls_survey ringmc_tls_files_survey(const struct ringmc_tls_files *files)
{
    struct ringmc_tls_survey survey = {0};
    survey_path(files->trust, &survey);
    survey_path(files->certificate, &survey);
    survey_path(files->key, &survey);
    return survey;
}
