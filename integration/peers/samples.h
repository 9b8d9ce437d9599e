/* The items that ringmc and its peers hand to each other. */
#ifndef INTEGRATION_PEERS_SAMPLES_H
#define INTEGRATION_PEERS_SAMPLES_H

#include "support/harness.h"

enum {
    SAMPLE_COUNT = 500
};

struct sample {
    const char *key;   /* some have bytes above 127, some a part in braces, some 200 bytes */
    const char *value; /* binary; some are empty */
    size_t length;
    uint32_t flags;
    const char *group; /* one of a few */
};

/* Sample `number` as `author` writes it. No two authors share a key or a value. */
struct sample sample_by(const char *author, size_t number);

void assert_sample(const struct sample *sample, const char *value, size_t length, uint32_t flags);

/* Each runs one batch over all samples of `author`, routed by their groups if `grouped`. */
void store_samples(ringmc_client *client, const char *author, bool grouped);
void expect_samples(ringmc_client *client, const char *author, bool grouped);

/* How many of them `client` finds. */
size_t count_samples(ringmc_client *client, const char *author, bool grouped);

/* Agreement means little if one server holds everything. */
void assert_all_hold_items(const struct pool *pool);

#endif
