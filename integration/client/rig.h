/*
 * Servers and a client in one of the flavours: the ways in which the two can talk. A test that uses
 * only the rig's client holds for every row of the table in rig.c.
 */
#ifndef INTEGRATION_CLIENT_RIG_H
#define INTEGRATION_CLIENT_RIG_H

#include "support/harness.h"

enum flavour {
    OVER_TEXT,
    OVER_BINARY,
    OVER_TLS,
    WITH_ASCII_LOGIN,
    WITH_SASL,
    WITH_SASL_OVER_MUTUAL_TLS,
    FLAVOUR_COUNT
};

struct rig {
    enum flavour flavour;
    struct pool *pool;
    ringmc_client *client; /* a patient one */
    ringmc_batch *batch;   /* of that client */
};

/* Run `test` once for each flavour from `first` to `last`, with the flavour in `_i`. */
#define add_test_of_flavours(tests, test, first, last)                                             \
    tcase_add_loop_test(tests, test, first, (last) + 1)

/* Each feature once. */
#define add_flavoured_test(tests, test) add_test_of_flavours(tests, test, OVER_TEXT, WITH_SASL)

/* For slow tests that a login cannot affect. */
#define add_slow_flavoured_test(tests, test) add_test_of_flavours(tests, test, OVER_TEXT, OVER_TLS)

/* `server_args` and `settings` add to the flavour's own, and may be NULL. */
struct rig rig_start(int flavour, size_t servers, const char *const *server_args,
                     const char *const *settings);

void rig_stop(struct rig *rig);

/* Another patient client of the rig's flavour, for the caller to free. */
ringmc_client *rig_client(const struct rig *rig, const char *list, const char *const *settings);
ringmc_client *rig_client_with_password(const struct rig *rig, const char *list,
                                        const char *const *settings, const char *password);

bool rig_is_binary(const struct rig *rig);

/* Whether the servers also answer server_ask(), server_item() and their like. */
bool rig_takes_plain_text(const struct rig *rig);

#endif
