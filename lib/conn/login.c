#include "conn/login.h"

#include "base/error.h"
#include "base/memory.h"

#include <string.h>

/* NULL if the options can be used, else why not. */
static const char *objection(const ringmc_options *options)
{
    const bool is_ascii = options->auth == RINGMC_AUTH_ASCII;
    if (options->auth == RINGMC_AUTH_NONE) {
        return options->user || options->password
                   ? "a user or a password needs auth: sasl, or ascii for memcached -Y"
                   : NULL;
    }
    if (!options->user || !options->password || options->password[0] == '\0') {
        return "auth needs a user and a password";
    }
    if (options->protocol == (is_ascii ? RINGMC_PROTOCOL_BINARY : RINGMC_PROTOCOL_TEXT)) {
        return is_ascii ? "auth=ascii needs the text protocol"
                        : "auth=sasl needs the binary protocol";
    }
    if (is_ascii && (strpbrk(options->user, " \r\n") || strpbrk(options->password, " \r\n"))) {
        return "auth=ascii cannot carry a space or a line end in the user or the password";
    }
    return NULL;
}

ringmc_status ringmc_login_init(struct ringmc_login *login, const ringmc_options *options,
                                ringmc_error *error)
{
    *login = (struct ringmc_login){0};
    const char *problem = objection(options);
    if (problem) {
        return RINGMC_FAIL(error, RINGMC_EINVAL, "%s", problem);
    }
    if (options->auth == RINGMC_AUTH_NONE) {
        return RINGMC_OK;
    }
    /* "USER PASSWORD", or for SASL PLAIN "\0USER\0PASSWORD". */
    const size_t start = options->auth == RINGMC_AUTH_SASL;
    const size_t user_len = strlen(options->user);
    const size_t password_len = strlen(options->password);
    const size_t length = start + user_len + 1 + password_len;
    login->bytes = ringmc_allocate_zeroed(&options->allocator, length, 1);
    if (!login->bytes) {
        return RINGMC_FAIL_NOMEM(error);
    }
    login->length = (uint32_t)length;
    memcpy(login->bytes + start, options->user, user_len);
    login->bytes[start + user_len] = options->auth == RINGMC_AUTH_SASL ? '\0' : ' ';
    memcpy(login->bytes + length - password_len, options->password, password_len);
    return RINGMC_OK;
}

void ringmc_login_release(struct ringmc_login *login, const ringmc_allocator *allocator)
{
    ringmc_release_secret(allocator, login->bytes, login->length);
}
