/*
 * A client's TLS context, which follows its files. Each new connection looks at them, and loads a
 * new edition if they have changed. There is no lock, which a fork could leave held: an edition is
 * swapped in atomically, and the old one is freed when no thread is between looking and SSL_new().
 */
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "net/tls_context.h"

#include <openssl/err.h>

enum {
    /* More, as in a system's bundle of CAs, is read once a second at most. */
    MOST_BYTES_READ_EACH_TIME = 32 * 1024
};

struct ringmc_tls_edition {
    SSL_CTX *ssl;
    struct ringmc_tls_survey survey;
    struct ringmc_tls_edition *next_retired;
};

static void free_editions(const struct ringmc_tls_context *context,
                          struct ringmc_tls_edition *edition)
{
    while (edition) {
        struct ringmc_tls_edition *next = edition->next_retired;
        SSL_CTX_free(edition->ssl);
        ringmc_release(&context->options->allocator, edition);
        edition = next;
    }
}

static ringmc_status load_edition(const struct ringmc_tls_context *context,
                                  struct ringmc_tls_survey survey,
                                  struct ringmc_tls_edition **edition, ringmc_error *error)
{
    struct ringmc_tls_edition *made =
        ringmc_allocate_zeroed(&context->options->allocator, 1, sizeof *made);
    if (!made) {
        return RINGMC_FAIL_NOMEM(error);
    }
    made->survey = survey;
    ERR_clear_error();
    const ringmc_status status = ringmc_tls_load(context, &made->ssl, error);
    if (status != RINGMC_OK) {
        free_editions(context, made);
        return status;
    }
    /* Each session inherits this, and so tells which files it came from. */
    (void)SSL_CTX_set_session_id_context(made->ssl, (const unsigned char *)&survey.digest,
                                         sizeof survey.digest);
    *edition = made;
    return RINGMC_OK;
}

/* NULL if the files are as they were, or in the middle of a change. */
static struct ringmc_tls_edition *load_if_renewed(struct ringmc_tls_context *context,
                                                  const struct ringmc_tls_survey *known)
{
    const int64_t now = ringmc_now();
    if (known->has_stream || now < context->next_survey) {
        return NULL;
    }
    const struct ringmc_tls_survey survey = ringmc_tls_files_survey(&context->files);
    if (survey.bytes > MOST_BYTES_READ_EACH_TIME) {
        context->next_survey = now + RINGMC_SECOND;
    }
    if (survey.digest == known->digest || survey.has_stream ||
        survey.unfinished > known->unfinished ||
        (survey.digest == context->refused_digest && now < context->refused_until)) {
        return NULL;
    }
    struct ringmc_tls_edition *edition = NULL;
    ringmc_error ignored;
    if (load_edition(context, survey, &edition, &ignored) != RINGMC_OK) {
        context->refused_digest = survey.digest;
        context->refused_until = now + RINGMC_SECOND;
    } else if (ringmc_tls_files_survey(&context->files).digest != survey.digest) {
        free_editions(context, edition);
        edition = NULL;
    }
    return edition;
}

static void retire(struct ringmc_tls_context *context, struct ringmc_tls_edition *edition)
{
    edition->next_retired = context->retired;
    while (!atomic_compare_exchange_weak(&context->retired, &edition->next_retired, edition)) {
    }
}

static const struct ringmc_tls_edition *newest_edition(struct ringmc_tls_context *context)
{
    struct ringmc_tls_edition *current = context->current;
    struct ringmc_tls_edition *renewed = load_if_renewed(context, &current->survey);
    if (renewed && atomic_compare_exchange_strong(&context->current, &current, renewed)) {
        retire(context, current);
    } else {
        free_editions(context, renewed);
    }
    return context->current;
}

/* Whoever can still see one of these came before it was retired, and so is counted. */
static void stop_reading(struct ringmc_tls_context *context)
{
    struct ringmc_tls_edition *retired = atomic_exchange(&context->retired, NULL);
    if (--context->readers == 0) {
        free_editions(context, retired);
        return;
    }
    while (retired) {
        struct ringmc_tls_edition *next = retired->next_retired;
        retire(context, retired);
        retired = next;
    }
}

SSL *ringmc_tls_begin(struct ringmc_tls_context *context, uint64_t *digest)
{
    context->readers++;
    const struct ringmc_tls_edition *edition = newest_edition(context);
    SSL *ssl = SSL_new(edition->ssl); /* which keeps the SSL_CTX alive */
    *digest = edition->survey.digest;
    stop_reading(context);
    return ssl;
}

static ringmc_status set_up(struct ringmc_tls_context *context, ringmc_error *error)
{
    if (!ringmc_tls_files_init(&context->files, context->options)) {
        return RINGMC_FAIL_NOMEM(error);
    }
    context->socket_method = ringmc_tls_socket_method_new();
    if (!context->socket_method) {
        return RINGMC_FAIL(error, RINGMC_ETLS, "cannot set up TLS: %s", ringmc_tls_take_error());
    }
    struct ringmc_tls_edition *first = NULL;
    const ringmc_status status =
        load_edition(context, ringmc_tls_files_survey(&context->files), &first, error);
    context->current = first;
    return status;
}

ringmc_status ringmc_tls_context_new(const ringmc_options *options,
                                     struct ringmc_tls_context **context, ringmc_error *error)
{
    *context = NULL;
    /* Whoever gives any of these means TLS, and must not get plain text for not saying so. */
    if (!options->tls && !options->tls_ca && !options->tls_cert && !options->tls_key &&
        !options->tls_name && options->tls_verify) {
        return RINGMC_OK;
    }
    struct ringmc_tls_context *made = ringmc_allocate_zeroed(&options->allocator, 1, sizeof *made);
    if (!made) {
        return RINGMC_FAIL_NOMEM(error);
    }
    made->options = options;
    const ringmc_status status = set_up(made, error);
    if (status != RINGMC_OK) {
        ringmc_tls_context_free(made);
        return status;
    }
    *context = made;
    return RINGMC_OK;
}

void ringmc_tls_context_free(struct ringmc_tls_context *context)
{
    if (context) {
        free_editions(context, context->current);
        free_editions(context, context->retired);
        ringmc_tls_files_release(&context->files, &context->options->allocator);
        BIO_meth_free(context->socket_method);
        ringmc_release(&context->options->allocator, context);
    }
}
