/* What tls.c, tls_context.c and tls_renewal.c share. */
#ifndef RINGMC_NET_TLS_CONTEXT_H
#define RINGMC_NET_TLS_CONTEXT_H

#include "net/tls.h"
#include "net/tls_files.h"

#include <openssl/ssl.h>

/* What was loaded from the files at one time. */
struct ringmc_tls_edition;

struct ringmc_tls_context {
    const ringmc_options *options;
    BIO_METHOD *socket_method;
    struct ringmc_tls_files files;

    _Atomic(struct ringmc_tls_edition *) current;
    _Atomic(struct ringmc_tls_edition *) retired;
    atomic_size_t readers; /* a fork may leave it too high, which only keeps the retired ones */

    /* These only spare work, so they need not agree with each other. */
    _Atomic int64_t next_survey;
    _Atomic uint64_t refused_digest;
    _Atomic int64_t refused_until;
};

enum ringmc_tls_stage {
    RINGMC_TLS_UNANSWERED,
    RINGMC_TLS_ANSWERED,
    RINGMC_TLS_SHAKEN, /* our part is done, but a TLS 1.3 server may yet refuse us */
    RINGMC_TLS_ACCEPTED
};

struct ringmc_tls {
    const struct ringmc_tls_context *context;
    SSL *ssl;
    struct ringmc_tls_ticket *ticket;
    uint64_t digest; /* of the files that `ssl` is from */
    int fd;
    int socket_errno;
    enum ringmc_tls_stage stage;
    bool has_heard;
    bool offered_ticket;
    bool lacks_certificate; /* the server asked for one, and we have none */
    bool is_turned_away;    /* by its limit on connections */
};

/* OpenSSL's words for this thread's last error. It empties the queue of errors. */
const char *ringmc_tls_take_error(void);

/* NULL if out of memory. */
BIO_METHOD *ringmc_tls_socket_method_new(void);

/* Read the files. The caller frees `*loaded`, also after a failure. */
ringmc_status ringmc_tls_load(const struct ringmc_tls_context *context, SSL_CTX **loaded,
                              ringmc_error *error);

/*
 * A connection with the last good set of files, or NULL if out of memory. Its sessions have
 * `*digest` as their id context.
 */
SSL *ringmc_tls_begin(struct ringmc_tls_context *context, uint64_t *digest);

#endif
