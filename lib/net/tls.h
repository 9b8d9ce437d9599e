/* TLS through OpenSSL. Nothing here blocks, prompts or raises SIGPIPE. */
#ifndef RINGMC_NET_TLS_H
#define RINGMC_NET_TLS_H

#include "config/options.h"
#include "net/socket.h"

#include <stdatomic.h>

/* A client's trust and identity. Any number of threads may use it. */
struct ringmc_tls_context;

/* One connection's state. */
struct ringmc_tls;

/* One server's last session, to resume. Shared without a lock; all zeros is none. */
struct ringmc_tls_ticket {
    _Atomic(struct ssl_session_st *) session;
    /* The server fails handshakes that offer one, as memcached with client certificates can. */
    atomic_bool is_useless;
};

/* `*context` is NULL if the options ask for no TLS. `options` must outlive it. */
ringmc_status ringmc_tls_context_new(const ringmc_options *options,
                                     struct ringmc_tls_context **context, ringmc_error *error);

/* Accepts NULL. */
void ringmc_tls_context_free(struct ringmc_tls_context *context);

void ringmc_tls_ticket_release(struct ringmc_tls_ticket *ticket);

/* NULL if out of memory. */
struct ringmc_tls *ringmc_tls_new(struct ringmc_tls_context *context, const char *host,
                                  struct ringmc_tls_ticket *ticket);

/* Sends nothing, and leaves the socket open. Accepts NULL. */
void ringmc_tls_free(struct ringmc_tls *tls);

/* `*events` is what to wait for after RINGMC_IO_WAIT. */
enum ringmc_io ringmc_tls_handshake(struct ringmc_tls *tls, int fd, short *events,
                                    ringmc_error *cause);

/* What was not taken must be offered again, though it may have moved. */
enum ringmc_io ringmc_tls_send(struct ringmc_tls *tls, const struct iovec *parts, size_t count,
                               size_t *sent, ringmc_error *cause);
enum ringmc_io ringmc_tls_receive(struct ringmc_tls *tls, const struct iovec *parts, size_t count,
                                  size_t *received, ringmc_error *cause);

/* Whether bytes have arrived since the last call, if only part of a handshake or a record. */
bool ringmc_tls_take_progress(struct ringmc_tls *tls);

bool ringmc_tls_has_buffered(const struct ringmc_tls *tls);
bool ringmc_tls_is_quiet(struct ringmc_tls *tls);
bool ringmc_tls_was_turned_away(const struct ringmc_tls *tls);
bool ringmc_tls_was_resumed(const struct ringmc_tls *tls);

#endif
