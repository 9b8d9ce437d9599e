#include "net/tls_context.h"

#include "base/error.h"

#include <errno.h>
#include <openssl/err.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *ringmc_tls_take_error(void)
{
    const char *reason = ERR_reason_error_string(ERR_peek_error());
    ERR_clear_error();
    return reason ? reason : "unknown error";
}

/* OpenSSL's own socket layer uses write(), which raises SIGPIPE. */

static int finish_transfer(BIO *bio, ssize_t result, int direction)
{
    struct ringmc_tls *tls = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    if (result == -EAGAIN) {
        BIO_set_flags(bio, direction | BIO_FLAGS_SHOULD_RETRY);
    } else if (result < 0) {
        tls->socket_errno = (int)-result;
    }
    return result < 0 ? -1 : (int)result;
}

static int write_to_socket(BIO *bio, const char *bytes, int length)
{
    const struct ringmc_tls *tls = BIO_get_data(bio);
    struct iovec part = ringmc_part_of(bytes, (size_t)length);
    return finish_transfer(bio, ringmc_socket_send(tls->fd, &part, 1), BIO_FLAGS_WRITE);
}

static int read_from_socket(BIO *bio, char *bytes, int length)
{
    /* memcached says this in plain text, whatever the port speaks. */
    static const char refusal[] = "ERROR Too many open connections";
    struct ringmc_tls *tls = BIO_get_data(bio);
    struct iovec part = {bytes, (size_t)length};
    const ssize_t result = ringmc_socket_receive(tls->fd, &part, 1);
    tls->has_heard |= result > 0;
    if (result > 0 && tls->stage == RINGMC_TLS_UNANSWERED) {
        tls->stage = RINGMC_TLS_ANSWERED;
        tls->is_turned_away =
            (size_t)result >= strlen(refusal) && memcmp(bytes, refusal, strlen(refusal)) == 0;
    }
    return finish_transfer(bio, result, BIO_FLAGS_READ);
}

static long control_socket(BIO *bio, int request, long number, void *pointer)
{
    (void)bio;
    (void)number;
    (void)pointer;
    return request == BIO_CTRL_FLUSH;
}

BIO_METHOD *ringmc_tls_socket_method_new(void)
{
    BIO_METHOD *method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "ringmc socket");
    if (method) {
        (void)BIO_meth_set_write(method, write_to_socket);
        (void)BIO_meth_set_read(method, read_from_socket);
        (void)BIO_meth_set_ctrl(method, control_socket);
    }
    return method;
}

static void replace_session(struct ringmc_tls_ticket *ticket, SSL_SESSION *session)
{
    SSL_SESSION_free(atomic_exchange(&ticket->session, session));
}

void ringmc_tls_ticket_release(struct ringmc_tls_ticket *ticket)
{
    if (ticket->session) {
        replace_session(ticket, NULL);
    }
}

/* A copy, as OpenSSL spoils the original when its connection ends without a goodbye. */
static int on_new_session(SSL *ssl, SSL_SESSION *session)
{
    struct ringmc_tls *tls = SSL_get_app_data(ssl);
    tls->stage = RINGMC_TLS_ACCEPTED;
    replace_session(tls->ticket, SSL_SESSION_dup(session));
    return 0;
}

static int on_certificate_wanted(SSL *ssl, X509 **certificate, EVP_PKEY **key)
{
    (void)certificate;
    (void)key;
    struct ringmc_tls *tls = SSL_get_app_data(ssl);
    tls->lacks_certificate = true;
    return 0;
}

/* The default would ask on the terminal. */
static int refuse_passphrase(char *buffer, int size, int for_writing, void *data)
{
    (void)buffer;
    (void)size;
    (void)for_writing;
    (void)data;
    return -1;
}

static ringmc_status refuse_file(const char *option, const char *path, ringmc_error *error)
{
    const char *reason = ringmc_tls_take_error();
    ringmc_error what;
    ringmc_describe(&what, "%s: cannot use '%.200s'", option, path);
    return access(path, R_OK) != 0
               ? ringmc_fail_errno(error, RINGMC_EINVAL, what.message, errno)
               : RINGMC_FAIL(error, RINGMC_EINVAL, "%s: %s", what.message, reason);
}

static ringmc_status load_trust(SSL_CTX *ssl, const struct ringmc_tls_context *context,
                                ringmc_error *error)
{
    const ringmc_options *options = context->options;
    const char *path = context->files.trust;
    SSL_CTX_set_verify(ssl, options->tls_verify ? SSL_VERIFY_PEER : SSL_VERIFY_NONE, NULL);
    if (!options->tls_ca) {
        return !options->tls_verify || SSL_CTX_set_default_verify_paths(ssl) == 1
                   ? RINGMC_OK
                   : RINGMC_FAIL(error, RINGMC_ETLS, "cannot load the system's CAs: %s",
                                 ringmc_tls_take_error());
    }
    /* What the user names is trusted even if it is no root. */
    (void)X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(ssl), X509_V_FLAG_PARTIAL_CHAIN);
    struct stat info;
    const bool is_folder = stat(path, &info) == 0 && S_ISDIR(info.st_mode);
    const int loaded =
        is_folder ? SSL_CTX_load_verify_dir(ssl, path) : SSL_CTX_load_verify_file(ssl, path);
    return loaded == 1 ? RINGMC_OK : refuse_file("tls-ca", options->tls_ca, error);
}

static ringmc_status load_identity(SSL_CTX *ssl, const struct ringmc_tls_context *context,
                                   ringmc_error *error)
{
    const ringmc_options *options = context->options;
    if (!options->tls_cert) {
        SSL_CTX_set_client_cert_cb(ssl, on_certificate_wanted);
        return options->tls_key ? RINGMC_FAIL(error, RINGMC_EINVAL, "tls-key needs tls-cert")
                                : RINGMC_OK;
    }
    const struct ringmc_tls_files *files = &context->files;
    const char *key = files->key ? files->key : files->certificate;
    SSL_CTX_set_default_passwd_cb(ssl, refuse_passphrase);
    if (SSL_CTX_use_certificate_chain_file(ssl, files->certificate) != 1) {
        return refuse_file("tls-cert", options->tls_cert, error);
    }
    if (SSL_CTX_use_PrivateKey_file(ssl, key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(ssl) != 1) {
        return refuse_file("tls-key (the certificate's, without a passphrase)",
                           options->tls_key ? options->tls_key : options->tls_cert, error);
    }
    return RINGMC_OK;
}

ringmc_status ringmc_tls_load(const struct ringmc_tls_context *context, SSL_CTX **loaded,
                              ringmc_error *error)
{
    SSL_CTX *ssl = SSL_CTX_new(TLS_client_method());
    *loaded = ssl;
    if (!ssl) {
        return RINGMC_FAIL(error, RINGMC_ETLS, "cannot set up TLS: %s", ringmc_tls_take_error());
    }
    if (SSL_CTX_get_min_proto_version(ssl) < TLS1_2_VERSION) {
        (void)SSL_CTX_set_min_proto_version(ssl, TLS1_2_VERSION);
    }
    (void)SSL_CTX_set_options(ssl, SSL_OP_NO_RENEGOTIATION);
    (void)SSL_CTX_set_mode(ssl, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_RELEASE_BUFFERS |
                                    SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    (void)SSL_CTX_set_read_ahead(ssl, 1);
    (void)SSL_CTX_set_session_cache_mode(ssl, SSL_SESS_CACHE_CLIENT | SSL_SESS_CACHE_NO_INTERNAL);
    SSL_CTX_sess_set_new_cb(ssl, on_new_session);

    const ringmc_status status = load_trust(ssl, context, error);
    return status == RINGMC_OK ? load_identity(ssl, context, error) : status;
}
