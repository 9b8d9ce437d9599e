/* What the parts of the suite for TLS and logins share. */
#ifndef INTEGRATION_SECURE_SECURE_H
#define INTEGRATION_SECURE_SECURE_H

#include "client/checks.h"
#include "client/credentials.h"
#include "client/rig.h"

void add_login_tests(TCase *tests);
void add_misfit_tests(TCase *tests);
void add_tls_tests(TCase *tests);
void add_tls_failure_tests(TCase *tests);
void add_tool_tests(TCase *tests);

/* One `memcached -Z -o options`. */
static inline struct pool *start_tls_server(const char *options)
{
    return start_pool_with(1, &(struct server_config){.args = ARGS("-Z", "-o", options)});
}

/*
 * That every kind of command, alone and in a batch, small and large, fails with `status` and
 * `cause` and without the password, and that no server is ejected or journalled for. Frees
 * `client`.
 */
void assert_all_refused(ringmc_client *client, ringmc_status status, const char *cause);

/* That no client can be made with these settings and this password. */
void assert_bad_settings(const char *const *settings, const char *password, const char *cause);

#endif
