/* ringmc clients for a test. */
#ifndef INTEGRATION_SUPPORT_CLIENTS_H
#define INTEGRATION_SUPPORT_CLIENTS_H

#include <ringmc/ringmc.h>

/*
 * Options from names and values in turn, as in ARGS("replicas", "2"), or NULL. They are patient:
 * unless `settings` say otherwise, only a hang can reach the timeout or the deadline.
 */
ringmc_options *make_options(const char *const *settings);
void make_patient(ringmc_options *options);
void change_options(ringmc_options *options, const char *const *settings);

/* A client with those options. End it with ringmc_client_free(). */
ringmc_client *make_client(const char *list, const char *const *settings);

/* Each of the following fails the test if the call fails. */

void set_text(ringmc_client *client, const char *key, const char *value);

/* The value as scratch memory, or NULL on a miss. */
const char *get_text(ringmc_client *client, const char *key);

size_t route_of(ringmc_client *client, const char *key);

/* The key number `nth`, from 0, among "key:0", "key:1" and so on that server `index` owns. */
const char *key_on(ringmc_client *client, size_t index, size_t nth);

#endif
