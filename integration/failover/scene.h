/* Servers that fail on demand, a client of theirs, and the events that it has reported. */
#ifndef INTEGRATION_FAILOVER_SCENE_H
#define INTEGRATION_FAILOVER_SCENE_H

#include "client/checks.h"

enum {
    MOST_SERVERS = 4
};

enum outage {
    KILLED,       /* it returns empty; from all others it returns with its memory */
    FROZEN,       /* requests wait in its socket buffers */
    CUT,          /* requests wait in the relay, and arrive in the end */
    CUT_AND_LOST, /* they never arrive */
    UNHEARD,      /* it does the work, and its replies wait in the relay */
    REFUSING      /* connections are reset, and new ones refused */
};

struct staging {
    size_t servers;
    bool relayed;                /* needed for all outages but the first two */
    bool weighted;               /* unequally */
    const char *const *settings; /* on top of patient limits and a retry of 10 ms */
    const char *const *server_args;
};

struct event {
    ringmc_event kind;
    const char *server;
    const char *cause;
};

struct scene {
    struct pool *pool;
    struct relay *relays[MOST_SERVERS];
    const char *addresses[MOST_SERVERS]; /* as the client knows them */
    ringmc_client *client;

    pthread_mutex_t lock;
    struct event events[1024];
    size_t event_count;
};

__attribute__((returns_nonnull)) struct scene *scene_start(struct staging staging);
void scene_stop(struct scene *scene);

void begin_outage(struct scene *scene, size_t server, enum outage outage);
void end_outage(struct scene *scene, size_t server, enum outage outage);

/* A get of a key that no test uses. A client only probes and cleans inside a call. */
void nudge(struct scene *scene);

bool is_up(struct scene *scene, size_t server);

/* Read the server's keys until it is ejected. */
void await_ejection(struct scene *scene, size_t server);

/* Make calls until it is readmitted. */
void await_return(struct scene *scene, size_t server);

/* Make calls until all servers are up and all journals are empty. */
void await_calm(struct scene *scene);

size_t count_events(struct scene *scene, size_t server, ringmc_event kind);

/* Event number `nth`, from 0, of that server and kind. The test fails if there is none. */
struct event nth_event(struct scene *scene, size_t server, ringmc_event kind, size_t nth);

/* The first server that has `key`, asked behind the client's back. The test fails if none has. */
size_t holder_of(struct scene *scene, const char *key, size_t but_not);

/* That a get gives `value` or a miss; only a miss if `value` is NULL. */
#define assert_fresh(client, key, value) assert_fresh_at(client, key, value, __FILE__, __LINE__)
void assert_fresh_at(ringmc_client *client, const char *key, const char *value, const char *file,
                     int line);

/* Make `batch` one entry for each of "key:0" to "key:<count - 1>", and run it without a failure. */
void run_on_keys(ringmc_batch *batch, ringmc_op op, size_t count, const char *value);

#endif
