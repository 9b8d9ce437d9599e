/* One trial of the demo: fill a pool, read it back, kill a server and read again. */
#ifndef TOOLS_DEMO_TRIAL_H
#define TOOLS_DEMO_TRIAL_H

#include "pool/pool.h"

enum {
    SERVER_COUNT = 4,
    KEY_COUNT = 100000,
    VICTIM = 1 /* the server that is killed */
};

struct scenario {
    const char *label;
    const char *option; /* with `value`, how its clients differ from the defaults; or NULL */
    const char *value;
    bool shrinks_list; /* after the kill, a new client gets a list without the victim */
};

/* All of it is counted from the servers' replies. */
struct findings {
    size_t stored;
    size_t read_back;
    double seconds; /* to store and read back */
    size_t held[SERVER_COUNT];

    /* After the kill. */
    size_t hits;
    size_t failures;
    size_t moved;            /* keys for which another server answered than before */
    size_t moved_needlessly; /* those of them whose first server still runs */
};

/* Needs a pool of empty servers, and leaves the victim dead. */
bool run_trial(struct pool *pool, const struct scenario *scenario, struct findings *findings,
               ringmc_error *error);

#endif
