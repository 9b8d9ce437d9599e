/* A mock configuration endpoint. Any command but the two that ask for the list fails the test. */
#ifndef INTEGRATION_NAMES_CONFIG_ENDPOINT_H
#define INTEGRATION_NAMES_CONFIG_ENDPOINT_H

#include "names/stage.h"

#include <stdatomic.h>

enum manner {
    ANSWERS,
    KNOWS_ONLY_THE_KEY, /* as an old engine */
    SAYS_NOTHING,
    REPEATS_EVER, /* sends `reply`, then `filler` without end */
    TRICKLES      /* the same, with pauses */
};

struct config_endpoint {
    struct mock *mock;
    const char *address;
    _Atomic enum manner manner;
    _Atomic(const char *) payload;
    _Atomic(const char *) reply;  /* if not NULL, the exact bytes to send instead */
    _Atomic(const char *) filler; /* never empty: only a write shows that the client has left */
    atomic_size_t polls;
};

/* For tests that call use_cluster(). At first it lists version 1, with nodes 0 and 1 of three. */
extern struct config_endpoint config;
extern struct pool *pool;

void use_cluster(TCase *tests);

/* List the servers whose numbers are the digits of `nodes`, as node0.test and so on. */
void publish(int version, const char *nodes);

/* What a client has told of failed polls. */
extern atomic_size_t failed_polls;

/* A named_client() without a list, which polls that endpoint unless `settings` name another. */
ringmc_client *discovering_client(const char *const *settings);

/* That the client's list is that of publish(). */
#define assert_nodes(client, nodes) ck_assert_str_eq(nodes_of(client), nodes)
const char *nodes_of(ringmc_client *client);

/* bad_endpoints.c */
void add_bad_endpoint_tests(TCase *tests);

#endif
