#include "base/error.h"
#include "base/memory.h"
#include "net/tls_context.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <string.h>

enum {
    LONGEST_HOST = 255
};

#define LEAVE_OUT_TLS "leave out tls and the tls-* options"

static bool expect_name(SSL *ssl, const char *host)
{
    /* Certificates and SNI have neither a zone nor a final dot. */
    char name[LONGEST_HOST + 1] = "";
    size_t length = strcspn(host, "%");
    length -= length > 1 && host[length - 1] == '.';
    memcpy(name, host, length < LONGEST_HOST ? length : LONGEST_HOST);

    X509_VERIFY_PARAM *expected = SSL_get0_param(ssl);
    if (X509_VERIFY_PARAM_set1_ip_asc(expected, name) == 1) {
        return true;
    }
    X509_VERIFY_PARAM_set_hostflags(expected, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return X509_VERIFY_PARAM_set1_host(expected, name, 0) == 1 &&
           SSL_set_tlsext_host_name(ssl, name) == 1;
}

/* Resuming skips the certificates, so it would carry an old identity or trust past a renewal. */
static bool is_from_same_files(const struct ringmc_tls *tls, const SSL_SESSION *session)
{
    unsigned length = 0;
    const unsigned char *digest = SSL_SESSION_get0_id_context(session, &length);
    return length == sizeof tls->digest && memcmp(digest, &tls->digest, length) == 0;
}

static void offer_ticket(struct ringmc_tls *tls)
{
    SSL_SESSION *session =
        tls->ticket->is_useless ? NULL : atomic_exchange(&tls->ticket->session, NULL);
    if (!session) {
        return;
    }
    SSL_SESSION *copy = is_from_same_files(tls, session) ? SSL_SESSION_dup(session) : NULL;
    SSL_SESSION *none = NULL;
    if (!atomic_compare_exchange_strong(&tls->ticket->session, &none, session)) {
        SSL_SESSION_free(session);
    }
    tls->offered_ticket = copy && SSL_set_session(tls->ssl, copy) == 1;
    SSL_SESSION_free(copy);
}

struct ringmc_tls *ringmc_tls_new(struct ringmc_tls_context *context, const char *host,
                                  struct ringmc_tls_ticket *ticket)
{
    const ringmc_options *options = context->options;
    struct ringmc_tls *tls = ringmc_allocate(&options->allocator, 1, sizeof *tls);
    if (!tls) {
        return NULL;
    }
    *tls = (struct ringmc_tls){.context = context, .ticket = ticket};
    tls->ssl = ringmc_tls_begin(context, &tls->digest);
    BIO *bio = tls->ssl ? BIO_new(context->socket_method) : NULL;
    if (bio) {
        BIO_set_data(bio, tls);
        BIO_set_init(bio, 1);
        SSL_set_bio(tls->ssl, bio, bio);
    }
    if (!bio || SSL_set_app_data(tls->ssl, tls) != 1 ||
        !expect_name(tls->ssl, options->tls_name ? options->tls_name : host)) {
        ringmc_tls_free(tls);
        return NULL;
    }
    offer_ticket(tls);
    return tls;
}

void ringmc_tls_free(struct ringmc_tls *tls)
{
    if (tls) {
        SSL_free(tls->ssl);
        ERR_clear_error();
        ringmc_release(&tls->context->options->allocator, tls);
    }
}

/*
 * The first error of the TLS layer, or failing that the first of all; 0 if none. Those of the
 * libraries below it come before it in the queue, and their numbers mean other things.
 */
static unsigned long take_error(void)
{
    const unsigned long oldest = ERR_get_error();
    unsigned long error = oldest;
    while (error != 0 && ERR_GET_LIB(error) != ERR_LIB_SSL) {
        error = ERR_get_error();
    }
    ERR_clear_error();
    return error != 0 ? error : oldest;
}

static int reason_of(unsigned long error)
{
    return ERR_GET_LIB(error) == ERR_LIB_SSL ? ERR_GET_REASON(error) : 0;
}

/* Not all that is above the offset: the reasons that libraries share have high flag bits. */
static bool is_alert(unsigned long error)
{
    return reason_of(error) >= SSL_AD_REASON_OFFSET &&
           reason_of(error) <= SSL_AD_REASON_OFFSET + UINT8_MAX;
}

static const char *words_for(unsigned long error)
{
    const char *words = ERR_reason_error_string(error);
    return words ? words : "unknown error";
}

static enum ringmc_io report_closed(const struct ringmc_tls *tls, ringmc_error *cause)
{
    ERR_clear_error();
    ringmc_describe(
        cause, "the server %s the connection%s", tls->socket_errno != 0 ? "reset" : "closed",
        tls->stage < RINGMC_TLS_SHAKEN ? " during the TLS handshake; does it speak TLS? "
                                         "If not, " LEAVE_OUT_TLS
                                       : "");
    return RINGMC_IO_CLOSED;
}

/* The set-up is not at fault, so a new connection is worth trying. */
static enum ringmc_io report_broken(const struct ringmc_tls *tls, unsigned long error,
                                    ringmc_error *cause)
{
    const char *words = words_for(error);
    ringmc_describe(cause, "the TLS connection broke: %s",
                    tls->is_turned_away ? "the server has too many open connections" : words);
    return RINGMC_IO_CLOSED;
}

static enum ringmc_io report_failure(const struct ringmc_tls *tls, unsigned long error,
                                     ringmc_error *cause)
{
    const int reason = reason_of(error);
    const long verdict = SSL_get_verify_result(tls->ssl);
    const char *words = words_for(error);
    if (reason == SSL_R_CERTIFICATE_VERIFY_FAILED) {
        const bool is_name =
            verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH;
        ringmc_describe(cause, "TLS: the server's certificate is %s: %s",
                        is_name ? "for another name" : "not trusted",
                        X509_verify_cert_error_string(verdict));
    } else if (reason == SSL_R_WRONG_VERSION_NUMBER || reason == SSL_R_PACKET_LENGTH_TOO_LONG) {
        ringmc_describe(
            cause, "TLS: the server does not speak TLS; it answered in plain text: " LEAVE_OUT_TLS);
    } else if (is_alert(error) && tls->context->options->tls_cert) {
        ringmc_describe(cause, "TLS: the server refused us or our client certificate: %s", words);
    } else {
        ringmc_describe(cause, "TLS: %s", words);
    }
    return RINGMC_IO_FAILED;
}

static bool must_wait(const struct ringmc_tls *tls)
{
    const int kind = SSL_get_error(tls->ssl, 0);
    return kind == SSL_ERROR_WANT_READ || kind == SSL_ERROR_WANT_WRITE;
}

/* Why the last OpenSSL call did nothing. */
static enum ringmc_io explain(struct ringmc_tls *tls, ringmc_error *cause)
{
    if (must_wait(tls)) {
        return RINGMC_IO_WAIT;
    }
    const unsigned long error = SSL_get_error(tls->ssl, 0) == SSL_ERROR_SSL ? take_error() : 0;
    const bool is_closed = error == 0 || reason_of(error) == SSL_R_UNEXPECTED_EOF_WHILE_READING;
    const bool may_be_refusal = tls->stage != RINGMC_TLS_ACCEPTED;
    /* With TLS 1.3 this shows only after the handshake, and a reset may overtake the alert. */
    if (may_be_refusal && tls->lacks_certificate && (is_alert(error) || is_closed)) {
        ERR_clear_error();
        ringmc_describe(cause, "TLS: the server wants a client certificate; give tls-cert");
        return RINGMC_IO_FAILED;
    }
    if (is_closed) {
        return report_closed(tls, cause);
    }
    if (tls->offered_ticket && is_alert(error) && tls->stage < RINGMC_TLS_SHAKEN) {
        tls->ticket->is_useless = true;
        return report_broken(tls, error, cause);
    }
    const bool is_damage = tls->stage == RINGMC_TLS_SHAKEN && !is_alert(error);
    return !may_be_refusal || is_damage || tls->is_turned_away ? report_broken(tls, error, cause)
                                                               : report_failure(tls, error, cause);
}

enum ringmc_io ringmc_tls_handshake(struct ringmc_tls *tls, int fd, short *events,
                                    ringmc_error *cause)
{
    tls->fd = fd;
    ERR_clear_error();
    if (SSL_connect(tls->ssl) != 1) {
        *events = SSL_want_write(tls->ssl) ? POLLOUT : POLLIN;
        return explain(tls, cause);
    }
    tls->stage = SSL_version(tls->ssl) < TLS1_3_VERSION ? RINGMC_TLS_ACCEPTED : RINGMC_TLS_SHAKEN;
    return RINGMC_IO_DONE;
}

static bool has_input(struct ringmc_tls *tls)
{
    char byte = 0;
    size_t length = 0;
    ERR_clear_error();
    return SSL_peek_ex(tls->ssl, &byte, 1, &length) == 1;
}

/* The alert that says why a write failed may be waiting to be read. */
static enum ringmc_io explain_write(struct ringmc_tls *tls, ringmc_error *cause)
{
    if (must_wait(tls)) {
        return RINGMC_IO_WAIT;
    }
    return tls->stage == RINGMC_TLS_ACCEPTED || has_input(tls) || must_wait(tls)
               ? report_closed(tls, cause)
               : explain(tls, cause);
}

enum ringmc_io ringmc_tls_send(struct ringmc_tls *tls, const struct iovec *parts, size_t count,
                               size_t *sent, ringmc_error *cause)
{
    *sent = 0;
    ERR_clear_error();
    for (const struct iovec *part = parts; part < parts + count; part++) {
        for (size_t done = 0, length = 0; done < part->iov_len; done += length) {
            if (SSL_write_ex(tls->ssl, (const char *)part->iov_base + done, part->iov_len - done,
                             &length) != 1) {
                return explain_write(tls, cause);
            }
            *sent += length;
        }
    }
    return RINGMC_IO_DONE;
}

enum ringmc_io ringmc_tls_receive(struct ringmc_tls *tls, const struct iovec *parts, size_t count,
                                  size_t *received, ringmc_error *cause)
{
    *received = 0;
    ERR_clear_error();
    for (const struct iovec *part = parts; part < parts + count; part++) {
        for (size_t done = 0, length = 0; done < part->iov_len; done += length) {
            if (*received > 0 && !ringmc_tls_has_buffered(tls)) {
                return RINGMC_IO_DONE;
            }
            if (SSL_read_ex(tls->ssl, (char *)part->iov_base + done, part->iov_len - done,
                            &length) != 1) {
                /* What came before a failure counts; the next read meets the closed socket. */
                const enum ringmc_io result = explain(tls, cause);
                return *received > 0 ? RINGMC_IO_DONE : result;
            }
            *received += length;
            tls->stage = RINGMC_TLS_ACCEPTED;
        }
    }
    return RINGMC_IO_DONE;
}

bool ringmc_tls_take_progress(struct ringmc_tls *tls)
{
    const bool has_heard = tls->has_heard;
    tls->has_heard = false;
    return has_heard;
}

bool ringmc_tls_has_buffered(const struct ringmc_tls *tls)
{
    return SSL_has_pending(tls->ssl) == 1;
}

/* Through OpenSSL, as a session ticket makes the socket readable too. */
bool ringmc_tls_is_quiet(struct ringmc_tls *tls)
{
    const bool is_quiet = !has_input(tls) && must_wait(tls);
    ERR_clear_error();
    return is_quiet;
}

bool ringmc_tls_was_turned_away(const struct ringmc_tls *tls)
{
    return tls->is_turned_away;
}

bool ringmc_tls_was_resumed(const struct ringmc_tls *tls)
{
    return SSL_session_reused(tls->ssl) == 1;
}
