/* ringmc clients for a test. */
#ifndef INTEGRATION_SUPPORT_CLIENTS_H
#define INTEGRATION_SUPPORT_CLIENTS_H

#include <ringmc/ringmc.h>

/* Options from names and values in turn, as in ARGS("timeout", "50ms"), or NULL. */
ringmc_options *make_options(const char *const *settings);

/* A client with just these settings. End it with ringmc_client_free(). */
ringmc_client *make_client(const char *list, const char *const *settings);

/*
 * The same, for tests that stage no silence: unless `settings` say otherwise, its timeout and
 * deadline are so long that a loaded machine cannot reach them.
 */
ringmc_client *make_patient_client(const char *list, const char *const *settings);

/* Each of the following fails the test if the call fails. */

void set_text(ringmc_client *client, const char *key, const char *value);

/* The value as scratch memory, or NULL on a miss. */
const char *get_text(ringmc_client *client, const char *key);

size_t route_of(ringmc_client *client, const char *key);

/* The key number `nth`, from 0, among "key:0", "key:1" and so on that server `index` owns. */
const char *key_on(ringmc_client *client, size_t index, size_t nth);

#endif
