/* What the suites of names and of discovery share. */
#ifndef INTEGRATION_NAMES_STAGE_H
#define INTEGRATION_NAMES_STAGE_H

#include "client/checks.h"
#include "names/name_server.h"

#include <poll.h>
#include <ringmc/channel.h>

/* Every client of these suites asks this one, so that no query reaches the system's. */
extern struct name_server *names;

/* Start it before each test, and stop it afterwards. */
void use_names(TCase *tests);

/* As make_options(), with that name server, and patient unless `settings` say otherwise. */
ringmc_options *named_options(const char *const *settings, const ringmc_allocator *allocator);

/* A client with those options. */
ringmc_client *named_client(const char *list, const char *const *settings);

/* The same port on another IPv4 loopback address. It refuses connections until the test ends. */
struct endpoint reserve_beside(uint16_t port, const char *ip);

/* One memcached that also listens there. */
struct pool *start_beside(uint16_t port, const char *ip);

enum {
    MOST_WATCHES = 32
};

/* A ringmc_channel in a plain poll() loop. */
struct loop {
    ringmc_channel *channel;
    struct pollfd watches[MOST_WATCHES];
    size_t count;
    int64_t due_ms; /* or -1 */
};

struct job {
    ringmc_batch *batch; /* the caller frees it */
    ringmc_entry *entry;
    bool done;
};

void loop_open(struct loop *loop, ringmc_client *client);

/* Also checks that nothing is watched afterwards. */
void loop_close(struct loop *loop);

void loop_submit_get(struct loop *loop, ringmc_client *client, struct job *job, const char *key);

/* Turn the loop until `job` is done. */
void loop_finish(struct loop *loop, const struct job *job);

#endif
