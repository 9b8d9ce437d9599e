/* The files that hold a client's trust and identity, and whether they have changed. */
#ifndef RINGMC_NET_TLS_FILES_H
#define RINGMC_NET_TLS_FILES_H

#include "config/options.h"

/* Each may be NULL. They are absolute, as a daemon leaves its folder; links are not resolved. */
struct ringmc_tls_files {
    char *trust; /* tls-ca, or else the system's bundle */
    char *certificate;
    char *key;
};

struct ringmc_tls_survey {
    uint64_t digest; /* of the contents, as a size and a time may stay the same */
    size_t bytes;
    size_t unfinished; /* missing, unreadable, empty or cut short */
    bool has_stream;   /* such as a pipe, which can be read only once, and was left alone */
};

/* False if out of memory. Release it even then. */
bool ringmc_tls_files_init(struct ringmc_tls_files *files, const ringmc_options *options);

void ringmc_tls_files_release(struct ringmc_tls_files *files, const ringmc_allocator *allocator);

struct ringmc_tls_survey ringmc_tls_files_survey(const struct ringmc_tls_files *files);

#endif
