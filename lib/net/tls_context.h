/* What tls.c and tls_context.c share. */
#ifndef RINGMC_NET_TLS_CONTEXT_H
#define RINGMC_NET_TLS_CONTEXT_H

#include "net/tls.h"

#include <openssl/ssl.h>

struct ringmc_tls_context {
    const ringmc_options *options;
    SSL_CTX *ssl;
    BIO_METHOD *socket_method;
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

#endif
