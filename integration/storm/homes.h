/* Where a key's copies belong, and many keys at once. */
#ifndef INTEGRATION_STORM_HOMES_H
#define INTEGRATION_STORM_HOMES_H

#include "client/checks.h"

/* The addresses of `count` servers, from number `first`, with commas between. */
const char *part_of(const struct pool *pool, size_t first, size_t count);

/* The position in `list` of the server for copy number `nth`, from 0, in the default dialect. */
size_t home_of(const char *list, const char *key, size_t nth);

/* Fail unless the server holds `value` under `key`, or nothing if `value` is NULL. */
#define assert_holds(server, key, text)                                                            \
    assert_text_at(server_item(server, key).value, text, __FILE__, __LINE__)
#define assert_reads(client, key, value)                                                           \
    assert_text_at(get_text(client, key), value, __FILE__, __LINE__)

void assert_text_at(const char *actual, const char *expected, const char *file, int line);

/* Fail unless `actual_s` is what may be left of `given_s` during a test; -1 is no limit. */
#define assert_lifetime(actual_s, given_s) assert_lifetime_at(actual_s, given_s, __FILE__, __LINE__)
void assert_lifetime_at(int64_t actual_s, int64_t given_s, const char *file, int line);

/* The keys "key:0" and up, each with the value "PREFIX:0" and up. */
void set_numbered(ringmc_client *client, size_t count, const char *prefix);

/* Read them in one batch, and fail unless each is a hit with its value. */
void assert_numbered(ringmc_client *client, size_t count, const char *prefix);

/* Make calls until the server is in the ring, and nothing is left to delete there. */
void await_clean_return(ringmc_client *client, size_t server);

#endif
