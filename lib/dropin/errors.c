#include "errors.h"

#include "address.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/*
 * The original has a code for each cause, which ringmc gives in words. The first match counts, and
 * a code of MC_SUCCESS stands for "as in text".
 */
static const struct rule {
    ringmc_status status;
    const char *words;
    mc_code text;
    mc_code binary;
    enum reach reach;
} rules[] = {
    {RINGMC_EDOWN, NOWHERE, MC_HOST_LOOKUP_FAILURE, .reach = REACH_REFUSED},
    {RINGMC_EDOWN, "cannot resolve", MC_HOST_LOOKUP_FAILURE, .reach = REACH_REFUSED},
    {RINGMC_EDOWN, "timed out", MC_SERVER_TEMPORARILY_DISABLED, .reach = REACH_SILENT},
    {RINGMC_EDOWN, "", MC_CONNECTION_FAILURE, .reach = REACH_REFUSED},
    {RINGMC_ETIMEOUT, "for the name server", MC_HOST_LOOKUP_FAILURE, .reach = REACH_REFUSED},
    {RINGMC_ETIMEOUT, "for a connection", MC_TIMEOUT, .reach = REACH_REFUSED},
    {RINGMC_ETIMEOUT, "", MC_TIMEOUT, .reach = REACH_SILENT},
    {RINGMC_EUNCERTAIN, "timed out", MC_TIMEOUT, .reach = REACH_SILENT},
    {RINGMC_EUNCERTAIN, "", .text = MC_CONNECTION_FAILURE},
    {RINGMC_EAUTH, "", MC_AUTH_FAILURE, .reach = REACH_DENIED},
    {RINGMC_ETLS, "", MC_CONNECTION_FAILURE, .reach = REACH_DENIED},
    {RINGMC_ESYSTEM, "", MC_ERRNO, .reach = REACH_DENIED},
    {RINGMC_EPROTOCOL, "", MC_PROTOCOL_ERROR, .binary = MC_UNKNOWN_READ_FAILURE},
    {RINGMC_ESERVER, "ut of memory", MC_SERVER_MEMORY_ALLOCATION_FAILURE,
     .binary = MC_MEMORY_ALLOCATION_FAILURE},
    {RINGMC_ESERVER, "CLIENT_ERROR", .text = MC_CLIENT_ERROR},
    {RINGMC_ESERVER, "", MC_SERVER_ERROR, .binary = MC_UNKNOWN_READ_FAILURE},
    {RINGMC_ENOTNUMBER, "", MC_CLIENT_ERROR, .binary = MC_UNKNOWN_READ_FAILURE},
    {RINGMC_ENOTSUP, ": ERROR", .text = MC_ERROR},
    {RINGMC_ENOTSUP, "", .text = MC_NOT_SUPPORTED},
    {RINGMC_ETOOBIG, "", .text = MC_E2BIG},
    {RINGMC_EKEY, "", .text = MC_BAD_KEY_PROVIDED},
    {RINGMC_EINVAL, "", .text = MC_INVALID_ARGUMENTS},
    {RINGMC_ENOMEM, "", .text = MC_MEMORY_ALLOCATION_FAILURE},
};

static int errno_in(const char *message)
{
    static const int likely[] = {ECONNREFUSED, ECONNRESET,    EHOSTUNREACH, ENETUNREACH,
                                 ETIMEDOUT,    EADDRNOTAVAIL, EPIPE,        ENOENT,
                                 EACCES,       EPERM,         ENFILE,       EMFILE};
    for (size_t i = 0; i < COUNT_OF(likely); i++) {
        if (strstr(message, strerror(likely[i]))) {
            return likely[i];
        }
    }
    return 0;
}

struct verdict verdict_of(const mc_handle *handle, ringmc_status status, const char *message)
{
    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++) {
        if (rule->status == status && strstr(message, rule->words)) {
            const int errno_value = status == RINGMC_ESERVER ? 0 : errno_in(message);
            const bool differs = handle_is_binary(handle) && rule->binary != MC_SUCCESS;
            const mc_code code = differs ? rule->binary : rule->text;
            /* The original's code for a unix socket that is not there. */
            return (struct verdict){errno_value == ENOENT ? MC_ERRNO : code, errno_value,
                                    rule->reach};
        }
    }
    return (struct verdict){.code = MC_FAILURE};
}

void failure_clear(struct failure *failure)
{
    if (failure->code != MC_SUCCESS) {
        free(failure->message);
        *failure = (struct failure){0};
    }
}

void failure_set(struct failure *failure, mc_code code, int errno_value, const char *detail)
{
    char *message = NULL;
    if (detail && asprintf(&message, "%s: %s", memcached_strerror(NULL, code), detail) < 0) {
        message = NULL;
    }
    failure_clear(failure);
    *failure = (struct failure){code, errno_value, message};
}

mc_code fail(mc_handle *handle, mc_code code, const char *detail)
{
    failure_set(&handle->failure, code, 0, detail);
    return code;
}

mc_code fail_for_memory(mc_handle *handle)
{
    return fail(handle, MC_MEMORY_ALLOCATION_FAILURE, NULL);
}

mc_code fail_by_status(mc_handle *handle, ringmc_status status, const char *message)
{
    if (status == RINGMC_ENOMEM) {
        return fail_for_memory(handle);
    }
    const struct verdict verdict = verdict_of(handle, status, message);
    failure_set(&handle->failure, verdict.code, verdict.errno_value, message);
    return verdict.code;
}

mc_code memcached_last_error(const mc_handle *handle)
{
    return handle ? handle->failure.code : MC_INVALID_ARGUMENTS;
}

int memcached_last_error_errno(const mc_handle *handle)
{
    return handle ? handle->failure.errno_value : 0;
}

const char *memcached_last_error_message(const mc_handle *handle)
{
    return handle && handle->failure.message
               ? handle->failure.message
               : memcached_strerror(handle, memcached_last_error(handle));
}

const char *memcached_error(const mc_handle *handle)
{
    return memcached_last_error_message(handle);
}

void memcached_error_print(const mc_handle *handle)
{
    if (handle && handle->failure.code != MC_SUCCESS) {
        (void)fprintf(stderr, "\t%s\n", memcached_last_error_message(handle));
    }
}
