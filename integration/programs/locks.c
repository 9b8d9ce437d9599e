#include "programs/locks.h"

#include "client/credentials.h"

static struct locked_pool start_with_tls(size_t count)
{
    const struct certificate own = make_local_certificate(NULL);
    const struct server_config config = {.args = ARGS("-Z", "-o", tls_server_options(own, NULL))};
    return (struct locked_pool){start_pool_with(count, &config), textf("tls-ca=%s", own.file)};
}

static struct locked_pool start_with_ascii_login(size_t count)
{
    const struct server_config config = {.args = ARGS("-Y", make_password_file(PASSWORD))};
    return (struct locked_pool){start_pool_with(count, &config), "auth=ascii user=" USER};
}

static struct locked_pool start_with_sasl_login(size_t count)
{
    const struct server_config config = {.args = ARGS("-S"),
                                         .environment = ARGS(make_sasl_variable(PASSWORD))};
    return (struct locked_pool){start_pool_with(count, &config), "auth=sasl user=" USER};
}

struct locked_pool start_locked_pool(enum lock lock, size_t count)
{
    static struct locked_pool (*const starts[LOCK_COUNT])(size_t) = {
        [TLS] = start_with_tls,
        [ASCII_LOGIN] = start_with_ascii_login,
        [SASL_LOGIN] = start_with_sasl_login,
    };
    return starts[lock](count);
}
