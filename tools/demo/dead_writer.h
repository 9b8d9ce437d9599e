/* The demo's last scene: a process changes keys while it is cut off from a server, and dies. */
#ifndef TOOLS_DEMO_DEAD_WRITER_H
#define TOOLS_DEMO_DEAD_WRITER_H

#include "demo/trial.h"

enum {
    CHANGED_COUNT = 1000 /* keys; as many again stay as they are */
};

/* What a new client then reads. */
struct aftermath {
    size_t missed; /* changes that did not reach the key's owner */
    size_t stale;
    size_t unchanged_hits;
};

/* Needs a pool of empty servers. `journal` is the value of that setting for all clients. */
bool run_dead_writer(const struct pool *pool, const char *journal, struct aftermath *aftermath,
                     ringmc_error *error);

#endif
