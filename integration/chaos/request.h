/* A random request for a key, and the two ways to send it. */
#ifndef INTEGRATION_CHAOS_REQUEST_H
#define INTEGRATION_CHAOS_REQUEST_H

#include "chaos/key.h"

enum {
    SERVER_VALUE_LIMIT = 1024 * 1024
};

struct request {
    struct key *key;
    struct record record;
    char *bytes; /* to store, or NULL; the caller frees them */
    size_t length;
    uint32_t ttl_s;
};

ringmc_op choose_op(const struct key *key, uint64_t *dice);

/* `serial` is new for each of the key's requests. It goes into the flags and the value. */
struct request request_make(struct key *key, ringmc_op op, uint32_t serial, uint64_t *dice);

/* Send it by the call for its command, and record the answer. */
void request_call(struct request *request, ringmc_client *client);

void request_add(struct request *request, ringmc_batch *batch);

/* Record the answer after the batch has run. */
void request_collect(struct request *request, const ringmc_entry *entry);

#endif
