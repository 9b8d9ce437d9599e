/*
 * A network on which open connections fall behind while new ones get through, as after lost
 * packets. So an abandoned write arrives after later ones, which a relay's cut seldom brings about.
 */
#ifndef INTEGRATION_CHAOS_LAGGARD_H
#define INTEGRATION_CHAOS_LAGGARD_H

#include "support/mock.h"

#include <stdatomic.h>
#include <stdint.h>

struct laggard {
    struct mock *mock; /* where clients connect */
    struct endpoint server;
    atomic_size_t held_connections; /* those with lower numbers are held */
    _Atomic int64_t held_until_ms;
};

void laggard_start(struct laggard *laggard, const struct endpoint *server);
void laggard_stop(struct laggard *laggard);

/*
 * Hold back the requests of the connections that are open. The client waits only so long for a late
 * write, so holds do not add up: this is false, and does nothing, during one or right after it.
 */
bool laggard_hold(struct laggard *laggard, int duration_ms);

#endif
