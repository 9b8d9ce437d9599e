/*
 * Servers and a client in one of the flavours: the ways in which the two can talk. A test that uses
 * only the rig's client holds for every row of the table in rig.c.
 */
#ifndef INTEGRATION_CLIENT_RIG_H
#define INTEGRATION_CLIENT_RIG_H

#include "support/harness.h"

struct flavour;

struct rig {
    const struct flavour *flavour;
    struct pool *pool;
    ringmc_client *client; /* a patient one */
    ringmc_batch *batch;   /* of that client */
};

int flavour_count(void);

/* Run `test` once for each flavour, with the flavour's number in `_i`. */
#define add_flavoured_test(tests, test) tcase_add_loop_test(tests, test, 0, flavour_count())

/* `server_args` and `settings` add to the flavour's own, and may be NULL. */
struct rig rig_start(int flavour, size_t servers, const char *const *server_args,
                     const char *const *settings);

void rig_stop(struct rig *rig);

/* Another patient client of the rig's flavour, for the caller to free. */
ringmc_client *rig_client(const struct rig *rig, const char *list, const char *const *settings);

/* Whether the servers also answer server_ask(), server_item() and their like. */
bool rig_takes_plain_text(const struct rig *rig);

#endif
