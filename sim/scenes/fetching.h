/* A source of data, and fetches from it, for the scenes of get-or-compute. */
#ifndef SIM_SCENES_FETCHING_H
#define SIM_SCENES_FETCHING_H

#include "scenes/scene.h"

/* Of three servers, "k" shares one with its lease, and "j" does not. */
#define LEASE_KEY "ringmc:lease:8ce4b16b22b58894aa86c421e8759df3"
#define LEASE_KEY_OF_J "ringmc:lease:363b122c528f54df4a0446b6bab05515"

/* The source of the data, and how fetchers are set up. */
extern struct source {
    const char *key;
    const char *row; /* NULL for no such thing */
    size_t failures; /* of the first fills */
    int64_t fill_time;
    void (*during_fill)(void); /* after the row was read */
    size_t fills;

    uint32_t ttl_s;
    uint32_t refresh_s;
    uint32_t stale_s;
    uint32_t absent_s;
} source;

extern ringmc_client *first;

/* A new scene, whose source has "old" for "k", with the client `first`. */
void begin_fetching(size_t servers, const char *list, const char *options);

/* The start of the value, or the status in brackets. */
const char *fetch(ringmc_client *client);

void assert_fetches(ringmc_client *client, const char *expected);

#endif
