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

struct ringmc_tls {
    const struct ringmc_tls_context *context;
    SSL *ssl;
    struct ringmc_tls_ticket *ticket;
    int fd;
    int socket_errno;
    bool offered_ticket;
    bool lacks_certificate; /* the server asked for one, and we have none */
    bool has_received;
};

/* Takes the reference to `session`, which may be NULL. */
void ringmc_tls_ticket_replace(struct ringmc_tls_ticket *ticket, SSL_SESSION *session);

/* OpenSSL's words for this thread's last error. It empties the queue of errors. */
const char *ringmc_tls_take_error(void);

#endif
