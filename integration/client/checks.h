/* Shorthand for the client's suites. The checks cost no system call while they hold. */
#ifndef INTEGRATION_CLIENT_CHECKS_H
#define INTEGRATION_CLIENT_CHECKS_H

#include "support/harness.h"

#include <string.h>

/* Text as the two arguments that the API takes. */
#define TEXT(text) (text), strlen(text)

#define require(condition) ((condition) ? (void)0 : ck_abort_msg("not true: %s", #condition))

/* That the entry ended so. */
#define assert_entry(entry, expected) assert_entry_at(entry, expected, __FILE__, __LINE__)

/* That the entry read this text. */
#define assert_hit(entry, text) assert_hit_at(entry, TEXT(text), __FILE__, __LINE__)
#define assert_hit_bytes(entry, bytes, length)                                                     \
    assert_hit_at(entry, bytes, length, __FILE__, __LINE__)

void assert_entry_at(const ringmc_entry *entry, ringmc_status expected, const char *file, int line);
void assert_hit_at(const ringmc_entry *entry, const void *bytes, size_t length, const char *file,
                   int line);

/* Whether `item` has just these bytes, and the NUL after them. */
bool item_is(const ringmc_item *item, const void *bytes, size_t length);

/* `value` may be NULL, and is left out if `op` takes none. */
ringmc_entry *add_entry(ringmc_batch *batch, ringmc_op op, const char *key, const char *value);

/* The status of a get. `error` may be NULL. */
ringmc_status try_get(ringmc_client *client, const char *key, ringmc_error *error);

uint64_t metric_of(ringmc_client *client, size_t server, ringmc_metric metric);

/* One number of a server's `stats`, asked through the client. */
uint64_t stat_of(ringmc_client *client, size_t server, const char *name);

/* Seeded bytes of every value, which the caller frees. */
char *make_noise(size_t length, uint64_t seed);

uint32_t next_random(uint64_t *state);

/* A patient client that allocates through `allocator`. */
ringmc_client *make_client_with(const char *list, const ringmc_allocator *allocator);

/* Run `work` in a forked child, whose status is 0 if it returns. End it with process_wait(). */
struct process fork_child(void (*work)(void *data), void *data);

#endif
